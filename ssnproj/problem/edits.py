"""Problems that are made from another, for the searches that solve several."""

import numpy as np

from ssnproj._kernels import Matrix
from ssnproj.base.arrays import Indices, Vector
from ssnproj.problem.form import Hessian, Problem, SoftRows


def with_rows(qp: Problem, rows: Matrix, low: Vector, high: Vector) -> Problem:
    """The new rows are hard, and come after the other linear rows."""
    soft = qp.soft and SoftRows(*map(np.append, qp.soft, SoftRows.none(rows.rows)))
    k, blocks = qp.linear_rows, [qp.A, rows]
    if qp.cones:
        blocks = [qp.A.take_rows(np.arange(k)), rows, qp.A.take_rows(np.arange(k, qp.m))]
    low, high = (np.concatenate((old[:k], new, old[k:])) for old, new in ((qp.low, low), (qp.high, high)))
    return qp.replace(A=Matrix.stack(blocks), low=low, high=high, soft=soft)


def with_columns(qp: Problem, rows: Indices, curvature: Vector) -> Problem:
    """Row i of `rows` becomes a_i'x - t_i, with a new free variable t_i that costs curvature_i t_i^2 / 2."""
    A, P, k = qp.A, qp.P.matrix, rows.size
    diagonal = np.append(qp.P.diagonal, curvature)
    matrix = None if P is None else _widened(P, A.cols + k, A.cols + np.arange(k), curvature)
    free = np.full(k, np.inf)
    return qp.replace(
        P=Hessian(diagonal, matrix),
        q=np.append(qp.q, np.zeros(k)),
        A=_widened(A, A.rows, rows, np.full(k, -1.0)),
        lower=np.append(qp.lower, -free),
        upper=np.append(qp.upper, free),
    )


def region(qp: Problem, P: Hessian, q: Vector) -> Problem:
    """Another objective over the feasible set of qp. Soft limits are dropped."""
    low, high = qp.low, qp.high
    if (soft := qp.soft) is not None:
        low = np.where(np.isinf(soft.below) & (soft.compliance == 0), low, -np.inf)
        high = np.where(np.isinf(soft.above) & (soft.compliance == 0), high, np.inf)
    return Problem(P, q, qp.A, low, high, qp.lower, qp.upper, cones=qp.cones)


def objective_at(qp: Problem, x: Vector) -> float:
    """Without the penalties of soft rows."""
    return float(x @ (qp.P.times(x) / 2 + qp.q))


def padded(matrix: Matrix, rows: int, columns: int) -> Matrix:
    """With this many more empty rows and columns."""
    start = np.append(matrix.start, np.full(columns, matrix.entries)).astype(np.int32)
    return Matrix.from_columns(matrix.rows + rows, start, np.array(matrix.index), np.array(matrix.value))


def _widened(matrix: Matrix, height: int, rows: Indices, values: Vector) -> Matrix:
    """With further columns of one entry each."""
    start = np.append(matrix.start, matrix.entries + np.arange(1, rows.size + 1)).astype(np.int32)
    index = np.append(matrix.index, rows).astype(np.int32)
    return Matrix.from_columns(height, start, index, np.append(matrix.value, values))
