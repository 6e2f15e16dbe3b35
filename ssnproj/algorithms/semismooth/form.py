"""The form of the paper."""

from dataclasses import dataclass

import numpy as np

from ssnproj._kernels import Dual, Matrix
from ssnproj.base.arrays import Vector
from ssnproj.problem.form import Hessian, Problem


@dataclass
class EqualityForm:
    """min x'diag(h)x / 2 + q'x with Ax = b and lower <= x <= upper.

    Where h > 0 this is the nearest point to c = -q / h. Columns with h = 0 are called linear.
    """

    A: Matrix
    b: Vector
    h: Vector
    q: Vector
    lower: Vector
    upper: Vector
    row_norm: Vector
    """The norms of the rows, without their slacks."""
    least_scale: float = 0.0
    """A floor on the size of x in the tolerances, for a set whose nearest point may be the origin."""

    def origin(self) -> tuple[Vector, Vector]:
        return np.minimum(np.maximum(self.lower, 0), self.upper), np.zeros(self.A.rows)

    def dual(self, shift: Vector | None = None, reused: Dual | None = None) -> Dual:
        """The dual function for b + shift, in the memory of `reused`, an earlier one for the same A, if given."""
        dual = reused or Dual(self.A, self.row_norm)
        dual.limit(self.b if shift is None else self.b + shift, self.lower, self.upper, self.least_scale)
        return dual

    def as_problem(self) -> Problem:
        return Problem(Hessian(self.h), self.q, self.A, self.b, self.b, self.lower, self.upper)
