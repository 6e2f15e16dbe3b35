"""Regularised transport as a source of columns for `Continuation`. A is built only for the working set.

Column i * n + j is arc (i, j). The objective is divided by `unit`, so that the arcs have curvature 1. Slack columns
follow the arcs:

- in unbalanced transport, two per node, for the positive and negative parts of its marginal's error;
- in partial transport, one per node, which is its arc to the dummy row or column.

Columns with zero curvature (the dummy arcs, and at reg = 0 all arcs) get a proximal term.
"""

import numpy as np

from ssnproj._kernels import Clock, Matrix, Priced, ScannedCosts, price_by_scan, price_by_search
from ssnproj.algorithms.semismooth.columns import distinct
from ssnproj.algorithms.semismooth.form import EqualityForm
from ssnproj.base.arrays import Indices, Mask, Vector
from ssnproj.base.tolerances import SMALL_ROWS, ZERO_PIVOT
from ssnproj.optimal_transport.memory import check_working_set, is_dense
from ssnproj.optimal_transport.problem import TransportProblem
from ssnproj.optimal_transport.routes import Routes

# Proximal weights, relative to the curvature of the other columns. A proximal iteration reduces the error by about this
# factor, but a small weight costs Newton steps. So that of the dummy arcs starts large and shrinks each iteration.
FIRST_DUMMY_WEIGHT, WEIGHT_REDUCTION, LAST_DUMMY_WEIGHT = 3e-2, 10, 1e-6
ARC_WEIGHT, MIN_ARC_WEIGHT = 1e-8, 10 * ZERO_PIVOT
MIN_SIGMA = 1e-30  # Pricing divides by sigma. This is small enough to act as zero, where only a ray is priced.
CUMSUM_RESOLUTION = 1e-10  # A smaller share of the mass may vanish in a cumulative sum.


