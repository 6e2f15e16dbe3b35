"""The route of small dense problems. `cpp/dense/active_set.hpp` describes the method."""

from collections.abc import Iterator

from .._kernels import ArrayDoor, Condensed, DenseEnd, DenseRule
from ..base.history import PIVOT_BYTES, History, Pivots
from ..base.monitor import WARM_START, Monitor
from ..base.qp import QP
from ..base.tolerances import CANCELLED, NEARLY_FEASIBLE
from ..judge import farkas
from ..settings import Settings
from .outcome import Outcome, Point, Stop

STAGE = "active set"
NEAR = 1e5  # Times the tolerance.
SHORTEST_TIME_LIMIT = 1e-3  # The engine does not look at the clock in solves that are shorter.


def dense_rule(settings: Settings, steps_taken: int = 0) -> DenseRule:
    return DenseRule(settings.tolerance, CANCELLED, NEARLY_FEASIBLE, settings.max_iter - steps_taken)


def array_door(settings: Settings) -> ArrayDoor | None:
    """The way from a host's arrays to a checked answer in one call. None if the settings need the general path."""
    is_watched = settings.verbose or settings.callback is not None or settings.time_limit < SHORTEST_TIME_LIMIT
    if is_watched or not (settings.accelerate and settings.is_default_method):
        return None
    return ArrayDoor(dense_rule(settings), settings.time_limit)


class DenseRoute:
    """Takes any problem, and keeps what it can of the last."""

    def __init__(self) -> None:
        self._engine = Condensed()
        self.near: Point | None = None
        """Where the last solve ended, if that was on the right face but the substitution lost too many digits."""

    def outcomes(self, qp: QP, start: Point | None, monitor: Monitor, resumes: bool = False) -> Iterator[Outcome]:
        """Offers nothing if the engine met anything unusual. With `resumes`, the start is its own last solution."""
        self.near = None
        if monitor.is_out_of_time():
            return
        engine = self._engine
        end = engine.solve(qp.program, dense_rule(monitor.settings, monitor.steps), start, resumes, monitor.clock)
        monitor.stage = STAGE if start is None else WARM_START
        monitor.record_pivots(engine.steps)
        if end is DenseEnd.UNUSUAL:
            if (residuals := engine.residuals) is not None and residuals.error(monitor.settings.tolerance) <= NEAR:
                self.near = engine.point()
            return
        x, y = engine.point()
        if end is not DenseEnd.EMPTY:
            yield Outcome(Stop.CONVERGED if end is DenseEnd.OPTIMAL else Stop.LIMIT, x, y, residuals=engine.residuals)
        elif (ray := farkas.proof(qp, y)) is not None:
            yield Outcome(Stop.RAY, *qp.origin(), ray)


def history_of_pivots(steps: bytes, b_norm: float, time: float) -> History:
    return History([Pivots(STAGE, steps, time)], len(steps) // PIVOT_BYTES, b_norm)
