"""The last step to the standard form: each inequality becomes an equality with a bounded slack."""

import numpy as np

from .._kernels import least_scale
from ..arrays import Vector
from ..core.problem import Problem
from .qp import QP

CONE_FLOOR = 1e-6  # Times the default tolerance, this is the rounding error of c.


class Slacks:
    def __init__(self, qp: QP) -> None:
        self.n = qp.A.cols
        self.rows = (qp.low != qp.high).nonzero()[0]
        self.A = qp.A.with_slacks(self.rows) if self.rows.size else qp.A
        self.h = self._extend(qp.P.diagonal, np.zeros(self.rows.size))
        self.row_norm = qp.A.row_norms()

    def apply(self, qp: QP) -> Problem:
        rows = self.rows
        b = np.where(qp.low == qp.high, qp.low, 0.0) if rows.size else qp.low
        q = self._extend(qp.q, np.zeros(rows.size))
        lower, upper = self._extend(qp.lower, qp.low[rows]), self._extend(qp.upper, qp.high[rows])
        floor = least_scale(qp.P.diagonal, qp.q, qp.lower, qp.upper, qp.low, qp.high, self.row_norm, CONE_FLOOR)
        return Problem(self.A, b, self.h, q, lower, upper, self.row_norm, floor)

    def restrict(self, qp: QP, x: Vector, y: Vector) -> tuple[Vector, Vector]:
        return self._extend(x, np.clip(qp.A.times(x), qp.low, qp.high)[self.rows]), y

    def undo(self, problem: Problem, x: Vector, y: Vector) -> tuple[Vector, Vector]:
        """A row keeps its multiplier only if its slack is at the limit that the sign calls for."""
        if self.rows.size:
            n, y = self.n, y.copy()
            limit = np.where(y[self.rows] > 0, problem.lower[n:], problem.upper[n:])
            y[self.rows[x[n:] != limit]] = 0
        return x[: self.n], y

    def _extend(self, vector: Vector, tail: Vector) -> Vector:
        return np.concatenate([vector, tail]) if tail.size else vector
