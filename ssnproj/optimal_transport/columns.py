"""The cells of a table as the columns of a projection, for `Continuation`. A is built only for a working set.

The objective is divided by `unit`, so that a cell has the curvature 1. The cells are followed by slacks:

- in unbalanced transport, two a line, for an error of either sign;
- in partial transport, one a line, which is its route to the spare row or column.

Columns without curvature, which are the spare routes and at reg = 0 the cells, get a proximal term.
"""

import numpy as np

from ssnproj._kernels import Clock, Matrix, Priced, ScannedCosts, price_by_scan, price_by_search
from ssnproj.algorithms.semismooth.columns import distinct
from ssnproj.algorithms.semismooth.form import EqualityForm
from ssnproj.base.arrays import Indices, Mask, Vector
from ssnproj.base.tolerances import SMALL_ROWS, ZERO_PIVOT
from ssnproj.optimal_transport.memory import check_working_set, is_dense
from ssnproj.optimal_transport.problem import Table
from ssnproj.optimal_transport.routes import Routes

# The weights of the proximal terms, against the curvature beside them. A round gains about this factor, but the Newton
# steps are more. So the spare routes start stiff, and are eased by a factor each round as they come into place.
FIRST_SPARE_CURVATURE, EASING, LAST_SPARE_CURVATURE = 3e-2, 10, 1e-6
CELL_CURVATURE, LEAST_CELL_CURVATURE = 1e-8, 10 * ZERO_PIVOT
LEAST_SIGMA = 1e-30  # Searches divide by sigma. At this one, as at zero, the costs are lost beside a ray.
LOST_IN_TOTALS = 1e-10  # A running total cannot be trusted to show a smaller share of the mass.


