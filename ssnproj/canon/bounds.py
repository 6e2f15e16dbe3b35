"""Bounds given as rows, and rows that say nothing."""

import numpy as np

from ..arrays import Indices, Vector
from ..tolerances import NEARLY_FEASIBLE
from .qp import QP, Empty, scatter


class RowsToBounds:
    """Turns rows with one entry into bounds, and drops the rows that have no entry or no limit."""

    @staticmethod
    def plan(qp: QP, equalities: bool) -> "RowsToBounds | None":
        """Without `equalities`, an equality with one entry stays a row."""
        counts = qp.A.row_counts()
        limited = np.isfinite(qp.low) | np.isfinite(qp.high)
        kept = (counts > 1) & limited
        if not equalities:
            kept |= (counts == 1) & (qp.low == qp.high)
        if np.count_nonzero(kept) == kept.size:
            return None
        single = (counts == 1) & limited & ~kept
        return RowsToBounds(qp, np.flatnonzero(kept), np.flatnonzero(single), np.flatnonzero(counts == 0))

    def __init__(self, qp: QP, kept: Indices, single: Indices, blank: Indices) -> None:
        self.kept, self.single, self.blank = kept, single, blank
        self.A = qp.A.take_rows(kept)
        entries = qp.A.take_rows(single).transposed()
        self.column, self.a = entries.index.astype(np.int64), np.array(entries.value)

    def apply(self, qp: QP) -> QP:
        self.conflict: Vector | None = None
        """A certificate, if some bounds cross."""
        if self.blank.size:
            sign = (qp.low[self.blank] > 0).astype(float) - (qp.high[self.blank] < 0)
            if sign.any():
                raise Empty(scatter(sign, self.blank, qp.A.rows))
        lower, upper = qp.lower.copy(), qp.upper.copy()
        from_below, from_above = self._implied(qp)
        np.maximum.at(lower, self.column, from_below)
        np.minimum.at(upper, self.column, from_above)
        reduced = QP(qp.P, qp.q, self.A, qp.low[self.kept], qp.high[self.kept], lower, upper)
        if (crossed := np.flatnonzero(lower > upper)).size:
            self._uncross(qp, reduced, crossed)
        return reduced

    def restrict(self, x: Vector, y: Vector) -> tuple[Vector, Vector]:
        return x, y[self.kept]

    def undo(self, qp: QP, reduced: QP, x: Vector, y: Vector) -> tuple[Vector, Vector]:
        w = self.A.transpose_times(y) - qp.P.times(x) - qp.q
        w *= np.where(w < 0, x == reduced.lower, x == reduced.upper)
        return x, self._hand_back(qp, reduced, y, w)

    def undo_ray(self, qp: QP, reduced: QP, y: Vector) -> Vector:
        return self._hand_back(qp, reduced, y, self.A.transpose_times(y))

    def _implied(self, qp: QP) -> tuple[Vector, Vector]:
        # Adding zero turns -0.0 into 0.0.
        first, second = qp.low[self.single] / self.a + 0.0, qp.high[self.single] / self.a + 0.0
        return np.minimum(first, second), np.maximum(first, second)

    def _hand_back(self, qp: QP, reduced: QP, y: Vector, w: Vector) -> Vector:
        """Gives the multiplier w of each bound to one of the rows that set it, if a row did."""
        j, (from_below, from_above) = self.column, self._implied(qp)
        w = w[j]
        sets_it = np.where(w < 0, from_below >= reduced.lower[j], from_above <= reduced.upper[j])
        owners = np.flatnonzero(sets_it & (w != 0) & np.isfinite(np.where(w < 0, from_below, from_above)))
        chosen = np.empty(qp.A.cols, np.int64)
        chosen[j[owners]] = owners
        owners = owners[chosen[j[owners]] == owners]
        full = scatter(y, self.kept, qp.A.rows)
        full[self.single[owners]] = -w[owners] / self.a[owners]
        return full

    def _uncross(self, qp: QP, reduced: QP, crossed: Indices) -> None:
        """Bounds that cross by rounding only meet in the middle. The final check will see the violation."""
        lower, upper = reduced.lower[crossed], reduced.upper[crossed]
        violation = (lower - upper) / (np.abs(lower) + np.abs(upper))
        w, y = scatter(np.ones(1), [crossed[violation.argmax()]], qp.A.cols), np.zeros(self.kept.size)
        self.conflict = self._hand_back(qp, reduced, y, w) + self._hand_back(qp, reduced, y, -w)
        if violation.max() > NEARLY_FEASIBLE:
            raise Empty(self.conflict)
        # A bound that was written as one, and so needed no division, still holds exactly.
        meeting, plain = (reduced.lower + reduced.upper) / 2, np.abs(self.a) == 1
        from_below, from_above = self._implied(qp)
        np.maximum.at(meeting, self.column[plain], from_below[plain])
        np.minimum.at(meeting, self.column[plain], from_above[plain])
        reduced.lower[crossed] = reduced.upper[crossed] = np.clip(meeting, qp.lower, qp.upper)[crossed]
