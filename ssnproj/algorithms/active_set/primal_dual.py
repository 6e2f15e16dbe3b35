"""The primal-dual active-set method. `cpp/algorithms/active_set/primal_dual.hpp` describes a step.

It has no line search. Where it converges it does so in a few steps, and otherwise the interior-point method is quicker.
From a point that is nearly optimal, it is how the other algorithms polish their answers.
"""

import math
from collections.abc import Iterator
from contextlib import suppress

from ssnproj._kernels import PrimalDualActiveSet, TimeUp
from ssnproj.algorithms.coordinate_descent import cold_start
from ssnproj.linalg.kkt import KktSystem, kkt_system
from ssnproj.monitor.monitor import WARM_START, Monitor
from ssnproj.problem.form import Point, Problem
from ssnproj.termination.candidate import Candidate, Stop
from ssnproj.workspace import Workspace

STEPS = 3.5  # Times the logarithm of the size, this is about what the interior-point method takes.
SPAN = 3  # The steps over which progress is measured.
POLISHING_STEPS = 6
LINEAR = 0.8  # The slowest rate that is progress. Where there are no multipliers, Newton's method has about 2 / 3.
FEW_CHANGES, WARM_PIVOTS = 8, 12  # Beyond these, a warm interior-point method is quicker.
# The first keeps rounding error from moving x or y where the active set leaves them undetermined. The second is for
# systems whose true curvature is smaller than the first.
REGULARISATION, FINE_REGULARISATION = 1e-8, 1e-20
PIVOTING_REGULARISATION = 1e-10  # Single pivots do not refine their solves, whose error would choose the next.
SOLVED, INCONSISTENT = 1e-13, 1e-4  # Relative residuals of a KKT solve: converged, and inconsistent.
SMALL_VIOLATION = 1e-9  # A point with no larger violation is worth a check.


def run(problem: Problem, start: Point | None, workspace: Workspace, monitor: Monitor) -> Iterator[Candidate]:
    monitor.stage = "newton" if start is None else WARM_START
    workspace.progress = changes = workspace.progress or []
    system = kkt_system(problem, workspace, monitor)
    guess = start or cold_start(problem, system.flops, monitor)
    return _Iteration(problem, system, monitor).solve(guess, changes)


def polish(problem: Problem, system: KktSystem, start: Point, monitor: Monitor) -> Iterator[Candidate]:
    """Makes a nearly optimal point exact, on the active set that it suggests."""
    monitor.stage = "face"
    return _Iteration(problem, system, monitor).polish(start)