class TransportColumns:
    def __init__(self, problem: TransportProblem, reg: float, threads: int, dummy_costs: Vector | None = None) -> None:
        self.problem, self.reg, self.threads = problem, reg, threads
        marginals = problem.marginals
        m, n = problem.shape
        self.unit = reg or _proximal_reg(problem)
        self.sums = np.concatenate([marginals.sums, marginals.dummies])
        self.rows = self.sums.size
        self.first_slack = m * n
        self.has_soft_rows = marginals.reg_m is not None
        per_node = 2 if self.has_soft_rows else int(marginals.mass is not None)
        self._slacks = m * n + np.arange(per_node * (m + n))
        self._dummy_costs = None if marginals.mass is None else dummy_costs
        self._dummy_weight = FIRST_DUMMY_WEIGHT
        self._centre: tuple[Indices, Vector] = np.zeros(0, np.int64), np.zeros(0)

    def seed(self, size: int) -> Indices:
        if isinstance(self.problem.cost, Routes) or is_dense(self.problem, self.reg):
            return self.everything()
        return self._with_slacks(self._initial_cells(size))

    def everything(self) -> Indices:
        return self._with_slacks(self._all_cells())

    def price(self, sigma: float, y: Vector, kept: Indices, quota: int, floor: float, clock: Clock) -> Priced:
        problem = self.problem
        scale = self.unit / max(sigma, MIN_SIGMA)
        search = scale * y[: sum(problem.shape)], kept, quota, scale * floor, self.threads, clock
        if isinstance(problem.kernel, ScannedCosts):
            return price_by_scan(problem.kernel, *search)
        return price_by_search(problem.kernel, problem.transposed_kernel, *search)

    def restrict(self, columns: Indices) -> EqualityForm:
        form = self.exact(columns)
        is_proximal = self.is_flat(columns)
        support, centre = self._centre
        if is_proximal.any():
            form.h[is_proximal] = self._dummy_weight if self.reg else 1.0
            _, at, within = np.intersect1d(columns, support, assume_unique=True, return_indices=True)
            form.q[at] -= form.h[at] * centre[within]
        return form

    def recentre(self, columns: Indices, x: Vector) -> None:
        moved = self.is_flat(columns) & (x > 0)
        self._centre = columns[moved], x[moved]
        self._dummy_weight = max(self._dummy_weight / WEIGHT_REDUCTION, LAST_DUMMY_WEIGHT)

    def is_flat(self, columns: Indices) -> Mask:
        return np.where(columns < self.first_slack, self.reg == 0, self.problem.marginals.mass is not None)

    def exact(self, columns: Indices) -> EqualityForm:
        """The problem restricted to these columns, without proximal terms. They must include the slacks."""
        check_working_set(columns.size, self.reg)
        cells = columns[: columns.size - self._slacks.size]
        reg_m = self.problem.marginals.reg_m
        size = columns.size
        h = np.where(self.is_flat(columns), 0.0, 1.0)
        q = np.zeros(size)
        q[: cells.size] = self.problem.kernel.at(cells) / self.unit
        if self._dummy_costs is not None:
            q[cells.size :] = self._dummy_costs / self.unit
        if reg_m is not None:
            h[cells.size :] = reg_m / self.unit
        # If the optimal cost is zero, the potentials vanish but their rounding error does not: give the scale a floor.
        least_scale = 0.0 if reg_m is None else SMALL_ROWS * float(self.sums.max())
        bounds = np.zeros(size), np.full(size, np.inf)
        return EqualityForm(self._matrix(cells), self.sums, h, q, *bounds, np.ones(self.rows), least_scale)

    def _matrix(self, cells: Indices) -> Matrix:
        m, n = self.problem.shape
        marginals = self.problem.marginals
        ends = np.empty((cells.size, 2), np.int32)
        i = cells // n
        ends[:, 0] = i
        ends[:, 1] = cells - i * n + m
        nodes = np.arange(m + n, dtype=np.int32)
        if marginals.mass is not None:
            ends = np.vstack([ends, np.column_stack([nodes, m + n + (nodes < m)])], dtype=np.int32)
        start = np.arange(0, ends.size + 1, 2, dtype=np.int32)
        index = ends.ravel()
        value = np.ones(ends.size)
        if marginals.reg_m is not None:
            start = np.append(start, ends.size + np.arange(1, 2 * nodes.size + 1, dtype=np.int32))
            index = np.append(index, [nodes, nodes])
            value = np.append(value, np.repeat([1.0, -1.0], nodes.size))
        return Matrix.from_columns(self.rows, start, index, value)

    def _with_slacks(self, cells: Indices) -> Indices:
        return np.append(cells[np.isfinite(self.problem.kernel.at(cells))], self._slacks)

    def _all_cells(self) -> Indices:
        problem = self.problem
        check_working_set(min(problem.cost._arc_count, self.first_slack), self.reg)
        if isinstance(problem.cost, Routes):
            return problem.cost._cells(problem.rows, problem.cols)
        return np.arange(self.first_slack)

    def _initial_cells(self, size: int) -> Indices:
        """A feasible support by the north-west corner rule, plus `size` cells sampled in proportion to mass."""
        source, target, n = self.problem.marginals.source, self.problem.marginals.target, self.problem.cols.size
        row_totals, col_totals = (np.cumsum(masses) / (masses.sum() or 1) for masses in (source, target))
        corners = np.concatenate([[0], row_totals[:-1], col_totals[:-1]])
        rng = np.random.default_rng(0)

        def draw(totals: Vector) -> Indices:
            places = np.concatenate([corners, np.sort(rng.random(size))])
            return np.searchsorted(totals, places, "right").clip(max=totals.size - 1)

        i, j = draw(row_totals), draw(col_totals)
        rng.shuffle(j[corners.size :])
        # Connect each node that is too light for the cumulative sums to the heaviest node on the other side.
        rows, columns = (np.flatnonzero(masses < CUMSUM_RESOLUTION * masses.sum()) for masses in (source, target))
        return distinct(np.concatenate([i * n + j, rows * n + target.argmax(), source.argmax() * n + columns]))


def _proximal_reg(problem: TransportProblem) -> float:
    """The arcs' proximal weight at reg = 0: small relative to the costs and reg_m, yet above the pivot tolerance."""
    marginals = problem.marginals
    assert marginals.reg_m is not None
    wanted = ARC_WEIGHT * min(marginals.reg_m, problem.spread / (marginals.sums.max() or 1))
    return max(wanted, MIN_ARC_WEIGHT * marginals.reg_m)
