"""Sources of columns for a working set. All that they do is price every column, and extract some."""

from typing import Protocol

import numpy as np

from ..._kernels import Clock, Matrix, Priced, price_columns, price_table
from ...arrays import Indices, Vector
from ..dual.problem import Problem


class Columns(Protocol):
    rows: int

    def seed(self, size: int) -> Indices:
        """About `size` columns, spread over the whole problem."""

    def price(self, sigma: float, y: Vector, kept: Indices, quota: int, floor: float, clock: Clock) -> Priced:
        """`kept`, and each row's `quota` other columns that are nearest to being free, for the point sigma * c."""

    def restrict(self, columns: Indices) -> Problem:
        """The problem with all other columns at their lower bounds."""


class StoredColumns:
    """The columns of a problem that has curvature and a lower bound on all of them."""

    @staticmethod
    def suit(problem: Problem) -> bool:
        """Columns cannot rest on bounds so far away that b would lose its digits to them."""
        return bool(
            np.isfinite(problem.lower).all()
            and problem.A.times(np.abs(problem.lower), 1).max() <= 100 * np.abs(problem.b).max()
        )

    def __init__(self, problem: Problem, d: Vector) -> None:
        self.problem, self.d = problem, d
        self.rows = problem.A.rows
        self._c = -problem.q * d
        self._b = problem.b - problem.A.times(problem.lower) if problem.lower.any() else None

    def seed(self, size: int) -> Indices:
        return _distinct(np.random.default_rng(0).integers(0, self.problem.A.cols, size))

    def price(self, sigma: float, y: Vector, kept: Indices, quota: int, floor: float, clock: Clock) -> Priced:
        return price_columns(self.problem.A, self._c, self.d, self.problem.lower, sigma, y, kept, quota, floor, clock)

    def restrict(self, columns: Indices) -> Problem:
        p = self.problem
        A, lower = p.A.take_columns(columns), p.lower[columns]
        b = p.b if self._b is None else self._b + A.times(lower)
        return Problem(A, b, p.h[columns], p.q[columns], lower, p.upper[columns], p.row_norm, p.least_scale)


class TableColumns:
    """The nearest table to `factor * table` that is nonnegative and has the given sums. A is never built."""

    def __init__(self, table: Vector, factor: float, sums: Vector) -> None:
        self.table, self.factor, self.sums = table, factor, sums
        self.rows = sums.size

    def seed(self, size: int) -> Indices:
        """The north-west corner rule, which meets the sums, and entries drawn in proportion to the masses."""
        m, n = self.table.shape
        down, across = np.cumsum(self.sums[:m]), np.cumsum(self.sums[m:])
        corners, rng = np.concatenate([[0], down[:-1], across[:-1]]), np.random.default_rng(0)

        def lines(totals: Vector) -> Indices:
            places = np.concatenate([corners, np.sort(rng.random(size)) * totals[-1]])
            return np.searchsorted(totals, places, "right").clip(max=totals.size - 1)

        i, j = lines(down), lines(across)
        rng.shuffle(j[corners.size :])
        # The running totals lose the tiniest masses. Those lines get a cell in the heaviest line across.
        tiny = np.flatnonzero(self.sums < 1e-10 * down[-1])
        rescued = tiny[tiny < m] * n + self.sums[m:].argmax(), self.sums[:m].argmax() * n + tiny[tiny >= m] - m
        columns = _distinct(np.concatenate([i * n + j, *rescued]))
        return columns[np.isfinite(self.table.ravel()[columns])]

    def price(self, sigma: float, y: Vector, kept: Indices, quota: int, floor: float, clock: Clock) -> Priced:
        return price_table(self.table, sigma * self.factor, y, kept, quota, floor, clock)

    def restrict(self, columns: Indices) -> Problem:
        (m, n), size = self.table.shape, columns.size
        ends = np.empty((size, 2), np.int32)
        ends[:, 0] = i = columns // n
        ends[:, 1] = columns - i * n + m
        A = Matrix.from_columns(m + n, np.arange(0, 2 * size + 1, 2, dtype=np.int32), ends.ravel(), np.ones(2 * size))
        q = -self.factor * self.table.ravel()[columns]
        return Problem(A, self.sums, np.ones(size), q, np.zeros(size), np.full(size, np.inf), np.ones(m + n))


def _distinct(values: Indices) -> Indices:
    values = np.sort(values)
    return values[np.append(True, values[1:] != values[:-1])]
