"""The interior-point method. `cpp/algorithms/interior_point/interior_point.hpp` describes a step.

Where the Newton model is valid only over a short distance, the other algorithms take hundreds of short steps. The
central path finds the active set in some tens of steps whatever the problem, and polishing then makes the answer exact.
"""

from collections.abc import Iterator

from ssnproj._kernels import InteriorPoint
from ssnproj.algorithms.active_set.primal_dual import polish
from ssnproj.algorithms.interior_point.progress import Action, Progress
from ssnproj.linalg.kkt import KktSystem, kkt_system
from ssnproj.monitor.monitor import WARM_START, Monitor
from ssnproj.problem.form import Point, Problem
from ssnproj.termination.candidate import Candidate, Stop, infeasibility_from
from ssnproj.workspace import Workspace

STAGE = "smoothing"
STEPS = 300
# A warm start is used if its residuals are small enough, and is abandoned for a cold one after this many steps.
MIN_START_QUALITY, WARM_STEPS = 0.5, 20


def run(
    problem: Problem, start: Point | None, workspace: Workspace, monitor: Monitor, is_patient: bool = False
) -> Iterator[Candidate]:
    """Unless it `is_patient`, it stops as soon as the iterates behave as if there were no solution."""
    system = kkt_system(problem, workspace, monitor)
    if start is not None and not is_patient and not monitor.limit():
        method = InteriorPoint(problem, system.kkt, *start)
        if method.start_quality >= MIN_START_QUALITY:
            yield from _follow_path(problem, system, method, monitor, WARM_START, False)
        system.reset_precision()
    if monitor.limit():
        return
    method = InteriorPoint(problem, system.kkt, monitor.clock)
    yield from _follow_path(problem, system, method, monitor, STAGE, is_patient)
    yield Candidate(Stop.STALLED, *method.snap_to_active_set(system.kkt))


def _follow_path(
    problem: Problem, system: KktSystem, method: InteriorPoint, monitor: Monitor, stage: str, is_patient: bool
) -> Iterator[Candidate]:
    progress = Progress(system, is_patient)
    for _ in range(WARM_STEPS if stage == WARM_START else STEPS):
        if monitor.limit():
            break
        monitor.stage = stage
        method.step(system.kkt, progress.damping, monitor.clock)
        monitor.record(method.row_violation, method.step_size, 0, False, lambda: (problem, *method.iterate()))
        action = progress.next_action(method)
        if action is Action.TRY_CERTIFICATE:
            if candidate := infeasibility_from(problem, method.iterate()[1]):
                yield candidate
        elif action is Action.POLISH or action is Action.POLISH_AND_STOP:
            point = method.snap_to_active_set(system.kkt)
            yield from polish(problem, system, point, monitor, progress.is_final)
            yield Candidate(Stop.STALLED, *point)
        if action is Action.POLISH_AND_STOP or action is Action.STOP:
            break
