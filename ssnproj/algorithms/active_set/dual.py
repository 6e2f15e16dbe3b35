"""The route of small dense problems. `cpp/dense/active_set.hpp` describes the method."""

from collections.abc import Iterator
from time import perf_counter

from ssnproj._kernels import ArrayDoor, Condensed, DenseEnd, DenseRule, TimeUp
from ssnproj.base.tolerances import CANCELLED, NEARLY_FEASIBLE
from ssnproj.monitor.history import PIVOT_BYTES, History, Pivots
from ssnproj.monitor.monitor import WARM_START, Monitor
from ssnproj.problem.form import Problem
from ssnproj.problem.inputs import READER
from ssnproj.settings import Settings
from ssnproj.status import Status
from ssnproj.termination import farkas
from ssnproj.termination.candidate import Outcome, Point, Stop
from ssnproj.termination.solution import Solution
from ssnproj.termination.statuses import OPTIMAL

STAGE = "active set"
SHORTEST_TIME_LIMIT = 1e-3  # The engine does not look at the clock in solves that are shorter.

_STOPS = {DenseEnd.OPTIMAL: Stop.CONVERGED, DenseEnd.LIMIT: Stop.LIMIT, DenseEnd.UNUSUAL: Stop.STALLED}
_OPTIMAL, _SOLVED = DenseEnd.OPTIMAL, Status.optimal  # Looking a member up takes as long as a pivot.


def dense_rule(settings: Settings, steps_taken: int = 0) -> DenseRule:
    return DenseRule(settings.tolerance, CANCELLED, NEARLY_FEASIBLE, settings.max_iter - steps_taken)


def unwatched_rule(settings: Settings) -> DenseRule | None:
    """For a solve that goes from the data to its checked answer in one call. None if the settings need a monitor."""
    is_watched = settings.verbose or settings.callback is not None or settings.time_limit < SHORTEST_TIME_LIMIT
    return None if is_watched or not (settings.accelerate and settings.is_default_method) else dense_rule(settings)


def array_door(settings: Settings) -> ArrayDoor | None:
    """That call, from a host's own arrays."""
    rule = unwatched_rule(settings)
    return None if rule is None else ArrayDoor(READER, rule, settings.time_limit)


class DenseRoute:
    """Takes any problem, and keeps what it can of the last. With `resumes`, the start is its own last solution."""

    _settings: Settings | None = None
    _rule: DenseRule | None = None
    _end: DenseEnd | None = None  # Of a solve that `outcomes` has yet to report.

    def __init__(self) -> None:
        self._engine = Condensed()

    def solution(
        self, qp: Problem, start: Point | None, resumes: bool, settings: Settings, started: float
    ) -> Solution | None:
        """If it is optimal, and nobody watches. A small solve takes less time than a monitor and its offers do."""
        if settings is not self._settings:
            self._settings, self._rule = settings, unwatched_rule(settings)
        began, end = perf_counter(), None
        if self._rule is not None and (seconds := settings.time_limit - (began - started)) > 0:
            try:
                end = self._engine.solve(qp.program, self._rule, start, resumes, None, seconds)
            except TimeUp:
                end = None
        self._end = None if end is _OPTIMAL else end
        if end is not _OPTIMAL:
            return None
        x, y, w, objective, penalty, violation, steps = self._engine.answer()
        now, b_norm = perf_counter(), qp.outline.b_norm
        history = history_of_pivots(steps, b_norm, now - started, STAGE if start is None else WARM_START)
        eta = violation / (1 + b_norm)
        return Solution(
            _SOLVED, OPTIMAL, x, y, w, objective, eta, None, None, history, began - started, now - began, penalty
        )

    def outcomes(self, qp: Problem, start: Point | None, monitor: Monitor, resumes: bool = False) -> Iterator[Outcome]:
        """Offers nothing if the engine gave up before it had a point."""
        engine, end = self._engine, self._end
        self._end = None
        if end is None:
            if monitor.is_out_of_time():
                return
            rule = dense_rule(monitor.settings, monitor.steps)
            end = engine.solve(qp.program, rule, start, resumes, monitor.clock, 0.0)
        monitor.stage = STAGE if start is None else WARM_START
        monitor.record_pivots(engine.steps)
        x, y = engine.point()
        if end is not DenseEnd.EMPTY:
            if (residuals := engine.residuals) is not None:
                yield Outcome(_STOPS[end], x, y, residuals=residuals)
        elif (ray := farkas.proof(qp, y)) is not None:
            yield Outcome(Stop.RAY, *qp.origin(), ray)


def history_of_pivots(steps: bytes, b_norm: float, time: float, stage: str = STAGE) -> History:
    return History([Pivots(stage, steps, time)], len(steps) // PIVOT_BYTES, b_norm)
