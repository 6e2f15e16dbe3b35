"""The active set of a solution, for one problem or for many with leading dimensions.

A weakly active constraint (tight, with a zero multiplier) counts as active: unless the solution is at a kink, another
choice of multipliers makes it strongly active. Tightness is tested to the rounding error of its own variables.
"""

from enum import IntEnum
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ssnproj.base.arrays import Vector
from ssnproj.base.tolerances import ROUNDING

Codes = NDArray[np.int8]


class Rank(IntEnum):
    """Among linearly dependent constraints, those of higher rank stay active."""

    inactive = 0
    weakly_active = 1
    strongly_active = 2
    equality = 3


class ActiveSet(NamedTuple):
    """Of rows or of bounds."""

    rank: Codes
    side: Codes
    """1 at the low limit and -1 at the high one. An inactive row has a side only if it is soft and violated."""


class Products(Protocol):
    """With the matrix of entries a (power 0), |a| (power 1) or a^2 (power 2)."""

    def times(self, x: Vector, power: int = 0) -> Vector: ...

    def transpose_times(self, y: Vector, power: int = 0) -> Vector: ...


def active_set_of(
    diagonal: Vector, A: Products, data: Any, penalty: Vector | None, x: Vector, y: Vector, w: Vector
) -> tuple[ActiveSet, ActiveSet]:
    """Of the rows, and of the bounds. `diagonal` is that of P, and `data` has q and the limits, named as in a QP."""
    with np.errstate(all="ignore"):
        values = A.times(x)
        rows = _Slacks(values - data.low, data.high - values, data.low == data.high, y)
        bounds = _Slacks(x - data.lower, data.upper - x, data.lower == data.upper, -w)
        # The largest variable bounds the noise of all, and that nearly always settles it at less cost.
        noise = ROUNDING * np.abs(x).max(axis=-1, keepdims=True, initial=0)
        row_noise = noise * A.times(np.ones(x.shape[-1]), 1)
        if penalty is not None or bounds.is_in_doubt(noise) or rows.is_in_doubt(row_noise):
            is_binding = rows.is_equality | (y != 0)
            noise = np.fmin(noise, ROUNDING * _sizes(diagonal, A, data.q, x, y, is_binding))
            row_noise = A.times(noise, 1)
        return rows.active_set(row_noise, penalty), bounds.active_set(noise, None)


def _sizes(diagonal: Vector, A: Products, q: Vector, x: Vector, y: Vector, is_binding: Any) -> Vector:
    """The size of the terms that each variable was computed from.

    It follows both from its own stationarity and from the rows that bind it, so the smaller terms limit its error.
    """
    size = np.abs(x)
    by_gradient = np.where(diagonal > 0, (np.abs(q) + A.transpose_times(np.abs(y), 1)) / diagonal, np.nan)
    by_rows = A.transpose_times(is_binding * A.times(size, 1), 1) / A.transpose_times(is_binding * 1.0, 2)
    # Rows whose terms are all noise say nothing of what those were computed from. NaN is no estimate.
    by_rows = np.where(by_rows < ROUNDING * by_gradient, np.nan, by_rows)
    return np.fmax(size, np.fmin(by_gradient, by_rows))


class _Slacks(NamedTuple):
    above_low: Vector
    below_high: Vector
    is_equality: Any
    multiplier: Vector

    def is_in_doubt(self, noise: Vector) -> bool:
        slack = np.minimum(self.above_low, self.below_high)
        return bool(((slack > 0) & (slack <= noise) & (self.multiplier == 0)).any())

    def active_set(self, noise: Vector, penalty: Vector | None) -> ActiveSet:
        y = self.multiplier
        at_low, at_high = self.above_low <= noise, self.below_high <= noise
        has_multiplier = y != 0
        multiplier_side = (y > 0).view(np.int8) - (y < 0)
        tight_side = at_low.view(np.int8) - (at_high & ~at_low)
        side = multiplier_side + ~has_multiplier * tight_side
        rank = np.maximum((side != 0).view(np.int8) + has_multiplier, self.is_equality * np.int8(Rank.equality))
        if penalty is not None:
            is_outside = np.minimum(self.above_low, self.below_high) < -noise
            rank = np.where((penalty == 0) | (is_outside & (np.abs(y) >= penalty)), np.int8(Rank.inactive), rank)
            side = np.where(penalty == 0, is_outside * tight_side, side)
        return ActiveSet(rank, side)
