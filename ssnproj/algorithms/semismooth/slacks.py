"""From the standard form to that of the paper: each inequality becomes an equality with a bounded slack."""

import numpy as np

from ssnproj._kernels import active_multipliers, add_slacks, least_scale
from ssnproj.algorithms.semismooth.form import EqualityForm
from ssnproj.base.arrays import Vector
from ssnproj.problem.form import Problem


class Slacks:
    def __init__(self, qp: Problem) -> None:
        self.n = qp.n
        self.rows = (qp.low != qp.high).nonzero()[0]
        self.A = qp.A.with_slacks(self.rows) if self.rows.size else qp.A
        self.h = np.zeros(self.A.cols)
        self.h[: self.n] = qp.P.diagonal
        self.row_norm = qp.A.row_norms()

    def apply(self, qp: Problem) -> EqualityForm:
        b, q, lower, upper = qp.low, qp.q, qp.lower, qp.upper
        floor = least_scale(qp)
        if self.rows.size:
            b, q, lower, upper = add_slacks(self.rows, qp.low, qp.high, q, lower, upper)
        return EqualityForm(self.A, b, self.h, q, lower, upper, self.row_norm, floor)

    def extend(self, qp: Problem, x: Vector, y: Vector) -> tuple[Vector, Vector]:
        if not self.rows.size:
            return x, y
        return np.append(x, np.clip(qp.A.times(x), qp.low, qp.high)[self.rows]), y

    def strip(self, problem: EqualityForm, x: Vector, y: Vector) -> tuple[Vector, Vector]:
        return x[: self.n], active_multipliers(self.rows, problem.lower, problem.upper, x, y)
