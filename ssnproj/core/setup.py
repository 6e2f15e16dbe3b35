"""What depends on A and the curvature alone, and so serves every solve with them."""

from functools import cached_property

import numpy as np

from .._kernels import Matrix
from ..arrays import Indices, Mask, Vector
from ..settings import Settings
from .simplices import Simplices
from .system import System


class Setup:
    def __init__(self, A: Matrix, h: Vector, simplex_rows: Indices | None, settings: Settings) -> None:
        self.flat = (h == 0).nonzero()[0]
        self.d = _inverse_weights(A, h) if self.flat.size else 1 / h
        """1 / h, and for a flat column the value at which it weighs as much in its rows as the others."""
        self.system = System(A, self.d, split_long_columns=settings.accelerate)
        self.simplices = Simplices(A, simplex_rows) if simplex_rows is not None and simplex_rows.size else None
        self.is_wide = A.rows > 20 and A.cols >= 10 * A.rows and A.entries <= 3 * A.cols and not self.flat.size

    @cached_property
    def is_slack(self) -> Mask:
        """For each flat column, whether it has a single entry, and so only adds to the diagonal of W."""
        start = self.system.A.start
        return start[self.flat + 1] - start[self.flat] <= 1

    @cached_property
    def stiff_d(self) -> Vector:
        """d, with the flat columns as near to no curvature as one solve with W can bear."""
        d = self.d.copy()
        d[self.flat] *= np.where(self.is_slack, 1e12, 1e6)
        return d


def _inverse_weights(A: Matrix, h: Vector) -> Vector:
    """Spreads the units of the curved columns over the flat ones, through the rows that they share."""
    d = np.divide(1, h, out=np.zeros(h.size), where=h > 0)
    for _ in range(4):
        rows = A.times(d, 2)
        reach = A.transpose_times(np.divide(1, rows, out=rows, where=rows > 0), 2)
        np.divide(1, reach, out=d, where=(d == 0) & (reach > 0))
        if d.all():
            return d
    d[d == 0] = np.median(d[d > 0]) if d.any() else 1
    return d
