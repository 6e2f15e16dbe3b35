"""From the standard form to that of the paper: an inequality becomes a'x - s = 0 with low <= s <= high."""

import numpy as np

from ssnproj._kernels import least_scale, natural_units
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

    def weights(self, qp: Problem) -> Vector:
        """h. A linear program has none from which its columns could take their units, and gets those of its scaling."""
        if qp.linear < qp.n:
            return self.h
        units = natural_units(qp)
        return np.append(units[: qp.n], 1 / units[qp.n :][self.rows])

    def apply(self, qp: Problem) -> EqualityForm:
        b, q, lower, upper = qp.low, qp.q, qp.lower, qp.upper
        floor = least_scale(qp)
        if self.rows.size:
            b, q = np.where(qp.low == qp.high, b, 0), np.concatenate([q, np.zeros(self.rows.size)])
            lower, upper = np.concatenate([lower, qp.low[self.rows]]), np.concatenate([upper, qp.high[self.rows]])
        return EqualityForm(self.A, b, self.h, q, lower, upper, self.row_norm, floor)

    def extend(self, qp: Problem, x: Vector, y: Vector) -> tuple[Vector, Vector]:
        if not self.rows.size:
            return x, y
        return np.append(x, np.clip(qp.A.times(x), qp.low, qp.high)[self.rows]), y

    def strip(self, problem: EqualityForm, x: Vector, y: Vector) -> tuple[Vector, Vector]:
        """Without the slacks, and with zero for each multiplier whose slack is not on the bound that its sign names."""
        if not self.rows.size:
            return x, y
        bounds = np.where(y[self.rows] > 0, problem.lower[self.n :], problem.upper[self.n :])
        y = y.copy()
        y[self.rows[x[self.n :] != bounds]] = 0
        return x[: self.n], y
