"""Epigraph variables that nothing pushes against, such as the t of x <= t, -x <= t, t <= u for |x| <= u."""

import numpy as np

from ..arrays import Indices, Mask, Vector
from .qp import QP, scatter


class Epigraphs:
    """Fixes at its bound each variable without curvature that costs no more there, and only loosens its rows."""

    @staticmethod
    def plan(qp: QP) -> "Epigraphs | None":
        idle = np.flatnonzero(qp.P.diagonal == 0)
        if not idle.size:
            return None
        # loosens[i] is 1 if row i is looser when it grows, and -1 if when it shrinks.
        columns = qp.A.take_columns(idle)
        loosens = np.isinf(qp.high).astype(float) - np.isinf(qp.low)
        votes = np.append(0, np.cumsum(loosens[columns.index] * np.sign(columns.value)))
        votes, counts = np.diff(votes[columns.start]), np.diff(columns.start)
        up = (votes == counts) & (qp.q[idle] <= 0) & np.isfinite(qp.upper[idle])
        fixed = up | ((votes == -counts) & (qp.q[idle] >= 0) & np.isfinite(qp.lower[idle]))
        return Epigraphs(qp, idle[fixed], up[fixed]) if fixed.any() else None

    def __init__(self, qp: QP, fixed: Indices, up: Mask) -> None:
        self.fixed, self.up = fixed, up
        self.kept = np.delete(np.arange(qp.A.cols), fixed)
        self.A, self.P = qp.A.take_columns(self.kept), qp.P.take(self.kept)

    def apply(self, qp: QP) -> QP:
        kept, used = self.kept, qp.A.times(self._values(qp))
        return QP(self.P, qp.q[kept], self.A, qp.low - used, qp.high - used, qp.lower[kept], qp.upper[kept])

    def restrict(self, x: Vector, y: Vector) -> tuple[Vector, Vector]:
        return x[self.kept], y

    def undo(self, qp: QP, reduced: QP, x: Vector, y: Vector) -> tuple[Vector, Vector]:
        full = self._values(qp)
        full[self.kept] = x
        return full, y

    def undo_ray(self, qp: QP, reduced: QP, y: Vector) -> Vector:
        return y

    def _values(self, qp: QP) -> Vector:
        return scatter(np.where(self.up, qp.upper[self.fixed], qp.lower[self.fixed]), self.fixed, qp.A.cols)
