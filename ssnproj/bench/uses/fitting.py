"""Regressions and classifiers on dense data."""

import numpy as np
import scipy.sparse as sp

from ..instance import QP
from .parts import diagonal, identity, scaled


def nonnegative_least_squares(seed: int = 0, size: float = 1.0) -> QP:
    """The normal equations of a tall positive design, with a fifth of the true coefficients positive."""
    rng = np.random.default_rng(seed)
    n = scaled(600, size, power=2)
    design = rng.random((2 * n, n))
    truth = rng.random(n)
    truth[rng.random(n) >= 0.2] = 0
    observed = design @ truth + rng.standard_normal(2 * n)
    return QP(design.T @ design, -observed @ design, lb=np.zeros(n))


def lasso(seed: int = 0, size: float = 1.0) -> QP:
    """A wide design with 20 true coefficients, in the residual and the coefficients' positive and negative parts."""
    rng = np.random.default_rng(seed)
    samples = scaled(200, size, power=2)
    features = 10 * samples
    true = 20
    design = rng.standard_normal((samples, features))
    observed = design[:, :true] @ rng.standard_normal(true) + rng.standard_normal(samples)
    weight = 0.1 * np.abs(observed @ design).max()  # a tenth of that at which every coefficient vanishes

    widths = [samples, 2 * features]
    A = sp.hstack([identity(samples), design, -design], format="csc")
    P, q = diagonal(np.repeat([1.0, 0.0], widths)), np.repeat([0.0, weight], widths)
    return QP(P, q, A=A, b=observed, lb=np.repeat([-np.inf, 0.0], widths))


def linear_svm(seed: int = 0, size: float = 1.0) -> QP:
    """A soft-margin classifier for overlapping classes, in its weights, its intercept and the hinge losses."""
    rng = np.random.default_rng(seed)
    samples = scaled(5000, size)
    features = 30
    points = rng.standard_normal((samples, features))
    labels = np.sign(points @ rng.standard_normal(features) + rng.normal(0, 2, samples))
    margins = labels[:, None] * np.column_stack([points, np.ones(samples)])

    widths = [features, 1, samples]
    G = sp.hstack([-margins, -identity(samples)], format="csc")
    P, q = diagonal(np.repeat([1.0, 0.0, 0.0], widths)), np.repeat([0.0, 0.0, 1.0], widths)
    return QP(P, q, G=G, h=np.full(samples, -1.0), lb=np.repeat([-np.inf, -np.inf, 0.0], widths))
