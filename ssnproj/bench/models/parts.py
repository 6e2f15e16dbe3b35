"""What the models are built from."""

from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from scipy.spatial import KDTree


def minimise(cost: Any, *constraints: Any) -> cp.Problem:
    return cp.Problem(cp.Minimize(cost), list(constraints))


def near_pairs(points: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The ends of the edges that join each point to its nearest few, each edge once."""
    n = len(points)
    others = KDTree(points).query(points, min(count + 1, n))[1][:, 1:]
    own = np.arange(n)[:, None]
    return np.divmod(np.unique(n * np.minimum(own, others) + np.maximum(own, others)), n)


def edge_differences(heads: np.ndarray, tails: np.ndarray, n: int) -> sp.csr_matrix:
    """D, with Dx = x[heads] - x[tails]."""
    nodes = sp.identity(n, format="csr")
    return nodes[heads] - nodes[tails]


def scattered(rng: np.random.Generator, rows: int, columns: int, each: int) -> sp.csr_matrix:
    """About so many entries in each row, between 0 and 1."""
    places = np.repeat(np.arange(rows), each), rng.integers(columns, size=rows * each)
    return sp.csr_matrix((rng.random(rows * each), places), shape=(rows, columns))
