"""The interior-point method. `cpp/algorithms/interior_point/interior_point.hpp` describes a step.

Where the Newton model is valid only over a short distance, the other algorithms take hundreds of short steps. The
central path finds the active set in some tens of steps whatever the problem, and polishing then makes the answer exact.
"""

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from ssnproj._kernels import InteriorPoint, TimeUp, residuals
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
    system, path = kkt_system(problem, workspace, monitor), workspace.progress
    if path is None and start is not None and not monitor.limit():
        method = InteriorPoint(problem, system.kkt, *start)
        path = workspace.progress = _Path(method, WARM_START) if method.start_quality >= 0.5 else None
    if path is not None:
        yield from path.follow(problem, system, monitor)
        if path.stage == STAGE:
            return
        system.reset_precision()
    if not monitor.limit():
        path = workspace.progress = _Path(InteriorPoint(problem, system.kkt, monitor.clock), STAGE)
        yield from path.follow(problem, system, monitor)


class _Path:
    """One run from one start. If a limit stops it, a later solve of the same problem can follow it further."""

    def __init__(self, method: InteriorPoint, stage: str) -> None:
        self._method, self.stage = method, stage
        self._error = self._polished = self._least_error = self._least_tau = self._least_mu = math.inf
        self._infeasibility, self._damping, self._idle = 1.0, 1.0, 0

    def follow(self, problem: Problem, system: KktSystem, monitor: Monitor) -> Iterator[Candidate]:
        method = self._method
        with suppress(TimeUp):
            while not monitor.limit():
                yield from self._candidates(problem, system, monitor)
                if self._idle >= PATIENCE or not min(self._error, method.tau) > END or monitor.limit():
                    break
                self._step(problem, system, monitor)
        if monitor.limit():  # Far from the end, snapping to an active set may spoil the point.
            x, y = method.iterate()
            yield Candidate(Stop.LIMIT, np.clip(x, problem.lower, problem.upper), y)
        elif method.infeasibility > 0:
            yield from self._certificate(problem, system, monitor)
        yield self._unpolished(problem, method.snap_to_active_set(system.kkt))

    def _step(self, problem: Problem, system: KktSystem, monitor: Monitor) -> None:
        method, monitor.stage = self._method, self.stage
        method.find_step(system.kkt, self._damping, monitor.clock)
        if method.solve_error > POOR_SOLVE and (damping := _remedy(system, self._damping)):
            self._damping = damping
            method.find_step(system.kkt, damping, monitor.clock)
        method.take_step(system.kkt)
        monitor.record(method.row_violation, method.step_size, 0, False, lambda: (problem, *method.iterate()))

        # Residuals end at their rounding error. The gap can go on falling, which sharpens the active set.
        residual, gap, tau = max(method.primal_residual, method.dual_residual), method.gap, method.tau
        error = self._error = gap if residual < LATE else max(gap, residual)
        # Where the least value is zero, the objective falls with mu, and the relative gap hides the progress.
        mu = method.mu if error == gap else math.inf
        self._idle += 1
        if not error < math.inf or _has_diverged(problem, method):
            self._error, self._idle = math.inf, PATIENCE
        elif self.stage == STAGE and (
            error < self._least_error / 2 or tau < self._least_tau / 2 or mu < self._least_mu / 2
        ):
            self._least_error, self._least_tau = min(error, self._least_error), min(tau, self._least_tau)
            self._least_mu, self._idle = min(mu, self._least_mu), 0

    def _candidates(self, problem: Problem, system: KktSystem, monitor: Monitor) -> Iterator[Candidate]:
        method, error = self._method, self._error
        due = EARLY if self._idle == PATIENCE else min(self._polished / GAIN, LATE if method.changes else EARLY)
        if error <= due and error != self._polished:
            self._polished, point = error, method.snap_to_active_set(system.kkt)
            yield from polish(problem, system, point, monitor)
            yield self._unpolished(problem, point)
        elif error < ROUNDING or (self._polished <= LATE and problem.cones):  # Cones can pass without being snapped.
            yield self._unpolished(problem, method.snap_to_active_set(system.kkt))
        elif method.infeasibility > self._infeasibility:
            yield from self._certificate(problem, system, monitor)

    def _unpolished(self, problem: Problem, snapped: Point) -> Candidate:
        """The check needs only the linear constraints snapped. A cone's own multiplier meets its equations better."""
        (x, y), k = snapped, problem.linear_rows
        if problem.cones and y.any():
            y = np.append(y[:k], self._method.iterate()[1][k:])
        return Candidate(Stop.STALLED, x, y)

    def _certificate(self, problem: Problem, system: KktSystem, monitor: Monitor) -> Iterator[Candidate]:
        y = self._method.farkas_vector(system.kkt, monitor.clock)
        self._infeasibility = 2 * self._method.infeasibility
        if candidate := infeasibility_from(problem, y):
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
