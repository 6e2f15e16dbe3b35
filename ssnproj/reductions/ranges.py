"""Ranges given as two rows, which is the only way that the hosts have."""

import dataclasses

import numpy as np

from .._kernels import fingerprints, opposite_pairs
from ..base.arrays import Indices, Vector
from ..base.qp import QP, scatter
from ..judge import farkas
from ..routes.outcome import Point
from .reduction import Empty, Reduction, sides

_NONE = np.zeros(0, np.int64)


class Ranges(Reduction):
    """Gives the limit of a one-sided row to the row that limits the same sum from the other side."""

    @staticmethod
    def plan(qp: QP) -> "Ranges | None":
        side = sides(qp) if qp.soft is None else sides(qp) * qp.is_hard()
        if np.count_nonzero(side) < 2:
            return None
        first, second = opposite_pairs(side * fingerprints(qp.A, _NONE))
        return Ranges(qp, np.array(first), np.array(second), side) if first.size else None

    def __init__(self, qp: QP, first: Indices, second: Indices, side: Vector) -> None:
        super().__init__(qp, without_rows=second)
        self.first = first
        self.second = second
        self.side = side[first]
        self.sign = -side[first] * side[second]  # The second row is this times the first.

    def apply(self, qp: QP) -> QP:
        first = self.first
        self.conflict = None
        limit = self.sign * np.where(np.isinf(qp.low), qp.high, qp.low)[self.second]
        least, most = np.where(self.side > 0, limit, qp.low[first]), np.where(self.side > 0, qp.high[first], limit)
        if (crossed := least > most).any():
            worst = np.nanargmax(np.where(crossed, (least - most) / (np.abs(least) + np.abs(most)), 0))
            rows = [first[worst], self.second[worst]]
            pull = -self.side[worst]
            self.conflict = scatter(np.array([pull, -pull * self.sign[worst]]), rows, qp.A.rows)
            if farkas.is_more_than_rounding(qp, self.conflict):
                raise Empty(self.conflict)
            least[crossed] = most[crossed] = (least + most)[crossed] / 2
        low, high = qp.low.copy(), qp.high.copy()
        low[first], high[first] = least, most
        return self._rest(dataclasses.replace(qp, low=low, high=high))

    def restrict(self, x: Vector, y: Vector) -> Point:
        y = y.copy()
        y[self.first] += self.sign * y[self.second]
        return super().restrict(x, y)

    def undo(self, qp: QP, reduced: QP, x: Vector, y: Vector) -> Point:
        return x, self.undo_ray(qp, reduced, y)

    def undo_ray(self, qp: QP, reduced: QP, y: Vector) -> Vector:
        y = super().undo_ray(qp, reduced, y)
        seconds = np.where(self.side * y[self.first] > 0, y[self.first], 0)
        y[self.first] -= seconds
        y[self.second] = self.sign * seconds
        return y