class TableColumns:
    def __init__(self, table: Table, reg: float, threads: int, spare_costs: Vector | None = None) -> None:
        self.table, self.reg, self.threads = table, reg, threads
        marginals = table.marginals
        m, n = table.shape
        self.unit = reg or _proximal_reg(table)
        self.sums = np.concatenate([marginals.sums, marginals.spares])
        self.rows = self.sums.size
        self.first_slack = m * n
        self.has_soft_rows = marginals.reg_m is not None
        per_line = 2 if self.has_soft_rows else int(marginals.mass is not None)
        self._slacks = m * n + np.arange(per_line * (m + n))
        self._spare_costs = None if marginals.mass is None else spare_costs
        self._spare_curvature = FIRST_SPARE_CURVATURE
        self._centre: tuple[Indices, Vector] = np.zeros(0, np.int64), np.zeros(0)

    def seed(self, size: int) -> Indices:
        if isinstance(self.table.cost, Routes) or is_dense(self.table, self.reg):
            return self.everything()
        return self._with_slacks(self._spread_cells(size))

    def everything(self) -> Indices:
        return self._with_slacks(self._all_cells())

    def price(self, sigma: float, y: Vector, kept: Indices, quota: int, floor: float, clock: Clock) -> Priced:
        table = self.table
        scale = self.unit / max(sigma, LEAST_SIGMA)
        search = scale * y[: sum(table.shape)], kept, quota, scale * floor, self.threads, clock
        if isinstance(table.kernel, ScannedCosts):
            return price_by_scan(table.kernel, *search)
        return price_by_search(table.kernel, table.transposed_kernel, *search)

    def restrict(self, columns: Indices) -> EqualityForm:
        problem = self.exact(columns)
        flat = self.is_flat(columns)
        support, centre = self._centre
        if flat.any():
            problem.h[flat] = self._spare_curvature if self.reg else 1.0
            _, at, within = np.intersect1d(columns, support, assume_unique=True, return_indices=True)
            problem.q[at] -= problem.h[at] * centre[within]
        return problem

    def recentre(self, columns: Indices, x: Vector) -> None:
        moved = self.is_flat(columns) & (x > 0)
        self._centre = columns[moved], x[moved]
        self._spare_curvature = max(self._spare_curvature / EASING, LAST_SPARE_CURVATURE)

    def is_flat(self, columns: Indices) -> Mask:
        return np.where(columns < self.first_slack, self.reg == 0, self.table.marginals.mass is not None)

    def exact(self, columns: Indices) -> EqualityForm:
        """The problem on these columns, without proximal terms. They must include the slacks."""
        check_working_set(columns.size, self.reg)
        cells = columns[: columns.size - self._slacks.size]
        reg_m = self.table.marginals.reg_m
        size = columns.size
        h = np.where(self.is_flat(columns), 0.0, 1.0)
        q = np.zeros(size)
        q[: cells.size] = self.table.kernel.at(cells) / self.unit
        if self._spare_costs is not None:
            q[cells.size :] = self._spare_costs / self.unit
        if reg_m is not None:
            h[cells.size :] = reg_m / self.unit
        # If all the mass can move for nothing, the potentials vanish, but their rounding error does not.
        least_scale = 0.0 if reg_m is None else SMALL_ROWS * float(self.sums.max())
        bounds = np.zeros(size), np.full(size, np.inf)
        return EqualityForm(self._matrix(cells), self.sums, h, q, *bounds, np.ones(self.rows), least_scale)

    def _matrix(self, cells: Indices) -> Matrix:
        m, n = self.table.shape
        marginals = self.table.marginals
        ends = np.empty((cells.size, 2), np.int32)
        i = cells // n
        ends[:, 0] = i
        ends[:, 1] = cells - i * n + m
        lines = np.arange(m + n, dtype=np.int32)
        if marginals.mass is not None:
            ends = np.vstack([ends, np.column_stack([lines, m + n + (lines < m)])], dtype=np.int32)
        start = np.arange(0, ends.size + 1, 2, dtype=np.int32)
        index = ends.ravel()
        value = np.ones(ends.size)
        if marginals.reg_m is not None:
            start = np.append(start, ends.size + np.arange(1, 2 * lines.size + 1, dtype=np.int32))
            index = np.append(index, [lines, lines])
            value = np.append(value, np.repeat([1.0, -1.0], lines.size))
        return Matrix.from_columns(self.rows, start, index, value)

    def _with_slacks(self, cells: Indices) -> Indices:
        return np.append(cells[np.isfinite(self.table.kernel.at(cells))], self._slacks)

    def _all_cells(self) -> Indices:
        table = self.table
        check_working_set(min(table.cost._routes, self.first_slack), self.reg)
        if isinstance(table.cost, Routes):
            return table.cost._cells(table.down, table.across)
        return np.arange(self.first_slack)

    def _spread_cells(self, size: int) -> Indices:
        """The north-west corner rule, which meets the sums, and cells drawn in proportion to the masses."""
        source, target, n = self.table.marginals.source, self.table.marginals.target, self.table.across.size
        down, across = (np.cumsum(masses) / (masses.sum() or 1) for masses in (source, target))
        corners = np.concatenate([[0], down[:-1], across[:-1]])
        rng = np.random.default_rng(0)

        def lines(totals: Vector) -> Indices:
            places = np.concatenate([corners, np.sort(rng.random(size))])
            return np.searchsorted(totals, places, "right").clip(max=totals.size - 1)

        i, j = lines(down), lines(across)
        rng.shuffle(j[corners.size :])
        # The lines that the totals lose get a cell in the heaviest line across.
        rows, columns = (np.flatnonzero(masses < LOST_IN_TOTALS * masses.sum()) for masses in (source, target))
        return distinct(np.concatenate([i * n + j, rows * n + target.argmax(), source.argmax() * n + columns]))


def _proximal_reg(table: Table) -> float:
    """Small beside the costs and beside the curvature of the marginals, but not so small that W would seem singular."""
    marginals = table.marginals
    assert marginals.reg_m is not None
    wanted = CELL_CURVATURE * min(marginals.reg_m, table.spread / (marginals.sums.max() or 1))
    return max(wanted, LEAST_CELL_CURVATURE * marginals.reg_m)
