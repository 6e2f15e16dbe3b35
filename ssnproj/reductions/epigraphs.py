"""Epigraph variables that nothing pushes against, such as the t of x <= t, -x <= t, t <= u for |x| <= u."""

import dataclasses

import numpy as np

from ..base.arrays import Indices, Mask, Vector
from ..base.qp import QP, scatter
from ..routes.outcome import Point
from .reduction import Reduction, sides


class Epigraphs(Reduction):
    """Fixes at its bound each variable without curvature that costs no more there, and only loosens its rows."""

    @staticmethod
    def plan(qp: QP) -> "Epigraphs | None":
        idle = np.flatnonzero(qp.P.diagonal == 0)
        # loosens[i] is 1 if row i is looser when it grows, and -1 if when it shrinks.
        columns = qp.A.take_columns(idle)
        loosens = -sides(qp)
        votes = np.append(0, np.cumsum(loosens[columns.index] * np.sign(columns.value)))
        votes = np.diff(votes[columns.start])
        counts = np.diff(columns.start)
        up = (votes == counts) & (qp.q[idle] <= 0) & np.isfinite(qp.upper[idle])
        fixed = up | ((votes == -counts) & (qp.q[idle] >= 0) & np.isfinite(qp.lower[idle]))
        return Epigraphs(qp, idle[fixed], up[fixed]) if fixed.any() else None

    def __init__(self, qp: QP, fixed: Indices, up: Mask) -> None:
        self.fixed, self.up = fixed, up
        super().__init__(qp, without_columns=fixed)

    def apply(self, qp: QP) -> QP:
        used = qp.A.times(self._values(qp))
        return self._rest(dataclasses.replace(qp, low=qp.low - used, high=qp.high - used))

    def undo(self, qp: QP, reduced: QP, x: Vector, y: Vector) -> Point:
        full = self._values(qp)
        full[self.columns] = x
        return full, y

    def _values(self, qp: QP) -> Vector:
        return scatter(np.where(self.up, qp.upper[self.fixed], qp.lower[self.fixed]), self.fixed, qp.A.cols)
