"""The interior-point method. `cpp/algorithms/interior_point/interior_point.hpp` describes a step.

Where the Newton model is valid only over a short distance, the other algorithms take hundreds of short steps. The
central path finds the active set in some tens of steps whatever the problem, and polishing then makes the answer exact.
"""

import math
from collections.abc import Iterator

from ssnproj._kernels import InteriorPoint, residuals
from ssnproj.algorithms.active_set.primal_dual import polish
from ssnproj.base.tolerances import INACCURATE, ROUNDING
from ssnproj.linalg.kkt import KktSystem, kkt_system
from ssnproj.monitor.monitor import WARM_START, Monitor
from ssnproj.problem.form import Point, Problem
from ssnproj.termination.candidate import Candidate, Stop, infeasibility_from
from ssnproj.workspace import Workspace

STAGE = "smoothing"
PATIENCE = 20  # Steps in which none of the error, tau and mu has halved. A warm start gets as many in all.
EARLY = 1e-4  # The error from which a settled active set is polished.
LATE = 1e-8  # From this error any active set is, and the gap alone measures progress.
GAIN = 100  # Polishing is tried again when the error has fallen by this factor.
POOR_SOLVE = 10  # A KKT solve whose residual is this many times its tolerance calls for a remedy.
END = ROUNDING**2  # An error or a tau this small has nothing more to show.


def run(problem: Problem, start: Point | None, workspace: Workspace, monitor: Monitor) -> Iterator[Candidate]:
    system = kkt_system(problem, workspace, monitor)
    if start is not None and not monitor.limit():
        method = InteriorPoint(problem, system.kkt, *start)
        if method.start_quality >= 0.5:
            yield from _follow_path(problem, system, method, monitor, WARM_START)
        system.reset_precision()
    if not monitor.limit():
        yield from _follow_path(problem, system, InteriorPoint(problem, system.kkt, monitor.clock), monitor, STAGE)


def _follow_path(
    problem: Problem, system: KktSystem, method: InteriorPoint, monitor: Monitor, stage: str
) -> Iterator[Candidate]:
    error = polished = least_error = least_tau = least_mu = math.inf
    infeasibility, damping, idle = 1.0, 1.0, 0
    while idle < PATIENCE and min(error, method.tau) > END and not monitor.limit():
        monitor.stage = stage
        method.find_step(system.kkt, damping, monitor.clock)
        if method.solve_error > POOR_SOLVE and (remedy := _remedy(system, damping)):
            damping = remedy
            method.find_step(system.kkt, damping, monitor.clock)
        method.take_step(system.kkt)
        monitor.record(method.row_violation, method.step_size, 0, False, lambda: (problem, *method.iterate()))
        # Residuals end at their rounding error. The gap can go on falling, which sharpens the active set.
        residual = max(method.primal_residual, method.dual_residual)
        error = method.gap if residual < LATE else max(method.gap, residual)
        if not error < math.inf or _has_diverged(problem, method):
            break
        idle += 1
        # Where the least value is zero, the objective falls with mu, and the relative gap hides the progress.
        mu = method.mu if error == method.gap else math.inf
        if stage != WARM_START and (error < least_error / 2 or method.tau < least_tau / 2 or mu < least_mu / 2):
            least_error, least_tau, least_mu = min(error, least_error), min(method.tau, least_tau), min(mu, least_mu)
            idle = 0

        if error <= (EARLY if idle == PATIENCE else min(polished / GAIN, LATE if method.changes else EARLY)):
            polished, point = error, method.snap_to_active_set(system.kkt)
            yield from polish(problem, system, point, monitor)
            yield Candidate(Stop.STALLED, *point)
        elif error < ROUNDING:
            yield Candidate(Stop.STALLED, *method.snap_to_active_set(system.kkt))
        elif method.infeasibility > infeasibility:
            infeasibility = 2 * method.infeasibility
            yield from _certificate(problem, system, method, monitor)
    if method.infeasibility > 0 and not monitor.limit():
        yield from _certificate(problem, system, method, monitor)
    yield Candidate(Stop.STALLED, *method.snap_to_active_set(system.kkt))


def _certificate(problem: Problem, system: KktSystem, method: InteriorPoint, monitor: Monitor) -> Iterator[Candidate]:
    if candidate := infeasibility_from(problem, method.farkas_vector(system.kkt, monitor.clock)):
        yield candidate


def _has_diverged(problem: Problem, method: InteriorPoint) -> bool:
    """Whether x has run so far along a ray that its residuals would look small whatever the problem."""
    return method.growth > 1 / INACCURATE and residuals(problem.replace(soft=None), *method.iterate()).distance > 1


def _remedy(system: KktSystem, damping: float) -> float | None:
    """For a poor solve. Returns the new factor on the dual regularisation, or None if nothing is left to try.

    More of that costs nothing, and pivots then lose fewer digits. Twice the precision needs next to none.
    """
    if damping == 1 and not system.is_precise:
        return GAIN
    if system.raise_precision():
        return INACCURATE if system.is_precise else 1
    return None
