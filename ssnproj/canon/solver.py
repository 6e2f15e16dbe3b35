"""Solves a QP that is a projection: reduce it, run the core, undo the reductions, and check the answer."""

from time import perf_counter

import numpy as np

from .._kernels import norm
from ..arrays import Indices, Vector
from ..core.dual.problem import Problem
from ..core.dual.setup import Setup
from ..core.monitor import Monitor, Poll
from ..core.outcome import Outcome, Stop
from ..core.strategy import Start, Strategy
from ..settings import Settings
from ..status import Status
from . import verdict
from .metric import check_curvature
from .names import Blocks, name_rows
from .pipeline import Pipeline
from .qp import QP, Empty
from .recession import unbounded
from .simplices import find_simplices
from .solution import Solution

ATTEMPTS = 3  # A point that fails the check goes back to the core, which recomputes s from y, and then starts over.
STALE = 100  # The multipliers of data this much larger may still be valid, but would drown the answer in rounding.


class Solver:
    """Keeps its set-up and its last solution, for the next problem that `fits`."""

    def __init__(
        self, settings: Settings, blocks: Blocks, keep_equalities: bool = False, simplex_rows: Indices | None = None
    ) -> None:
        self.settings, self.blocks = settings, blocks
        self.pipeline = Pipeline(keep_equalities)
        self._simplex_rows = simplex_rows
        self.poll: Poll | None = None
        self._setup: Setup | None = None
        self._last: Start | None = None
        self._sizes = 0.0, 0.0  # Of the last b and q.

    def __reduce__(self) -> tuple[type["Solver"], tuple[object, ...]]:
        """The set-up is only a cache, and is left behind."""
        return Solver, (self.settings, self.blocks, self.pipeline.keep_equalities, self._simplex_rows)

    def fits(self, qp: QP) -> bool:
        """Whether qp differs from the last problem only in ways that the set-up does not depend on."""
        if not self.pipeline.stages:
            return False
        old = self.pipeline.stages[0]
        same_kinds = (np.array_equal(a, b) for a, b in zip(_kinds(old), _kinds(qp), strict=True))
        return old.A.equals(qp.A) and old.P.equals(qp.P) and all(same_kinds)

    def solve(self, qp: QP, started: float, x0: Vector | None = None, y0: Vector | None = None) -> Solution:
        """`started` is when the user's call began, on the clock of `perf_counter`."""
        check_curvature(qp.P)
        monitor = Monitor(self.settings, started, self.poll)
        monitor.announce(qp.A.cols, qp.A.rows)
        with np.errstate(all="ignore"):  # Overflow shows in the status.
            solution = (
                verdict.crossed(qp, self.blocks)
                or unbounded(qp, lambda part: Solver(self.settings, self.blocks)._solve(part, monitor))
                or self._solve(qp, monitor, x0, y0)
            )
        solution.conclude(monitor)
        return solution

    def _solve(self, qp: QP, monitor: Monitor, x0: Vector | None = None, y0: Vector | None = None) -> Solution:
        try:
            problem = self.pipeline.apply(qp)
        except Empty as empty:
            return verdict.empty(qp, self.blocks, empty.ray)
        setup, start = self._set_up(problem), self._start(qp, problem, x0, y0)
        monitor.b_norm, tolerance = self._sizes[0], self.settings.tolerance

        attempts = []
        for attempt in range(ATTEMPTS):
            began = perf_counter()
            with setup.system.lock:
                outcome = Strategy(problem, setup, monitor, tolerance).solve(start, cautious=attempt == ATTEMPTS - 1)
            monitor.core_time += perf_counter() - began
            attempts.append(solution := self._judge(qp, problem, outcome, monitor))
            if outcome.stop is not Stop.CONVERGED:
                break
            self._last = start = outcome.x.copy(), outcome.y  # The caller gets x itself.
            if solution.status is Status.optimal:
                return solution
            if solution.status is Status.inaccurate and self._ray(outcome) is not None:
                break  # The set was shifted, so this is as near as any attempt can get.
            tolerance = self.settings.tolerance.aim() if attempt == 0 else self.settings.tolerance
        return min(attempts, key=lambda solution: _RANK[solution.status])

    def _start(self, qp: QP, problem: Problem, x0: Vector | None, y0: Vector | None) -> Start | None:
        last, self._last = self._last, None
        last_sizes, self._sizes = self._sizes, (norm(problem.b), norm(problem.q))
        if x0 is not None or y0 is not None:
            x0 = np.clip(np.zeros(qp.A.cols) if x0 is None else x0, qp.lower, qp.upper)
            return self.pipeline.restrict(x0, np.zeros(qp.A.rows) if y0 is None else y0)
        if last is None or any(old > STALE * new for old, new in zip(last_sizes, self._sizes, strict=True)):
            return None
        return last

    def _set_up(self, problem: Problem) -> Setup:
        if self._setup is None:
            simplex_rows = None
            if self._simplex_rows is not None:
                simplex_rows = np.flatnonzero(np.isin(self.pipeline.kept_rows, self._simplex_rows))
            elif not (self.settings.accelerate or self.pipeline.keep_equalities):
                simplex_rows = find_simplices(problem)  # The paper's iteration has them in K.
            self._setup = Setup(problem.A, problem.h, simplex_rows, self.settings)
            unchanged = not self.pipeline.reductions
            self._row_norm = problem.row_norm if unchanged else self.pipeline.stages[0].A.row_norms()
        return self._setup

    def _ray(self, outcome: Outcome) -> Vector | None:
        return self.pipeline.conflict() if outcome.ray is None else self.pipeline.undo_ray(outcome.ray)

    def _judge(self, qp: QP, problem: Problem, outcome: Outcome, monitor: Monitor) -> Solution:
        ray, tolerance = self._ray(outcome), self.settings.tolerance
        if ray is not None and outcome.stop is Stop.RAY:
            return verdict.empty(qp, self.blocks, ray)

        floors = problem.least_scale, self.pipeline.least_gradient(problem, outcome.x)
        x, y = self.pipeline.undo(problem, outcome.x, outcome.y)
        x, y, residuals = verdict.check(qp, self._row_norm, x, y, floors, tolerance)
        rounded = None if ray is None else name_rows(self.blocks, np.flatnonzero(ray))
        status, message = verdict.grade(residuals, tolerance, rounded)
        if status is not Status.optimal and outcome.stop is Stop.LIMIT:
            status, message = verdict.at_limit(monitor)
        elif status is Status.numerical_error and ray is not None and not verdict.nearly_met(residuals, tolerance):
            return verdict.empty(qp, self.blocks, ray)  # It took more than rounding to make the set nonempty.
        eta = monitor.eta(residuals.violation)
        return Solution(status, message, x, y, residuals.w, residuals.objective, eta, None, outcome.linearisation)


_RANK = {status: rank for rank, status in enumerate(Status)}


def _kinds(qp: QP) -> list[np.ndarray]:
    limits = (qp.low, qp.high, qp.lower, qp.upper)
    return [qp.low == qp.high, np.sign(qp.q) * (qp.P.diagonal == 0), *map(np.isinf, limits)]
