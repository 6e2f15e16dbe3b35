"""Noisy observations, projected onto a shape or smoothed by a penalty on their differences."""

import numpy as np
import scipy.sparse as sp

from ..instance import QP
from .parts import diagonal, differences, identity, scaled

PIECE = 500  # samples between the breaks of a planted signal


def isotonic(seed: int = 0, size: float = 1.0) -> QP:
    """The nearest rising sequence."""
    n = scaled(100_000, size)
    observed = np.log1p(np.arange(n)) + np.random.default_rng(seed).standard_normal(n)
    return QP(identity(n), -observed, G=-differences(n), h=np.zeros(n - 1))


def convex_curve(seed: int = 0, size: float = 1.0) -> QP:
    """The nearest convex sequence."""
    n = scaled(3000, size)
    observed = np.linspace(-1, 1, n) ** 2 + np.random.default_rng(seed).normal(0, 0.1, n)
    return QP(identity(n), -observed, G=-differences(n, 2), h=np.zeros(n - 2))


def convex_surface(seed: int = 0, size: float = 1.0) -> QP:
    """Convex regression in R^3: a value and a slope at each site, whose plane passes under all other values."""
    rng = np.random.default_rng(seed)
    n = scaled(150, size, power=2)
    dimension = 3
    sites = rng.uniform(-1, 1, (n, dimension))
    observed = np.square(sites).sum(axis=1) + rng.normal(0, 0.2, n)

    others = [np.delete(np.arange(n), site) for site in range(n)]
    at_site = sp.kron(identity(n), np.ones((n - 1, 1)), format="csr")
    at_other = identity(n).tocsr()[np.concatenate(others)]
    steps = sp.block_diag([sites[other] - sites[site] for site, other in enumerate(others)])
    G = sp.hstack([at_site - at_other, steps], format="csc")
    P = diagonal(np.repeat([1, 1e-3], [n, n * dimension]))
    return QP(P, np.append(-observed, np.zeros(n * dimension)), G=G, h=np.zeros(G.shape[0]))


def total_variation(seed: int = 0, size: float = 1.0) -> QP:
    """A piecewise constant signal."""
    rng = np.random.default_rng(seed)
    n = scaled(50_000, size)
    observed = _staircase(rng, n) + rng.normal(0, 0.3, n)
    return _smoothed(observed, order=1, weight=5.0)


def trend_filter(seed: int = 0, size: float = 1.0) -> QP:
    """A piecewise linear signal."""
    rng = np.random.default_rng(seed)
    n = scaled(10_000, size)
    observed = _staircase(rng, n).cumsum() / 100 + rng.standard_normal(n)
    return _smoothed(observed, order=2, weight=500.0)


def _staircase(rng: np.random.Generator, n: int) -> np.ndarray:
    piece = np.arange(n) // PIECE
    return rng.standard_normal(piece[-1] + 1)[piece]


def _smoothed(observed: np.ndarray, order: int, weight: float) -> QP:
    """Minimise |x - observed|^2 / 2 + weight sum(t) with -t <= Dx <= t, as a modelling tool states the 1-norm."""
    n, m = observed.size, observed.size - order
    D = differences(n, order)
    t = identity(m)
    G = sp.bmat([[D, -t], [-D, -t]], format="csc")
    P = diagonal(np.repeat([1.0, 0.0], [n, m]))
    return QP(P, np.append(-observed, np.full(m, weight)), G=G, h=np.zeros(2 * m))
