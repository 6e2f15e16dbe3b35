"""Projected gradient descent with a `Projector`: a rising, bounded curve that fits noisy data robustly."""

import numpy as np
import scipy.sparse as sp

import ssnproj

n = 400
rng = np.random.default_rng(0)
truth = np.tanh(np.linspace(-3, 3, n))
data = truth + 0.1 * rng.standard_t(2, n)

differences = sp.eye(n - 1, n, k=1) - sp.eye(n - 1, n)
rising = ssnproj.Projector(K=[ssnproj.Polyhedron(differences, 0), ssnproj.Box(-1, 1)])

x, steps = np.zeros(n), []
for _ in range(60):
    gradient = np.tanh((x - data) / 0.1)  # Of a smooth absolute value, whose curvature is at most 10.
    result = rising.project(x - gradient / 10)
    x = result.x
    steps.append(result.iterations)

print(f"Newton steps: {steps[0]} for the first projection, {steps[-1]} for the last")
print(f"Mean error: {np.abs(data - truth).mean():.3f} in the data, {np.abs(x - truth).mean():.3f} in the fit")
