"""The nearest nonnegative table with given row and column sums, solved without building A."""

from time import perf_counter

import numpy as np

from ..arrays import Indices, Vector
from ..canon import verdict
from ..canon.inputs import check_size
from ..canon.names import name_rows
from ..canon.qp import scatter
from ..canon.solution import Solution
from ..core.dual.problem import Problem
from ..core.dual.setup import Setup
from ..core.monitor import Monitor
from ..core.outcome import Outcome, Stop
from ..core.strategy import Strategy
from ..core.wide.columns import TableColumns
from ..core.wide.continuation import Continuation
from ..settings import Settings
from ..status import Status


class Table:
    """Projects factor * values. Rows and columns without mass hold nothing, and are left out."""

    def __init__(self, values: Vector, factor: float, source: Vector, target: Vector) -> None:
        self.values, self.factor, self.sums = values, factor, np.concatenate([source, target])
        self.down, self.across, self.rows = np.flatnonzero(source), np.flatnonzero(target), np.flatnonzero(self.sums)
        self._offset = 0.0
        self.blocks = [("the table", source.size), ("its transpose", target.size)]

    def solve(self, settings: Settings, started: float) -> tuple[Solution, tuple[Indices, Indices]]:
        """The solution, with x on the cells whose rows and columns are returned beside it."""
        monitor = Monitor(settings, started)
        monitor.announce(self.values.size, self.sums.size)
        monitor.b_norm = float(np.linalg.norm(self.sums))
        with np.errstate(all="ignore"):
            if self.rows.size:
                outcome, problem, columns = self._iterate(monitor)
                solution = self._judge(outcome, problem, monitor)
            else:
                columns, nothing = self.rows, np.zeros(0)
                solution = Solution(
                    Status.optimal, "there is no mass", nothing, self._potentials(nothing), nothing, 0, 0
                )
        solution.conclude(monitor)
        i, j = np.divmod(columns, max(self.across.size, 1))
        return solution, (self.down[i], self.across[j])

    def _iterate(self, monitor: Monitor) -> tuple[Outcome, Problem, Indices]:
        whole = self.rows.size == self.sums.size
        table = np.ascontiguousarray(self.values if whole else self.values[np.ix_(self.down, self.across)])
        # A constant changes only the potentials. Within a factor of two it comes off exactly, and saves its digits.
        least, most = table.min(), table.max()
        if 0 < most <= 2 * least < np.inf or -np.inf < 2 * most <= least < 0:
            is_ours = not np.may_share_memory(table, self.values)
            table, self._offset = np.subtract(table, least, out=table if is_ours else None), least
        source, settings = TableColumns(table, self.factor, self.sums[self.rows]), monitor.settings
        began = perf_counter()
        if settings.accelerate:
            loop = Continuation(source, monitor, settings.tolerance)
            outcome, problem, columns = loop.solve(), loop.problem, loop.columns
        else:
            check_size("without `accelerate`, the table", 2 * table.size)
            columns = np.flatnonzero(np.isfinite(table))
            problem = source.restrict(columns)
            setup = Setup(problem.A, problem.h, None, settings)
            outcome = Strategy(problem, setup, monitor, settings.tolerance).solve(None)
        monitor.core_time = perf_counter() - began
        return outcome, problem, columns

    def _judge(self, outcome: Outcome, problem: Problem, monitor: Monitor) -> Solution:
        """The working set is checked here. That no other cell has mass or blocks a ray, a full pass has shown."""
        rows = None if outcome.ray is None else name_rows(self.blocks, self.rows[outcome.ray != 0])
        if outcome.stop is Stop.RAY and outcome.ray is not None:
            certificate = np.full(self.sums.size, -1.0)
            certificate[self.rows] = outcome.ray / np.abs(outcome.ray).max()
            message = f"the allowed routes cannot carry the sums of {rows}"
            x, y = np.zeros(outcome.x.size), np.full(self.sums.size, np.nan)
            return Solution(Status.infeasible, message, x, y, x, np.inf, certificate=certificate)
        residuals = problem.residuals(outcome.x, outcome.y)
        status, message = verdict.grade(residuals, monitor.settings.tolerance, rows)
        if outcome.stop is Stop.LIMIT:
            status, message = verdict.at_limit(monitor)
        elif outcome.stop is Stop.STALLED and monitor.settings.accelerate:
            status, message = Status.numerical_error, "progress stopped before every cell was checked"
        eta, y = monitor.eta(residuals.violation), self._potentials(outcome.y)
        return Solution(
            status, message, outcome.x, y, residuals.w, residuals.objective, eta, None, outcome.linearisation
        )

    def _potentials(self, y: Vector) -> Vector:
        """A line without mass gets the largest potential that leaves it empty."""
        full, m = scatter(y, self.rows, self.sums.size), len(self.values)
        f, g = full[:m], full[m:]
        f -= self.factor * self._offset
        for i in np.flatnonzero(self.sums[:m] == 0):
            f[i] = -(self.factor * self.values[i] + g).max()
        for j in np.flatnonzero(self.sums[m:] == 0):
            g[j] = -(self.factor * self.values[:, j] + f).max()
        return np.where(np.isinf(full), 0, full)