class _Iteration:
    _method: PrimalDualActiveSet

    def __init__(self, problem: Problem, system: KktSystem, monitor: Monitor) -> None:
        self._problem, self._system, self._monitor = problem, system, monitor
        self._regularisation = REGULARISATION

    def solve(self, start: Point | None, changes: list[float]) -> Iterator[Candidate]:
        """Goes on while the changes of the active set fall fast enough to end within the budget.

        `changes` gets their number in each step, or infinity if there is no going on. It holds those of a paused solve.
        """
        problem, monitor = self._problem, self._monitor
        method = self._method = PrimalDualActiveSet(problem, *start or ())
        budget, before = STEPS * math.log(problem.m + problem.n + 20), len(changes)
        with suppress(TimeUp):
            while _is_promising(changes, budget) and not monitor.limit():
                if len(changes) > before:
                    method.update_active_set(True, True)
                self._step(refine=False)
                yield from self._refine()
                changes.append(method.changes)
                if method.solve_error > INCONSISTENT or self._is_settled():
                    changes.append(math.inf)
        if len(changes) == before:
            return
        if (monitor.limit() and method.solve_error <= INCONSISTENT) or self._is_nearly_optimal():
            yield self._candidate()
        elif start is not None and changes[0] <= FEW_CHANGES and not problem.cones:
            yield from self._pivot(start)

    def polish(self, start: Point) -> Iterator[Candidate]:
        """Solves on the active set of the start. Further steps settle the constraints that are weakly active."""
        method = self._method = PrimalDualActiveSet(self._problem, *start)
        best = None
        for step in range(POLISHING_STEPS):
            if self._monitor.limit():
                return
            self._step(refine=True)
            yield from self._refine()
            is_stuck = method.solve_error > INCONSISTENT or (best and not _has_gained(method, best))
            # Cones that only touch align slowly, and never quite. The last point is still the best there is.
            is_good = self._is_nearly_optimal() or (method.misaligned and not method.changes)
            if is_good and (not method.misaligned or is_stuck or step == POLISHING_STEPS - 1):
                yield self._candidate()
            if self._is_settled():
                return
            if is_stuck:
                break
            best = method.copy()
            method.update_active_set(True, True)
        if best and best.violation < 1 and not self._problem.cones:  # Otherwise the active set is simply wrong.
            yield from self._polish_apart(best)

    def _polish_apart(self, first: PrimalDualActiveSet) -> Iterator[Candidate]:
        """Finds x by only adding constraints, and y by only dropping them: any optimal x goes with any optimal y.

        If neither is unique, a constraint whose slack and multiplier both vanish may have to be active to hold x, and
        inactive to hold y. Steps that both add and drop would cycle.
        """
        points = []
        for adds in True, False:
            method = self._method = first.copy()
            for _ in range(POLISHING_STEPS):
                if self._monitor.limit() or not method.update_active_set(adds, not adds):
                    break
                self._step(refine=True)
                if method.solve_error > SMALL_VIOLATION:
                    return
                if self._is_nearly_optimal():
                    yield self._candidate()
            points.append(method.point())
        yield Candidate(Stop.STALLED, points[0][0], points[1][1])

    def _pivot(self, start: Point) -> Iterator[Candidate]:
        """Under degeneracy, several changes at once can leave a system without a solution. One at a time never does."""
        method = self._method = PrimalDualActiveSet(self._problem, *start)
        for _ in range(WARM_PIVOTS):
            if self._monitor.limit():
                return
            step_size = method.pivot(self._system.kkt, PIVOTING_REGULARISATION, self._monitor.clock)
            self._record(step_size, method.changes, False)
            if not method.changes:
                yield from self.polish(method.point())
                return

    def _step(self, refine: bool) -> None:
        self._method.step(self._system.kkt, refine, self._regularisation, self._monitor.clock)
        self._record(1.0, 0, self._method.solve_error > INCONSISTENT)

    def _record(self, step_size: float, pivots: int, regularized: bool) -> None:
        method = self._method
        self._monitor.record(method.residual, step_size, pivots, regularized, lambda: (self._problem, *method.point()))

    def _refine(self) -> Iterator[Candidate]:
        """If the active set seems right but the solve falls short, the regularisation or the precision may be at fault.

        But if the system is inconsistent by rounding, a finer solve diverges. So the current point is yielded first.
        """
        method = self._method
        if self._is_settled() and method.solve_error > SOLVED and self._regularisation == REGULARISATION:
            if self._is_nearly_optimal():
                yield self._candidate()
            self._system.raise_precision()
            method.step(self._system.kkt, True, FINE_REGULARISATION, self._monitor.clock)
            if method.solve_error <= SOLVED:
                self._regularisation = FINE_REGULARISATION

    def _is_settled(self) -> bool:
        return not (self._method.changes or self._method.misaligned)

    def _is_nearly_optimal(self) -> bool:
        return max(self._method.violation, self._method.solve_error) <= SMALL_VIOLATION

    def _candidate(self) -> Candidate:
        is_exact = self._is_settled() and self._method.solve_error <= SOLVED
        return Candidate(Stop.CONVERGED if is_exact else Stop.STALLED, *self._method.point())


def _has_gained(method: PrimalDualActiveSet, before: PrimalDualActiveSet) -> bool:
    return method.changes < before.changes or (before.misaligned > 0 and method.violation < LINEAR * before.violation)


def _is_promising(changes: list[float], budget: float) -> bool:
    """Whether the changes, falling as they did over the last steps, reach zero within the budget."""
    if math.inf in changes or len(changes) <= SPAN:
        return math.inf not in changes
    now, before = changes[-1], max(changes[-1 - SPAN : -1])
    steps_left = budget - len(changes)
    # There may have been no changes before, in steps that only turned the frames of cones.
    return steps_left > 0 and (now <= 2 or math.log(now) * SPAN < steps_left * math.log(max(before / now, 1)))
