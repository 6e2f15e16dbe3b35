"""A Gaussian point, and a polytope of an extreme shape."""

import numpy as np
import scipy.sparse as sp

from ..instance import QP
from .parts import identity, scaled


def dense_polytope(seed: int = 0, size: float = 1.0) -> QP:
    """Three dense half-spaces for each variable."""
    n = scaled(200, size, power=2)
    return _half_spaces(seed, n, 3 * n, least_offset=0.0)


def many_cuts(seed: int = 0, size: float = 1.0) -> QP:
    """Twenty variables, and a thousand half-spaces for each."""
    return _half_spaces(seed, 20, scaled(20_000, size), least_offset=1.0)


def capped_simplex(seed: int = 0, size: float = 1.0) -> QP:
    """A million variables in [0, 1], and one row: the soft choice of the top 5%."""
    n = scaled(1_000_000, size)
    q = np.random.default_rng(seed).standard_normal(n)
    return QP(identity(n), q, A=sp.csc_matrix(np.ones((1, n))), b=np.full(1, n / 20), lb=np.zeros(n), ub=np.ones(n))


def _half_spaces(seed: int, n: int, m: int, least_offset: float) -> QP:
    rng = np.random.default_rng(seed)
    q = rng.normal(0, 3, n)
    return QP(np.eye(n), q, G=rng.standard_normal((m, n)), h=least_offset + rng.random(m))
