"""Solves a QP that is a projection: reduce it, run the core, undo the reductions, and check the answer."""

import dataclasses
from time import perf_counter

import numpy as np

from .._kernels import Residuals, crossed_bounds, norm
from ..arrays import Indices, Vector
from ..core.monitor import Monitor, Poll
from ..core.outcome import Outcome, Stop
from ..core.problem import Problem
from ..core.setup import Setup
from ..core.strategy import Start, Strategy
from ..settings import Settings
from ..status import Status
from ..tolerances import INACCURATE
from . import verdict
from .metric import check_curvature
from .names import Blocks, name_rows, ranges
from .pipeline import Pipeline
from .qp import QP, Empty, scatter
from .recession import recession_problem
from .simplices import find_simplices
from .verdict import Solution

ATTEMPTS = 3  # A point that fails the check is given back to the core, which recomputes s from y.
GRADIENT_FLOOR = 1e-4  # Times the default tolerance, this is what the rounding error of x does to the gradient.


class Solver:
    """Keeps its set-up and its last solution, for the next problem that `fits`."""

    def __init__(
        self,
        settings: Settings,
        blocks: Blocks,
        keep_equalities: bool = False,
        simplex_rows: Indices | None = None,
    ) -> None:
        self.settings, self.blocks = settings, blocks
        self.pipeline = Pipeline(keep_equalities)
        self._simplex_rows = simplex_rows
        self.poll: Poll | None = None
        self._setup: Setup | None = None
        self._last: Start | None = None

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
            solution = self._crossed(qp) or self._unbounded(qp, monitor) or self._solve(qp, monitor, x0, y0)
        verdict.conclude(solution, monitor)
        return solution

    def _crossed(self, qp: QP) -> Solution | None:
        for lower, upper in ((qp.lower, qp.upper), (qp.low, qp.high)):
            if (crossed := crossed_bounds(lower, upper)).size:
                what = f"variables {ranges(crossed)}" if lower is qp.lower else name_rows(self.blocks, crossed)
                message = f"no value lies between the bounds of {what}"
                return verdict.without_point(qp, Status.infeasible, message, np.zeros(qp.A.rows))
        return None

    def _unbounded(self, qp: QP, monitor: Monitor) -> Solution | None:
        if (recession := recession_problem(qp)) is None:
            return None
        cone, flat = recession
        descent = Solver(self.settings, self.blocks)._solve(cone, monitor)
        if descent.status in (Status.iteration_limit, Status.time_limit):
            return verdict.without_point(qp, descent.status, descent.message)
        direction, size = descent.x, np.abs(descent.x).max()
        pull = (np.abs(cone.q) * np.abs(direction)).sum()
        if descent.status is not Status.optimal or not size > INACCURATE * np.abs(cone.q[direction != 0]).max(
            initial=0
        ):
            return None
        if not (cone.q * direction).sum() < -INACCURATE * pull:
            return None
        no_cost = dataclasses.replace(qp, q=np.where(qp.P.diagonal > 0, qp.q, 0))
        point = Solver(self.settings, self.blocks)._solve(no_cost, monitor)
        if point.status not in (Status.optimal, Status.inaccurate):
            return point
        message = "the objective falls without limit along the direction in the certificate"
        return verdict.without_point(qp, Status.unbounded, message, scatter(direction / size, flat, qp.A.cols))

    def _solve(self, qp: QP, monitor: Monitor, x0: Vector | None = None, y0: Vector | None = None) -> Solution:
        try:
            problem = self.pipeline.apply(qp)
        except Empty as empty:
            return self._infeasible(qp, empty.ray) or verdict.without_point(qp, Status.numerical_error, _UNPROVED)
        setup = self._set_up(problem)
        start, self._last = self._last, None
        if x0 is not None or y0 is not None:
            x0 = np.clip(np.zeros(qp.A.cols) if x0 is None else x0, qp.lower, qp.upper)
            start = self.pipeline.restrict(x0, np.zeros(qp.A.rows) if y0 is None else y0)
        monitor.b_norm = norm(problem.b)
        tolerance = self.settings.tolerance

        attempts = []
        for _ in range(ATTEMPTS):
            began = perf_counter()
            with setup.system.lock:
                outcome = Strategy(problem, setup, monitor, tolerance).solve(start)
            monitor.core_time += perf_counter() - began
            attempts.append(solution := self._judge(qp, problem, setup, outcome, monitor))
            if outcome.stop is not Stop.CONVERGED:
                break
            self._last = start = outcome.x.copy(), outcome.y.copy()
            if solution.status is Status.optimal:
                break
            if solution.status is Status.inaccurate and self._ray(outcome) is not None:
                break  # The set was shifted, so this is as near as any attempt can get.
            tolerance = tolerance.aim()
        return min(attempts, key=lambda attempt: _RANK[attempt.status])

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

    def _judge(self, qp: QP, problem: Problem, setup: Setup, outcome: Outcome, monitor: Monitor) -> Solution:
        ray = self._ray(outcome)
        if ray is not None and outcome.stop is Stop.RAY:
            return self._infeasible(qp, ray) or verdict.without_point(qp, Status.numerical_error, _UNPROVED)

        x, y = self.pipeline.undo(problem, outcome.x, outcome.y)
        point = qp.A, self._row_norm, qp.low, qp.high, qp.lower, qp.upper, qp.P.times(x), qp.q, x, y
        residuals = Residuals(*point, problem.least_scale, 0)
        eta = residuals.violation / (1 + monitor.b_norm)
        if self.settings.tolerance.error(residuals) > 1 and np.count_nonzero(qp.P.diagonal) < x.size:
            # In a lifted problem whose squares all vanish, so does every term of the gradient.
            n = self.pipeline.slacks.n
            floor = GRADIENT_FLOOR * (np.abs(outcome.x[:n]) / setup.d[:n]).max()
            residuals = Residuals(*point, problem.least_scale, floor)
        rounded = None if ray is None else name_rows(self.blocks, np.flatnonzero(ray))
        status, message = verdict.grade(residuals, self.settings.tolerance, rounded)
        if status is not Status.optimal and outcome.stop is Stop.LIMIT:
            status, message = verdict.at_limit(monitor)
        # If it took more than rounding to make the set nonempty, the certificate stands.
        too_far = status is Status.numerical_error and not verdict.nearly_met(residuals, self.settings.tolerance)
        if too_far and ray is not None and (empty := self._infeasible(qp, ray)):
            return empty
        return Solution(status, message, x, y, residuals.w, residuals.objective, eta, None, outcome.linearisation)

    def _infeasible(self, qp: QP, ray: Vector) -> Solution | None:
        if (certificate := verdict.proves_empty(qp, ray)) is None:
            return None
        message = f"no point within the bounds meets {name_rows(self.blocks, np.flatnonzero(certificate))}"
        return verdict.without_point(qp, Status.infeasible, message, certificate)


_UNPROVED = "the set seems to be empty, but the certificate failed its check"
_RANK = {status: rank for rank, status in enumerate(Status)}


def _kinds(qp: QP) -> list[np.ndarray]:
    limits = (qp.low, qp.high, qp.lower, qp.upper)
    return [qp.low == qp.high, (qp.q == 0) & (qp.P.diagonal == 0), *map(np.isinf, limits)]
