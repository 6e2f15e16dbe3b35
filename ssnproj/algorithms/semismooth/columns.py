"""Column generation: a source prices all columns, and extracts those of the working set."""

from typing import Protocol

import numpy as np

from ssnproj._kernels import Clock, Priced, price_columns
from ssnproj.algorithms.semismooth.form import EqualityForm
from ssnproj.base.arrays import Indices, Vector


class Columns(Protocol):
    rows: int
    first_slack: int
    """The columns from this one on are slacks: they are in the seed, and never leave."""
    has_soft_rows: bool
    """Whether the slacks let every row be violated at a penalty. The schedule then scales neither them nor the rows."""

    def seed(self, size: int) -> Indices:
        """About `size` columns, spread over the whole problem."""

    def price(self, sigma: float, y: Vector, kept: Indices, quota: int, floor: float, clock: Clock) -> Priced:
        """`kept`, and for each row the `quota` other columns with the highest scores, when projecting sigma * c."""

    def restrict(self, columns: Indices) -> EqualityForm:
        """The problem with all other columns at their lower bounds."""


class StoredColumns:
    """The columns of a problem that has curvature and a lower bound on all of them."""

    def __init__(self, problem: EqualityForm, d: Vector) -> None:
        self.problem, self.d = problem, d
        self.rows = problem.A.rows
        self.first_slack = problem.A.cols
        self.has_soft_rows = False
        self._c = -problem.q * d
        self._b = problem.b - problem.A.times(problem.lower) if problem.lower.any() else None

    def seed(self, size: int) -> Indices:
        return distinct(np.random.default_rng(0).integers(0, self.problem.A.cols, size))

    def price(self, sigma: float, y: Vector, kept: Indices, quota: int, floor: float, clock: Clock) -> Priced:
        return price_columns(self.problem.A, self._c, self.d, self.problem.lower, sigma, y, kept, quota, floor, clock)

    def restrict(self, columns: Indices) -> EqualityForm:
        p = self.problem
        A = p.A.take_columns(columns)
        lower = p.lower[columns]
        b = p.b if self._b is None else self._b + A.times(lower)
        return EqualityForm(A, b, p.h[columns], p.q[columns], lower, p.upper[columns], p.row_norm, p.least_scale)


def distinct(values: Indices) -> Indices:
    values = np.sort(values)
    return values[np.append(True, values[1:] != values[:-1])]
