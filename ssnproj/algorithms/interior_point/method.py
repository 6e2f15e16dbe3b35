"""The one fall-back. `cpp/kkt/barrier.hpp` describes a step.

Where the Newton model is valid only over a short distance, Newton's method takes hundreds of short steps. A barrier
rounds off the kinks, and its path finds the face of the solution in some tens of steps whatever the problem. Newton
steps on that face then make the answer exact.
"""

from collections.abc import Generator, Iterator

from ssnproj._kernels import InteriorPoint
from ssnproj.algorithms.active_set import primal_dual as faces
from ssnproj.algorithms.interior_point.progress import Advice, Watch
from ssnproj.linalg.kkt import KktSystem
from ssnproj.monitor.monitor import WARM_START, Monitor
from ssnproj.problem.form import Problem
from ssnproj.termination import farkas
from ssnproj.termination.candidate import Outcome, Point, Stop

SMOOTHING = "smoothing"
STEPS = 300
# A start from another solution is taken if its residuals are small enough, and is left if it is slow after all.
LEAST_WARMTH, WARM_STEPS = 0.5, 20


def outcomes(qp: Problem, system: KktSystem, start: Point | None, monitor: Monitor) -> Iterator[Outcome]:
    """Ends with a SUSPECT outcome, and offers one earlier if the path seems to lead nowhere."""
    if start is not None and not monitor.limit():
        barrier = InteriorPoint(qp.program, system.kkt, *start)
        if barrier.warmth >= LEAST_WARMTH:
            yield from _follow(qp, system, barrier, monitor, WARM_START)
        system.relax()  # What follows is a cold solve, whatever the start led to.
    if monitor.limit():
        return
    barrier = InteriorPoint(qp.program, system.kkt, monitor.clock)
    if nearer := (yield from _follow(qp, system, barrier, monitor, SMOOTHING, may_draw_in=True)):
        system.relax()
        barrier = InteriorPoint(qp.program, system.kkt, *nearer)
        yield from _follow(qp, system, barrier, monitor, SMOOTHING)
    yield Outcome(Stop.SUSPECT, *barrier.rounded(system.kkt))


def _follow(
    qp: Problem, system: KktSystem, barrier: InteriorPoint, monitor: Monitor, stage: str, may_draw_in: bool = False
) -> Generator[Outcome, None, Point | None]:
    """Returns a point to start again from, if the path has led far out on a face without end."""
    watch = Watch(system)
    for _ in range(WARM_STEPS if stage == WARM_START else STEPS):
        if monitor.limit():
            break
        monitor.stage = stage
        barrier.step(system.kkt, watch.damping, monitor.clock)
        monitor.record(barrier.residual, barrier.step_size, 0, False)
        advice = watch.advise(barrier)
        if advice is Advice.GO_ON:
            continue
        if advice is Advice.TRY_CERTIFICATE:
            if (ray := farkas.proof(qp, barrier.multipliers())) is not None:
                yield Outcome(Stop.RAY, *qp.origin(), ray)
        elif advice is Advice.DIAGNOSE:
            if stage == WARM_START:
                break
            yield Outcome(Stop.SUSPECT, *barrier.rounded(system.kkt))
        elif advice is not Advice.FAIL:
            point = barrier.rounded(system.kkt)
            if nearer := (yield from faces.finish(qp, system, point, monitor, watch.is_deep, may_draw_in)):
                return nearer
            yield Outcome(Stop.STALLED, *point)
        if advice in (Advice.FINISH, Advice.FAIL):
            break
    return None
