"""Newton steps on faces, from a cold start, a warm one or the barrier. `cpp/kkt/faces.hpp` describes a step.

They have no line search. Where they converge they do so in a few steps, and otherwise the barrier is the quicker way.
"""

import math
from collections.abc import Generator, Iterator

from ssnproj._kernels import PrimalDualActiveSet
from ssnproj.linalg.kkt import KktSystem
from ssnproj.monitor.monitor import WARM_START, Monitor
from ssnproj.problem.form import Problem
from ssnproj.termination.candidate import Outcome, Point, Stop

STEPS = 3.5  # Times the logarithm of the size, this is about what the barrier costs.
SPAN = 3  # The steps over which progress is measured.
FINISHING_STEPS = 6
FINISHING_PIVOTS = 40
FEW_CHANGES, WARM_PIVOTS = 8, 12  # Beyond these, a warm barrier is quicker.
# The first keeps rounding error from moving x or y along what a face leaves open. The second is for stiff systems.
REGULARISATION, FINE_REGULARISATION = 1e-8, 1e-20
WALKING_REGULARISATION = 1e-10  # A walk does not refine its solves, and their error would choose its pivots.
SOLVED, NO_SOLUTION = 1e-13, 1e-4  # What a linear solve leaves of its residual.
NEAR = 1e-9  # A point with no larger violation is worth a check.


def outcomes(qp: Problem, system: KktSystem, start: Point | None, monitor: Monitor) -> Iterator[Outcome]:
    """Goes on while the changes of the face fall fast enough to end within the budget."""
    monitor.stage = "newton" if start is None else WARM_START
    faces = PrimalDualActiveSet(qp.program, system.kkt) if start is None else PrimalDualActiveSet(qp.program, *start)
    changes: list[int] = []
    budget = STEPS * math.log(qp.A.rows + qp.A.cols + 20)
    while not monitor.limit():
        _step(faces, system, monitor, careful=False)
        yield from _sharpen(faces, system, monitor)
        changes.append(faces.changes)
        if faces.solve_error > NO_SOLUTION or not faces.changes or not _is_promising(changes, budget):
            break
    if monitor.limit() or _is_near(faces):
        yield _outcome(faces)
    elif start is not None and changes[0] <= FEW_CHANGES:
        yield from _walk(qp, system, start, monitor, WARM_PIVOTS)


def finish(
    qp: Problem, system: KktSystem, start: Point, monitor: Monitor, may_walk: bool = True, may_draw_in: bool = False
) -> Generator[Outcome, None, Point | None]:
    """From a point that is nearly optimal, whose face is usually right.

    If the point lies far out on a face without end, it offers nothing, and returns a nearer one to start again from.
    """
    monitor.stage = "face"
    system.is_stiff = False  # This start is nearer than the last, and a degenerate face needs the regularisation.
    if nearer := (yield from _settle(qp, system, start, monitor, may_draw_in)):
        return nearer
    if may_walk:
        yield from _walk(qp, system, start, monitor, FINISHING_PIVOTS)
    return None


def _settle(
    qp: Problem, system: KktSystem, start: Point, monitor: Monitor, may_draw_in: bool = False
) -> Generator[Outcome, None, Point | None]:
    """Solves on the face of the start. Further steps settle what is on a limit with no multiplier."""
    faces = PrimalDualActiveSet(qp.program, *start)
    changes = math.inf
    for _ in range(FINISHING_STEPS):
        if monitor.limit():
            break
        _step(faces, system, monitor, careful=True)
        if may_draw_in and changes == math.inf and (nearer := faces.drawn_in(system.kkt, monitor.clock)):
            return nearer
        yield from _sharpen(faces, system, monitor)
        if _is_near(faces):
            yield _outcome(faces)
        if not 0 < faces.changes < changes or faces.solve_error > NO_SOLUTION:
            break
        changes = faces.changes
    return None


def _walk(qp: Problem, system: KktSystem, start: Point, monitor: Monitor, pivots: int) -> Iterator[Outcome]:
    """On a degenerate face, several changes at once can leave no solution. One at a time they never do."""
    faces = PrimalDualActiveSet(qp.program, *start)
    for _ in range(pivots):
        if monitor.limit():
            return
        share = faces.walk(system.kkt, WALKING_REGULARISATION, monitor.clock)
        monitor.record(faces.residual, share, faces.changes, False)
        if not faces.changes:
            yield from _settle(qp, system, faces.point(), monitor)
            return


def _step(faces: PrimalDualActiveSet, system: KktSystem, monitor: Monitor, careful: bool) -> None:
    faces.step(system.kkt, careful, FINE_REGULARISATION if system.is_stiff else REGULARISATION, monitor.clock)
    monitor.record(faces.residual, 1.0, 0, faces.solve_error > NO_SOLUTION)


def _sharpen(faces: PrimalDualActiveSet, system: KktSystem, monitor: Monitor) -> Iterator[Outcome]:
    """If the face seems right but refinement falls short, the regularisation or the precision may be at fault.

    Or else the face is inconsistent by rounding, and a finer solve would go far astray. So the point is offered first.
    """
    if not faces.changes and faces.solve_error > SOLVED and not system.is_stiff:
        if _is_near(faces):
            yield _outcome(faces)
        system.sharpen()
        faces.step(system.kkt, True, FINE_REGULARISATION, monitor.clock)
        system.is_stiff = faces.solve_error <= SOLVED


def _is_promising(changes: list[int], budget: float) -> bool:
    """Whether the changes, falling as they did over the last steps, reach zero within the budget."""
    if len(changes) <= SPAN:
        return True
    now, before = changes[-1], max(changes[-1 - SPAN : -1])
    steps_left = budget - len(changes)
    return steps_left > 0 and (now <= 2 or math.log(now) * SPAN < steps_left * math.log(before / now))


def _is_near(faces: PrimalDualActiveSet) -> bool:
    return max(faces.violation, faces.solve_error) <= NEAR


def _outcome(faces: PrimalDualActiveSet) -> Outcome:
    is_exact = not faces.changes and faces.solve_error <= SOLVED
    return Outcome(Stop.CONVERGED if is_exact else Stop.STALLED, *faces.point())
