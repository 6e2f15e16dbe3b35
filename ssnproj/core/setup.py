"""What depends on A and the curvature alone, and so serves every solve with them."""

from functools import cached_property

import numpy as np

from .._kernels import Dual, Matrix, inverse_or_zero
from ..arrays import Indices, Vector
from ..settings import Settings
from .simplices import Simplices
from .system import Route, System


class Setup:
    def __init__(self, A: Matrix, h: Vector, simplex_rows: Indices | None, settings: Settings) -> None:
        self.flat = (h == 0).nonzero()[0]
        self.d = _inverse_weights(A, h) if self.flat.size else 1 / h
        """1 / h, and for a flat column the value at which it weighs as much in its rows as the others."""
        self.system = System(A, self.d, split_long_columns=settings.accelerate)
        self.workspace: Dual | None = None
        separable = settings.accelerate and self.system.longest_column <= 1
        if separable:  # The rows share no column, so each is solved exactly, as a simplex is.
            simplex_rows = np.arange(A.rows)
        elif settings.accelerate and self.system.route is Route.DENSE:
            simplex_rows = None  # Projecting onto them would spoil the least-squares start.
        self.simplices = None if simplex_rows is None else Simplices(A, simplex_rows)
        wide = A.rows > 20 and A.cols >= 10 * A.rows and A.entries <= 3 * A.cols
        self.is_wide = wide and not separable and not self.flat.size

    @cached_property
    def stiff_d(self) -> Vector:
        """d, with the flat columns as near to no curvature as one solve with W can bear."""
        d, counts = self.d.copy(), np.diff(self.system.A.start)
        d[self.flat] *= np.where(counts[self.flat] <= 1, 1e12, 1e6)  # A slack only adds to the diagonal.
        return d


def _inverse_weights(A: Matrix, h: Vector) -> Vector:
    """Spreads the units of the curved columns over the flat ones, through the rows that they share."""
    d = inverse_or_zero(h)
    for _ in range(4):
        d += (d == 0) * inverse_or_zero(A.transpose_times(inverse_or_zero(A.times(d, 2)), 2))
        if np.count_nonzero(d) == d.size:
            return d
    d[d == 0] = np.median(d[d > 0]) if d.any() else 1
    return d
