"""Sets that are empty by rounding only, as when marginals have passed through single precision."""

import numpy as np

from .._kernels import Dual
from ..arrays import Vector
from ..tolerances import NEARLY_FEASIBLE
from .farkas import Farkas

REPAIRS = 30  # Each closes one certificate's gap. The elastic problem closes any number at once.


class Repairs:
    """The change of b so far, and the first certificate that called for one."""

    def __init__(self, rows: int) -> None:
        self.shift = np.zeros(rows)
        self.ray: Vector | None = None
        self._count = 0

    def accept(self, certificate: Farkas, dual: Dual) -> bool:
        """Moves b, here and in `dual`, if rounding can explain the certificate."""
        change = certificate.repair()
        moved = change != 0
        total = np.abs(self.shift + change)[moved]
        if self._count == REPAIRS or (total > NEARLY_FEASIBLE * certificate.magnitude[moved]).any():
            return False
        self._count += 1
        self.shift += change
        if self.ray is None:
            self.ray = certificate.y
        dual.b[:] += change
        dual.refresh()
        return True
