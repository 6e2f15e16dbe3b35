"""Collections of problems that others wrote, read from the data folder."""

from pathlib import Path

import numpy as np
import scipy.sparse as sp

import ssnproj

from . import grids
from .instance import Instance, Ranged
from .readers import read_arrays, stem

FITS = ("nonnegative", "lasso", "huber")


def read(path: Path, *, with_objective: bool = True) -> Ranged:
    """From a NumPy archive, a MATLAB file, a MATPOWER case, or any file that `ssnproj.read` takes."""
    if path.suffix == ".mat":  # l <= Ax <= u, where the last n rows are the bounds and about 1e20 is infinity.
        P, A, *vectors = read_arrays(path, ("P", "A", "q", "l", "u"))
        q, low, high = (vector.astype(float).ravel() for vector in vectors)
        low[low < -9e19], high[high > 9e19] = -np.inf, np.inf
        P, A, m = sp.csc_matrix(P, dtype=float), sp.csc_matrix(A, dtype=float), A.shape[0] - q.size
        return Ranged(P, q, A[:m], low[:m], high[:m], low[m:], high[m:])
    if path.suffix == ".m":
        return grids.read(path)
    if path.suffix != ".npz":
        return Ranged.of(ssnproj.read(path))
    A = _matrix(path, "A")
    n = A.shape[1]
    P, q = (
        (_matrix(path, "P", n), *read_arrays(path, ("q",))) if with_objective else (sp.csc_matrix((n, n)), np.zeros(n))
    )
    limits = read_arrays(path, ("row_lower", "row_upper", "col_lower", "col_upper"))
    return Ranged(P, q.astype(float), A, *(limit.astype(float) for limit in limits))


def stored(path: str | Path) -> Instance:
    return Instance(stem(path), read(Path(path)).as_qp())


def least_squares(path: Path, kind: str) -> Instance:
    if path.suffix == ".mat":  # As the SuiteSparse collection has it, where many matrices come without a right side.
        problem = read_arrays(path, ("Problem",))[0][0, 0]
        M = sp.csc_matrix(problem["A"], dtype=float)
        has_b = "b" in problem.dtype.names
        b = sp.csc_matrix(problem["b"])[:, 0].toarray() if has_b else np.random.default_rng(0).normal(size=M.shape[0])
    else:
        M, (b,) = _matrix(path, "A"), read_arrays(path, ("b",))
    return Instance(f"{path.stem}-{kind}", fit(M, b.astype(float).ravel(), kind).as_qp())


def fit(M: sp.csc_matrix, b: np.ndarray, kind: str) -> Ranged:
    """A fit of Mx to b, whose first variables are the residuals. Signed terms are split into two nonnegative ones."""
    m = b.size
    one = sp.identity(m)
    # For each block of variables: its columns, its cost and its lower bound.
    kinds: dict[str, list[tuple[sp.csc_matrix, float, float]]] = {
        "nonnegative": [(M, 0, 0)],
        "lasso": [(sign * M, 0.1 * np.abs(M.T @ b).max(), 0) for sign in (1, -1)],
        "huber": [(M, 0, -np.inf), (one, 1, 0), (-one, 1, 0)],
    }
    columns, costs, bounds = zip((-one, 0, -np.inf), *kinds[kind], strict=True)
    q, lb = (np.repeat(np.array(values, float), [block.shape[1] for block in columns]) for values in (costs, bounds))
    P = sp.csc_matrix((np.ones(m), (np.arange(m), np.arange(m))), shape=(q.size, q.size))
    return Ranged(P, q, sp.hstack(columns, format="csc"), b, b, lb, np.full(q.size, np.inf))


def _matrix(path: Path, name: str, side: int | None = None) -> sp.csc_matrix:
    shape = (side, side) if side is not None else tuple(*read_arrays(path, (f"{name}_shape",)))
    parts = read_arrays(path, (f"{name}_{part}" for part in ("data", "indices", "indptr")))
    return sp.csc_matrix(tuple(parts), shape=shape, dtype=float)
