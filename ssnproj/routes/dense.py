"""The route of small dense problems. `cpp/dense/active_set.hpp` describes the method."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from .._kernels import ArrayDoor, DenseEnd, DenseRule, ProgramDoor
from ..base.monitor import WARM_START, Monitor
from ..base.qp import QP
from ..base.tolerances import CANCELLED, NEARLY_FEASIBLE
from ..settings import Settings
from ..status import Step
from .outcome import Outcome, Point, Stop

STAGE = "active set"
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
    def __init__(self, qp: QP) -> None:
        self._door = ProgramDoor(qp.program)

    def outcomes(self, qp: QP, start: Point | None, monitor: Monitor) -> Iterator[Outcome]:
        """Offers nothing if the engine met anything unusual."""
        if monitor.is_out_of_time():
            return
        door = self._door
        rule = dense_rule(monitor.settings, len(monitor.history))
        end = door.solve(qp.program, rule, start, monitor.clock)
        monitor.stage = STAGE if start is None else WARM_START
        for residual, size, pivots in unpack(door.steps):
            monitor.record(residual, size, int(pivots), False)
        if end is DenseEnd.EMPTY:
            yield Outcome(Stop.RAY, *qp.origin(), door.y)
        elif end is not DenseEnd.UNUSUAL:
            stop = Stop.CONVERGED if end is DenseEnd.OPTIMAL else Stop.LIMIT
            yield Outcome(stop, door.x, door.y, residuals=door.residuals)


def unpack(steps: bytes) -> list[list[float]]:
    return np.frombuffer(steps).reshape(-1, 3).tolist()


class PackedHistory(Sequence[Step]):
    """The steps of the engine, which take longer to list than they took to make. All have the time of the last."""

    def __init__(self, steps: bytes, b_norm: float, time: float) -> None:
        self._packed = steps, b_norm, time

    @cached_property
    def _steps(self) -> tuple[Step, ...]:
        steps, b_norm, time = self._packed
        return tuple(
            Step(number, STAGE, residual / (1 + b_norm), size, int(pivots), False, time)
            for number, (residual, size, pivots) in enumerate(unpack(steps), 1)
        )

    def __getitem__(self, index: Any) -> Any:
        return self._steps[index]

    def __len__(self) -> int:
        return len(self._steps)

    def __eq__(self, other: object) -> bool:
        return self._steps == other

    def __repr__(self) -> str:
        return repr(self._steps)

    def __reduce__(self) -> tuple[Any, ...]:
        return tuple, (self._steps,)
