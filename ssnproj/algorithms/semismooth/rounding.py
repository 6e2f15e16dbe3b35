"""Problems that are infeasible by rounding only, as when marginals have passed through single precision."""

import numpy as np

from ssnproj._kernels import Dual, Farkas
from ssnproj.base.arrays import Vector
from ssnproj.base.tolerances import SINGLE_PRECISION

ROUNDS = 30  # Each closes one certificate's gap. The elastic problem closes any number at once.


class RhsPerturbation:
    """The change of b so far, and the first certificate that called for one."""

    def __init__(self) -> None:
        self.shift: Vector | None = None
        self.ray: Vector | None = None
        self._count = 0

    def accept(self, certificate: Farkas, dual: Dual) -> bool:
        """Moves b, here and in `dual`, if rounding can explain the certificate."""
        # In proportion to each row, so that a zero mass stays zero.
        change = -certificate.violation * np.sign(certificate.y) * certificate.magnitude
        moved = change != 0
        shift = change if self.shift is None else self.shift + change
        if self._count == ROUNDS or (np.abs(shift[moved]) > SINGLE_PRECISION * certificate.magnitude[moved]).any():
            return False
        self._count += 1
        self.shift = shift
        if self.ray is None:
            self.ray = certificate.y
        dual.b[:] += change
        dual.refresh()
        return True
