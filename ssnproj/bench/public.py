"""Collections of problems that others wrote, read from the data folder."""

from pathlib import Path

import numpy as np
import scipy.sparse as sp

from .instance import Instance, Ranged
from .readers import read_arrays

FITS = ("nonnegative", "lasso", "huber")


def read(path: Path) -> Ranged:
    A = _matrix(path, "A")
    vectors = read_arrays(path, ("q", "row_lower", "row_upper", "col_lower", "col_upper"))
    q, *limits = (vector.astype(float) for vector in vectors)
    return Ranged(_matrix(path, "P", q.size), q, A, *limits)


def stored(path: Path) -> Instance:
    return Instance(path.stem, read(path).as_qp())


def least_squares(path: Path, kind: str) -> Instance:
    return Instance(f"{path.stem}-{kind}", fit(_matrix(path, "A"), read_arrays(path, ("b",))[0], kind).as_qp())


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
