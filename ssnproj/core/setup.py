"""What depends on A and the curvature alone, and so serves every solve with them."""

import numpy as np

from .._kernels import Matrix
from ..arrays import Indices, Vector
from ..settings import Settings
from .simplices import Simplices
from .system import System


class Setup:
    def __init__(self, A: Matrix, h: Vector, simplex_rows: Indices, settings: Settings) -> None:
        self.flat = np.flatnonzero(h == 0)
        self.d = 1 / h if not self.flat.size else _inverse_weights(A, h)
        """1 / h, and for a flat column the value at which it weighs as much in its rows as the others."""
        self.row_diagonal = A.times(self.d, 2)
        self.system = System(A, split_long_columns=settings.accelerate)
        self.simplices = Simplices(A, simplex_rows) if simplex_rows.size else None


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
