"""What depends on A and the curvature alone, and so serves every solve with them."""

from functools import cached_property

import numpy as np

from ..._kernels import Dual, Matrix, inverse_weights
from ...arrays import Indices, Vector
from ...settings import Settings
from .simplices import Simplices
from .system import Route, System


class Setup:
    def __init__(self, A: Matrix, h: Vector, simplex_rows: Indices | None, settings: Settings) -> None:
        self.flat = (h == 0).nonzero()[0]
        self.d = inverse_weights(A, h, 4)
        """1 / h, and for a flat column the value at which it weighs as much in its rows as the others."""
        if self.flat.size and np.count_nonzero(self.d) < h.size:
            self.d[self.d == 0] = np.median(self.d[self.d > 0]) if self.d.any() else 1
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

    def has_only_slacks(self) -> bool:
        """Whether the flat columns are just the last ones, with one entry each."""
        A, count = self.system.A, self.flat.size
        return not count or (self.flat[0] == A.cols - count and A.start[self.flat[0]] == A.entries - count)

    @cached_property
    def stiff_d(self) -> Vector:
        """d, with the flat columns as near to no curvature as one solve with W can bear."""
        d, counts = self.d.copy(), np.diff(self.system.A.start)
        d[self.flat] *= np.where(counts[self.flat] <= 1, 1e12, 1e6)  # A slack only adds to the diagonal.
        return d
