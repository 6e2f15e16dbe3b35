"""Lifted squares. CVXPY and `solve_ls` write |x - c|^2 as |t|^2 with rows x - t = c; this substitutes t out."""

import numpy as np
import scipy.sparse as sp

from ..base.arrays import Indices, Vector
from ..base.qp import QP, Hessian, scatter
from ..reading.inputs import as_hessian, to_scipy
from ..routes.outcome import Point
from .reduction import Reduction, one_for_each_row


class LiftedSquares(Reduction):
    """Removes each unbounded t with curvature whose one row is an equality a t + e x = b."""

    @staticmethod
    def plan(qp: QP) -> "LiftedSquares | None":
        A = qp.A
        t = np.flatnonzero((qp.P.diagonal > 0) & (np.diff(A.start) == 1) & np.isinf(qp.lower) & np.isinf(qp.upper))
        if not t.size:
            return None
        t = t[((qp.low == qp.high) & (A.row_counts() == 2) & qp.is_hard())[A.index[A.start[t]]]]
        t = t[one_for_each_row(A.index[A.start[t]], A.rows)]
        return LiftedSquares(qp, A.index[A.start[t]].astype(np.int64), t) if t.size else None

    def __init__(self, qp: QP, rows: Indices, t: Indices) -> None:
        super().__init__(qp, without_rows=rows, without_columns=t)
        A = qp.A
        n = self.A.cols
        self.ties = rows
        self.t = t
        self.a = A.value[A.start[t]]

        # t = b / a + slope * x[partner], with partners numbered in the reduced problem.
        kept = np.arange(A.cols)[self.columns]
        self.partner, entry = A.take_columns(kept).last_entries(rows)
        self.slope = -entry / self.a
        if qp.P.matrix is None:
            self.P = Hessian(self.P.diagonal + self._gather(self.slope * qp.P.diagonal[t]))
        else:
            places = (np.concatenate([kept, t]), np.concatenate([np.arange(n), self.partner]))
            T = sp.csc_array((np.concatenate([np.ones(n), self.slope]), places), shape=(A.cols, n))
            self.P = as_hessian("P", T.T @ to_scipy(qp.P.matrix) @ T, n)

    def apply(self, qp: QP) -> QP:
        q = qp.q + qp.P.times(scatter(qp.low[self.ties] / self.a, self.t, qp.q.size))
        reduced = self._rest(qp)
        reduced.q = q[self.columns] + self._gather(q[self.t])
        return reduced

    def undo(self, qp: QP, reduced: QP, x: Vector, y: Vector) -> Point:
        full_x, full_y = self._padded(qp, x, y)
        full_x[self.t] = qp.low[self.ties] / self.a + self.slope * x[self.partner]
        full_y[self.ties] = (qp.P.times(full_x) + qp.q)[self.t] / self.a  # Stationarity in t.
        return full_x, full_y

    def _gather(self, values: Vector) -> Vector:
        return np.bincount(self.partner, self.slope * values, self.A.cols).astype(float, copy=False)
