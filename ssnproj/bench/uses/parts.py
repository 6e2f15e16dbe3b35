"""What the families are built from."""

from math import comb

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike


def scaled(count: int, size: float, power: int = 1, least: int = 4) -> int:
    """A dimension at the given size, if the data grows as this power of it."""
    return max(round(count * size ** (1 / power)), least)


def identity(n: int) -> sp.csc_matrix:
    return sp.identity(n, format="csc")


def diagonal(entries: ArrayLike) -> sp.csc_matrix:
    return sp.diags(entries, format="csc")


def differences(n: int, order: int = 1) -> sp.csc_matrix:
    """D, with Dx = np.diff(x, order)."""
    stencil = [(-1.0) ** (order - k) * comb(order, k) for k in range(order + 1)]
    return sp.diags(stencil, range(order + 1), shape=(n - order, n), format="csc")


def indicators(groups: np.ndarray, count: int) -> sp.csc_matrix:
    """The matrix whose row k sums the entries of group k."""
    return sp.csc_matrix((np.ones(groups.size), groups, np.arange(groups.size + 1)), shape=(count, groups.size))
