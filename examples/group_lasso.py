"""A path of group lassos through CVXPY, with a second-order cone for each group.

Polishing puts the groups that do not matter at the tips of their cones, so no threshold has to be guessed.
"""

import cvxpy as cp
import numpy as np

import cvxpy_ssnproj  # noqa: F401 (registers "SSNPROJ")

rng = np.random.default_rng(0)
samples, groups, width = 100, 30, 4
features, truth = rng.normal(size=(samples, groups * width)), np.zeros((groups, width))
truth[[2, 11, 17]] = rng.normal(size=(3, width))
observed = features @ truth.ravel() + 0.5 * rng.normal(size=samples)

coefficients, weight = cp.Variable((groups, width)), cp.Parameter(nonneg=True)
misfit = cp.sum_squares(features @ cp.vec(coefficients, order="C") - observed) / 2
problem = cp.Problem(cp.Minimize(misfit + weight * cp.sum(cp.norm(coefficients, axis=1))))

for weight.value in (160, 80, 40, 20):
    problem.solve(solver="SSNPROJ")
    sizes = np.linalg.norm(coefficients.value, axis=1)
    is_kept = sizes > 1e-13
    print(f"weight {weight.value:3}: groups {np.flatnonzero(is_kept)}, the others at most {sizes[~is_kept].max():.0e}")
