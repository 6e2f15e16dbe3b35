"""Bounds given as rows, and rows that say nothing."""

import numpy as np

from .._kernels import limit_noise
from ..base.arrays import Indices, Vector
from ..base.qp import QP, scatter
from ..base.tolerances import NEARLY_FEASIBLE
from ..judge import farkas
from ..routes.outcome import Point
from .reduction import Empty, Reduction


class RowsToBounds(Reduction):
    """Turns hard rows with one entry into bounds, and drops the rows that have no entry or no limit."""

    @staticmethod
    def plan(qp: QP) -> "RowsToBounds | None":
        counts = qp.A.row_counts()
        is_limited = (qp.low > -np.inf) | (qp.high < np.inf)
        goes = (counts <= 1 if qp.soft is None else (counts <= 1) & qp.is_hard()) | ~is_limited
        if not np.count_nonzero(goes):
            return None
        gone = goes.nonzero()[0]
        counts, is_limited = counts[gone], is_limited[gone]
        return RowsToBounds(qp, gone, single=gone[(counts == 1) & is_limited], blank=gone[(counts == 0) & is_limited])

    def __init__(self, qp: QP, gone: Indices, single: Indices, blank: Indices) -> None:
        super().__init__(qp, without_rows=gone)
        self.single, self.blank = single, blank
        self.column, self.a = qp.A.last_entries(single)

    def apply(self, qp: QP) -> QP:
        self.conflict = None
        if self.blank.size:
            self._check_blank(qp)
        lower, upper = qp.lower.copy(), qp.upper.copy()
        from_below, from_above = self._implied(qp)
        np.maximum.at(lower, self.column, from_below)
        np.minimum.at(upper, self.column, from_above)
        reduced = self._rest(qp)
        reduced.lower, reduced.upper = lower, upper
        if (crossed := np.flatnonzero(lower > upper)).size:
            self._uncross(qp, reduced, crossed)
        return reduced

    def undo(self, qp: QP, reduced: QP, x: Vector, y: Vector) -> Point:
        j, P = self.column, qp.P
        w = self._pull(y) - (P.diagonal[j] * x[j] if P.matrix is None else P.times(x)[j]) - qp.q[j]
        w *= x[j] == np.where(w < 0, reduced.lower[j], reduced.upper[j])
        return x, self._hand_back(qp, reduced, y, w)

    def undo_ray(self, qp: QP, reduced: QP, y: Vector) -> Vector:
        return self._hand_back(qp, reduced, y, self._pull(y))

    def _pull(self, y: Vector) -> Vector:
        """A'y, on the column of each row that became a bound."""
        if 4 * self.column.size < self.A.cols:
            return self.A.take_columns(self.column).transpose_times(y)
        return self.A.transpose_times(y)[self.column]

    def _check_blank(self, qp: QP) -> None:
        """A row without terms has no scale of its own, and borrows that of the other limits."""
        miss = np.clip(0, qp.low[self.blank], qp.high[self.blank])
        if miss.any() and (is_missed := np.abs(miss) > limit_noise(qp.program)).any():
            raise Empty(scatter(np.sign(miss) * is_missed, self.blank, qp.A.rows))

    def _implied(self, qp: QP) -> tuple[Vector, Vector]:
        # Adding zero turns -0.0 into 0.0.
        first, second = qp.low[self.single] / self.a + 0.0, qp.high[self.single] / self.a + 0.0
        return np.minimum(first, second), np.maximum(first, second)

    def _hand_back(self, qp: QP, reduced: QP, y: Vector, w: Vector) -> Vector:
        """Gives the multiplier of each bound to one of the rows that set it, if one did. w has it for each row."""
        j = self.column
        from_below, from_above = self._implied(qp)
        sets_it = np.where(w < 0, from_below >= reduced.lower[j], from_above <= reduced.upper[j])
        owners = np.flatnonzero(sets_it & (w != 0) & np.isfinite(np.where(w < 0, from_below, from_above)))
        chosen = np.empty(qp.A.cols, np.int64)
        chosen[j[owners]] = owners
        owners = owners[chosen[j[owners]] == owners]
        full = scatter(y, self.rows, qp.A.rows)
        full[self.single[owners]] = -w[owners] / self.a[owners]
        return full

    def _uncross(self, qp: QP, reduced: QP, crossed: Indices) -> None:
        """Bounds that cross by rounding only meet in the middle. The final check will see the violation."""
        lower, upper = reduced.lower[crossed], reduced.upper[crossed]
        violation = (lower - upper) / (np.abs(lower) + np.abs(upper) + farkas.least_magnitude(qp))
        w = 1.0 * (self.column == crossed[violation.argmax()])
        y = np.zeros(self.A.rows)
        self.conflict = self._hand_back(qp, reduced, y, w) + self._hand_back(qp, reduced, y, -w)
        if violation.max() > NEARLY_FEASIBLE:
            raise Empty(self.conflict)
        # A bound that was written as one, and so needed no division, still holds exactly.
        meeting = (reduced.lower + reduced.upper) / 2
        plain = np.abs(self.a) == 1
        from_below, from_above = self._implied(qp)
        np.maximum.at(meeting, self.column[plain], from_below[plain])
        np.minimum.at(meeting, self.column[plain], from_above[plain])
        reduced.lower[crossed] = reduced.upper[crossed] = np.clip(meeting, qp.lower, qp.upper)[crossed]
