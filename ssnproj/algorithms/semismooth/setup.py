"""What depends on A and the curvature alone, and so serves every solve with them."""

import numpy as np

from ssnproj._kernels import Dual, Matrix, inverse_weights
from ssnproj.base.arrays import Vector
from ssnproj.linalg.normal_equations import NormalEquations


class Setup:
    def __init__(self, A: Matrix, h: Vector, weights: Vector) -> None:
        self.linear = (h == 0).nonzero()[0]
        self.d = inverse_weights(A, weights, 4)
        """1 / weights. Where that is infinite, the value that lets a column weigh as much in its rows as the others."""
        if self.linear.size and np.count_nonzero(self.d) < h.size:
            self.d[self.d == 0] = np.median(self.d[self.d > 0]) if self.d.any() else 1
        self.system = NormalEquations(A, self.d)
        self.last_dual: Dual | None = None
