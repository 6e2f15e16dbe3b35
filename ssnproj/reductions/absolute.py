"""Absolute values. A modelling tool writes p |v - m| as p t with v - t <= m and -v - t <= -m."""

import dataclasses

import numpy as np

from .._kernels import fingerprints
from ..base.arrays import Indices, Vector
from ..base.qp import QP
from ..routes.outcome import Point
from .reduction import Reduction, sides


class AbsoluteValues(Reduction):
    """Removes t and its second row, and makes the first a soft row. A lower bound on t leaves a range that is free."""

    @staticmethod
    def plan(qp: QP) -> "AbsoluteValues | None":
        A = qp.A
        t = np.flatnonzero((qp.P.diagonal == 0) & (qp.q > 0) & (np.diff(A.start) == 2) & np.isinf(qp.upper))
        if not t.size:
            return None
        side = sides(qp) * qp.is_hard()
        at = A.start[t]
        first, second = A.index[at], A.index[at + 1]
        weight = -side[first] * A.value[at]
        fits = (weight > 0) & (weight == -side[second] * A.value[at + 1])
        t, first, second, weight = t[fits], first[fits], second[fits], weight[fits]

        prints = side * fingerprints(A, t)
        uses = np.bincount(np.append(first, second), minlength=A.rows)
        fits = (prints[first] == -prints[second]) & (uses[first] == 1) & (uses[second] == 1)
        return AbsoluteValues(qp, t[fits], first[fits], second[fits], weight[fits], side) if fits.any() else None

    def __init__(self, qp: QP, t: Indices, first: Indices, second: Indices, weight: Vector, side: Vector) -> None:
        super().__init__(qp, without_rows=second, without_columns=t)
        self.t = t
        self.first = first.astype(np.intp)
        self.second = second.astype(np.intp)
        self.weight = weight
        self.first_side, self.second_side = side[first], side[second]

    def apply(self, qp: QP) -> QP:
        least, most = self._ends(qp)
        middle = (least + most) / 2
        room = self.weight * qp.lower[self.t]
        least, most = np.minimum(least - room, middle), np.maximum(most + room, middle)
        low = qp.low.copy()
        high = qp.high.copy()
        soft = qp.softness()
        low[self.first] = np.where(self.first_side > 0, least, -most)
        high[self.first] = np.where(self.first_side > 0, most, -least)
        soft.below[self.first] = soft.above[self.first] = qp.q[self.t] / self.weight
        return self._rest(dataclasses.replace(qp, low=low, high=high, soft=soft))

    def restrict(self, x: Vector, y: Vector) -> Point:
        y = y.copy()
        y[self.first] -= self.first_side * self.second_side * y[self.second]
        return super().restrict(x, y)

    def undo(self, qp: QP, reduced: QP, x: Vector, y: Vector) -> Point:
        x, y = self._padded(qp, x, y)
        least, most = self._ends(qp)
        v = self.first_side * qp.A.times(x)[self.first]
        pull = self.first_side * y[self.first]
        price = qp.q[self.t] / self.weight
        bound = qp.lower[self.t]
        # Within a free range t is on its bound, which takes what the rows leave of its cost.
        has_range = most - least + 2 * self.weight * bound > 0
        t = np.maximum(np.maximum(v - most, least - v) / self.weight, bound)
        x[self.t] = np.where(has_range & (np.abs(pull) < price), bound, t)
        total = np.where(has_range, np.abs(pull), price)
        y[self.first] = -self.first_side * (total - pull) / 2
        y[self.second] = -self.second_side * (total + pull) / 2
        return x, y

    def _ends(self, qp: QP) -> tuple[Vector, Vector]:
        """With v the first row as a row <= its limit: weight t >= v - most, and weight t >= least - v."""
        limit = np.where(np.isinf(qp.low), qp.high, -qp.low)
        return -limit[self.second], limit[self.first]
