"""A solve from end to end: reduce the problem, run its plan, and judge each offered point on the user's data."""

import contextlib
import dataclasses
from collections.abc import Iterator
from time import perf_counter

import numpy as np

from .._kernels import TimeUp, norm
from ..base.arrays import Indices, Vector
from ..base.monitor import Monitor, Poll
from ..base.names import Blocks
from ..base.qp import QP, Hessian
from ..base.threads import blas_threads
from ..judge import verdict
from ..judge.solution import Solution
from ..reading.convexity import is_semidefinite, not_convex
from ..reductions.pipeline import Pipeline
from ..reductions.reduction import Empty
from ..routes import plan
from ..routes.dense import DenseRoute
from ..routes.diagnosis import recession
from ..routes.outcome import Outcome, Point, Stop
from ..routes.strategy import Strategy
from ..settings import Settings
from ..status import Status
from .offers import Judge

THREADED = 3000  # With fewer entries, no product is large enough for BLAS to start its threads.
STALE = 100  # The multipliers of data this much larger may still be valid, but would drown the answer in rounding.


class Engine:
    """Keeps its set-up and its last solution, for the next problem that `fits`."""

    def __init__(
        self,
        settings: Settings,
        blocks: Blocks,
        *,
        simplex_rows: Indices | None = None,
        is_convex: bool = False,
        poll: Poll | None = None,
    ) -> None:
        """`simplex_rows` are those that the paper's iteration has in K. If it is None, they are looked for.

        With `is_convex`, P is known to be semidefinite, and is not checked.
        """
        self.settings, self.blocks, self.poll = settings, blocks, poll
        self._simplex_rows, self._is_convex = simplex_rows, is_convex
        self._first: QP | None = None
        self._planned_for = settings
        self._small: DenseRoute | None = None
        self._pipeline = Pipeline(keeps_rows=not settings.accelerate)
        self._strategy: Strategy | None = None
        self.last: Point | None = None
        """A copy of the last solution."""
        self._sizes = 0.0, 0.0  # Of its b and q.

    def fits(self, qp: QP) -> bool:
        """Whether qp differs from the first problem only in ways that the set-up does not depend on."""
        old = self._first
        if old is None or not (old.A.equals(qp.A) and old.P.equals(qp.P)):
            return False
        return (old.soft is None) == (qp.soft is None) and all(map(np.array_equal, _kinds(old), _kinds(qp)))

    def solve(self, qp: QP, started: float, x0: Vector | None = None, y0: Vector | None = None) -> Solution:
        """`started` is when the user's call began, on the clock of `perf_counter`."""
        if self._first is not None and not (self._planned_for == self.settings and self.fits(qp)):
            is_alike = (self._first.A.rows, self._first.A.cols) == (qp.A.rows, qp.A.cols)
            self.last = self.last if is_alike else None
            self._is_convex &= self._first.P.equals(qp.P)
            self._first = self._strategy = None
            self._pipeline = Pipeline(keeps_rows=not self.settings.accelerate)
        self._planned_for = self.settings
        monitor = Monitor(self.settings, started, self.poll)
        monitor.announce(qp.A.cols, qp.A.rows)
        is_large = qp.A.entries + (qp.P.matrix.entries if qp.P.matrix else 0) > THREADED
        threads = blas_threads(self.settings.thread_count) if is_large else contextlib.nullcontext()
        with threads, np.errstate(all="ignore"):  # Overflow shows in the status.
            solution = verdict.crossed(qp, self.blocks) or self._solve(qp, monitor, self._start(qp, monitor, x0, y0))
        if solution.status in (Status.optimal, Status.inaccurate):
            self.last = solution.x.copy(), solution.y.copy()
        solution.conclude(monitor)
        return solution

    def _solve(self, qp: QP, monitor: Monitor, start: Point | None) -> Solution:
        if not qp.A.cols:
            return verdict.without_variables(qp, self.blocks)
        judge = Judge(qp, self.blocks, monitor)
        may_be_unbounded = True
        try:
            for outcome, pipeline in self._outcomes(qp, monitor, start):
                if judge.is_content(outcome, pipeline) or monitor.limit():
                    break
                if outcome.stop is Stop.SUSPECT and may_be_unbounded:
                    may_be_unbounded = False
                    if solution := self._unbounded(qp, monitor):
                        return solution
        except Empty as empty:
            return verdict.empty(qp, self.blocks, empty.ray)
        except TimeUp:
            pass
        return judge.solution()

    def _outcomes(self, qp: QP, monitor: Monitor, start: Point | None) -> Iterator[tuple[Outcome, Pipeline | None]]:
        if self._first is None:
            self._first = qp
            self._small = DenseRoute(qp) if plan.is_solved_as_it_stands(qp, self.settings) else None
        if self._small is not None:
            monitor.announce_plan(plan.SMALL)
            for outcome in _timed(self._small.outcomes(qp, start, monitor), monitor):
                yield outcome, None

        self._is_convex = self._is_convex or is_semidefinite(qp.P, monitor.clock)
        if not self._is_convex:
            raise not_convex()
        pipeline = self._pipeline
        reduced = pipeline.apply(qp)
        if self._strategy is None or (pipeline.reductions and not self._strategy.fits(reduced)):
            self._strategy = Strategy(
                reduced, monitor, may_pivot=self._small is None, simplex_rows=self._reduced_simplex_rows(qp)
            )
        monitor.announce_plan(self._strategy.plan)
        start = None if start is None else pipeline.restrict(*start)
        for outcome in _timed(self._strategy.outcomes(reduced, start, monitor), monitor):
            yield outcome, pipeline

    def _start(self, qp: QP, monitor: Monitor, x0: Vector | None, y0: Vector | None) -> Point | None:
        monitor.b_norm = norm(np.where(qp.low == qp.high, qp.low, 0))
        last = self.last
        self.last = None
        last_sizes = self._sizes
        self._sizes = monitor.b_norm, norm(qp.q)
        if x0 is not None or y0 is not None:
            x, y = qp.origin()
            if x0 is not None:
                x = np.clip(x0, qp.lower, qp.upper)
            return x, y if y0 is None else y0
        is_stale = last_sizes[0] > STALE * self._sizes[0] or last_sizes[1] > STALE * self._sizes[1]
        return None if is_stale else last

    def _reduced_simplex_rows(self, qp: QP) -> Indices | None:
        if self._simplex_rows is None or self.settings.accelerate:
            return None
        is_simplex = np.zeros(qp.A.rows)
        is_simplex[self._simplex_rows] = 1
        return np.flatnonzero(self._pipeline.restrict(qp.q, is_simplex)[1])

    def _unbounded(self, qp: QP, monitor: Monitor) -> Solution | None:
        """None if the objective is bounded below."""
        if not recession.may_be_unbounded(qp):
            return None

        def solve(part: QP) -> Solution:
            with monitor.aside("feasibility"):
                return Engine(self.settings, self.blocks)._solve(part, monitor, None)

        descent = solve(recession.steepest_recession(qp))
        if descent.status is not Status.optimal or not recession.is_descent(qp, descent.x):
            return None
        point = solve(dataclasses.replace(qp, P=Hessian(np.ones(qp.A.cols)), q=np.zeros(qp.A.cols)))
        if point.status not in (Status.optimal, Status.inaccurate):
            return point if point.status is Status.infeasible else None
        message = "the objective falls without limit along the direction in the certificate"
        return Solution.without_point(qp, Status.unbounded, message, descent.x / np.abs(descent.x).max())


def _timed(outcomes: Iterator[Outcome], monitor: Monitor) -> Iterator[Outcome]:
    """Counts the time that the routes take as that of the iteration."""
    with contextlib.suppress(StopIteration):
        while True:
            began = perf_counter()
            try:
                outcome = next(outcomes)
            finally:
                monitor.core_time += perf_counter() - began
            yield outcome


def _kinds(qp: QP) -> list[np.ndarray]:
    limits = (qp.low, qp.high, qp.lower, qp.upper)
    return [qp.low == qp.high, np.sign(qp.q) * (qp.P.diagonal == 0), *map(np.isinf, limits)]
