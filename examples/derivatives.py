"""Differentiating a projection: learn the scores whose nearest doubly stochastic matrix is a given permutation."""

import numpy as np

import ssnproj

n = 8
rng = np.random.default_rng(0)
wanted = np.eye(n)[rng.permutation(n)].ravel()
sums = np.vstack([np.kron(np.eye(n), np.ones(n)), np.kron(np.ones(n), np.eye(n))])
birkhoff = ssnproj.Projector(sums, np.ones(2 * n), ssnproj.Orthant())

scores = 0.01 * rng.normal(size=n * n)
for step in range(16):
    result = birkhoff.project(scores)
    if step % 5 == 0:
        print(f"step {step:2d}: loss {np.sum((result.x - wanted) ** 2) / 2:.2e}")
    gradient, _ = result.vjp(result.x - wanted)
    scores -= 0.5 * gradient
