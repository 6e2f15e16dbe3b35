"""The one fall-back. `cpp/kkt/barrier.hpp` describes a step.

Where the Newton model is valid only over a short distance, Newton's method takes hundreds of short steps. A barrier
rounds off the kinks, and its path finds the face of the solution in some tens of steps whatever the problem. Newton
steps on that face then make the answer exact.
"""

import math
from collections.abc import Generator, Iterator

from ..._kernels import Barrier
from ...base.monitor import Monitor
from ...base.qp import QP
from ...base.tolerances import ROUNDING
from ...judge import farkas
from ..outcome import Outcome, Point, Stop
from . import faces
from .system import KktSystem

STEPS = 300
RESTARTS = 1
LEAST_WARMTH = 0.5
NEAR = 1e-8  # The error at which the face is first tried.
SETTLED = 1e-4  # Or at this one, if the last step did not change the face.
NEARER = 100  # The gain that earns another try.
FEASIBLE = 1e-9  # A residual that stalls below this is the linear solver's, and no sign of an empty set.
# Steps without halving the residual, before y is tried as a certificate, and before a diagnosis is asked for.
DOUBT, STUCK = 3, 21
RUNAWAY = 1e8  # The growth of x that suggests an objective without a minimum.
PATIENCE = 40  # Steps without a smaller error.
POOR = 10  # A linear solve with this many times the error that the step can bear calls for more precision.
DAMPING = 100  # Where that costs too much, the rows' regularisation grows by this, so that pivots lose fewer digits.


def outcomes(qp: QP, system: KktSystem, start: Point | None, monitor: Monitor) -> Iterator[Outcome]:
    """Ends with a SUSPECT outcome, and offers one earlier if the path seems to lead nowhere."""
    for restarts_left in range(RESTARTS, -1, -1):
        if start is None or monitor.limit():
            break
        barrier = Barrier(qp.program, system.kkt, *start)
        if barrier.warmth < LEAST_WARMTH:
            break
        start = yield from _follow(qp, system, barrier, monitor, restarts_left > 0, True)
    if monitor.limit():
        return
    start = yield from _follow(qp, system, Barrier(qp.program, system.kkt, monitor.clock), monitor, True, False)
    for restarts_left in range(RESTARTS, -1, -1):
        if start is None or monitor.limit():
            break
        start = yield from _follow(
            qp, system, Barrier(qp.program, system.kkt, *start), monitor, restarts_left > 0, False
        )


def _follow(
    qp: QP, system: KktSystem, barrier: Barrier, monitor: Monitor, may_restart: bool, is_warm: bool
) -> Generator[Outcome, None, Point | None]:
    error_watch, residual_watch = _Watch(gain=1.0), _Watch(gain=0.5)
    tried = math.inf
    poor = 0
    damping = 1.0
    is_suspect = False
    for _ in range(25 if is_warm else STEPS):
        if monitor.limit():
            break
        monitor.stage = "smoothing"
        barrier.step(system.kkt, damping, monitor.clock)
        monitor.record(barrier.residual, barrier.step_size, 0, False)
        error = max(barrier.gap, barrier.infeasibility, barrier.dual_infeasibility)
        if not math.isfinite(error):
            break
        poor = poor + 1 if barrier.solve_error > POOR and not system.sharpen() else 0
        if poor and not system.is_precise:
            damping = min(DAMPING * damping, DAMPING**2)

        if error <= min(tried / NEARER, NEAR if barrier.changes else SETTLED):
            tried = error
            point = barrier.rounded()
            if nearer := (yield from faces.finish(qp, system, point, monitor, may_restart)):
                return nearer
            yield Outcome(Stop.STALLED, *point)

        idle = residual_watch.idle(barrier.infeasibility) if barrier.infeasibility > FEASIBLE else 0
        if idle and idle % DOUBT == 0 and (ray := farkas.proof(qp, barrier.multipliers())) is not None:
            yield Outcome(Stop.RAY, *qp.origin(), ray)
        if not is_suspect and (idle >= STUCK or poor > DOUBT or barrier.growth > RUNAWAY):
            is_suspect = True
            yield Outcome(Stop.SUSPECT, *barrier.rounded())
        if error_watch.idle(error) > (PATIENCE if barrier.gap > ROUNDING else DOUBT) or barrier.gap < ROUNDING**2:
            yield from faces.finish(qp, system, barrier.rounded(), monitor)
            break
    if not is_warm:
        yield Outcome(Stop.SUSPECT, *barrier.rounded())
    return None


class _Watch:
    def __init__(self, gain: float) -> None:
        self._gain = gain
        self._least = math.inf
        self._idle = 0

    def idle(self, value: float) -> int:
        """The steps since the value last fell by the gain."""
        self._idle += 1
        if value < self._gain * self._least:
            self._least, self._idle = value, 0
        return self._idle
