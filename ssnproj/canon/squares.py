"""Lifted squares. CVXPY and `solve_ls` write |x - c|^2 as |t|^2 with rows x - t = c; this substitutes t out."""

import numpy as np
import scipy.sparse as sp

from ..arrays import Indices, Vector
from .inputs import to_scipy
from .qp import QP, Hessian, scatter


class LiftedSquares:
    """Removes each unbounded t with curvature whose one row is an equality a t + e x = b."""

    @staticmethod
    def plan(qp: QP) -> "LiftedSquares | None":
        A, curved = qp.A, qp.P.diagonal > 0
        if curved.all():
            return None
        t = np.flatnonzero(curved & (np.diff(A.start) == 1) & np.isinf(qp.lower) & np.isinf(qp.upper))
        if not t.size:
            return None
        # Of two candidates in one row, the later one goes.
        owner = np.full(A.rows, -1)
        owner[A.index[A.start[t]]] = t
        rows = np.flatnonzero((owner >= 0) & (qp.low == qp.high) & (A.row_counts() == 2))
        return LiftedSquares(qp, rows, owner[rows]) if rows.size else None

    def __init__(self, qp: QP, rows: Indices, t: Indices) -> None:
        A = qp.A
        self.rows, self.t, self.a = rows, t, A.value[A.start[t]]
        self.kept_rows, self.kept = np.delete(np.arange(A.rows), rows), np.delete(np.arange(A.cols), t)
        rest = A.take_columns(self.kept)
        self.A = rest.take_rows(self.kept_rows)

        # t = b / a + slope * x[partner], with partners numbered in the reduced problem.
        ties = rest.take_rows(rows).transposed()
        self.partner, self.slope = ties.index.astype(np.int64), -ties.value / self.a
        n = self.kept.size
        if qp.P.matrix is None:
            self.P = Hessian(qp.P.diagonal[self.kept] + self._gather(self.slope * qp.P.diagonal[t]))
        else:
            places = (np.concatenate([self.kept, t]), np.concatenate([np.arange(n), self.partner]))
            T = sp.csc_array((np.concatenate([np.ones(n), self.slope]), places), shape=(A.cols, n))
            self.P = Hessian.parse(T.T @ to_scipy(qp.P.matrix) @ T, n)

    def apply(self, qp: QP) -> QP:
        q = qp.q + qp.P.times(scatter(qp.low[self.rows] / self.a, self.t, qp.q.size))
        rows, kept = self.kept_rows, self.kept
        q = q[kept] + self._gather(q[self.t])
        return QP(self.P, q, self.A, qp.low[rows], qp.high[rows], qp.lower[kept], qp.upper[kept])

    def restrict(self, x: Vector, y: Vector) -> tuple[Vector, Vector]:
        return x[self.kept], y[self.kept_rows]

    def undo(self, qp: QP, reduced: QP, x: Vector, y: Vector) -> tuple[Vector, Vector]:
        full_x, full_y = scatter(x, self.kept, qp.A.cols), scatter(y, self.kept_rows, qp.A.rows)
        full_x[self.t] = qp.low[self.rows] / self.a + self.slope * x[self.partner]
        full_y[self.rows] = (qp.P.times(full_x) + qp.q)[self.t] / self.a  # Stationarity in t.
        return full_x, full_y

    def undo_ray(self, qp: QP, reduced: QP, y: Vector) -> Vector:
        return scatter(y, self.kept_rows, qp.A.rows)

    def _gather(self, values: Vector) -> Vector:
        return np.bincount(self.partner, self.slope * values, self.kept.size).astype(float, copy=False)
