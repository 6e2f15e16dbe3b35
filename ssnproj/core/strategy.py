"""Which loops run, and in what order. Each hands over to the next if it stalls.

1. A wide problem goes to continuation on a working set.
2. Algorithm 4 gets a budget of steps from the warm start, and then from a cold one.
3. The smoothed problem shows the face of the solution, and Newton steps end on it.
4. The elastic problem decides whether the set is empty.
5. Algorithm 4 runs without a budget.

Without `accelerate`, step 5 runs first, and step 4 follows only if it stalls.
"""

import dataclasses
import math
from functools import cached_property

import numpy as np

from .._kernels import TimeUp
from ..arrays import Vector
from ..tolerances import NEARLY_FEASIBLE, ROUNDING, Tolerance
from . import farkas, smoothing
from .crossover import cross_over
from .dual import proximal
from .dual.linearisation import Linearisation
from .dual.newton import TINY_ROWS, Newton
from .dual.problem import Problem
from .dual.progress import Progress
from .dual.rounding import Repairs
from .dual.setup import Setup
from .dual.system import Route
from .elastic import farkas_projection
from .monitor import Monitor
from .outcome import Outcome, Stop
from .wide.columns import StoredColumns
from .wide.continuation import Continuation

Start = tuple[Vector, Vector]

# The steps that Algorithm 4 gets from a cold start. On a graph they cost much less than smoothed steps. On other
# sparse matrices they cost more, and hundreds are often needed.
COLD_STEPS = {Route.COMPONENTS: 60, Route.DENSE: 30, Route.SPARSE: 0}
WARM_START = "warm start"
WARM_STEPS, FINISH_STEPS = 20, 6
# The first kappa of the proximal loop. A large one saves rounds, and a small one allows longer steps.
KAPPA_SMALL, KAPPA_MIDDLE, KAPPA_LARGE = 1.0, 1e4, 1e7
KAPPA_EXACT = 1e16  # One round is enough. Only slacks, which add to the diagonal of W alone, can bear it.

NEAR = 1e-9  # The error on the smoothed path at which its face is first tried.
# Smoothed steps without halving Ax - b, before y is tried as a certificate, and before step 4.
SUSPECT, STUCK = 3, 24


class Strategy:
    def __init__(
        self, problem: Problem, setup: Setup, monitor: Monitor, tolerance: Tolerance, may_be_empty: bool = True
    ) -> None:
        self.problem, self.setup, self.monitor, self.tolerance = problem, setup, monitor, tolerance
        self._may_be_empty = may_be_empty
        self._repairs = Repairs()
        self._stalled: list[Outcome] = []

    @cached_property
    def _origin(self) -> Start:
        return np.minimum(np.maximum(self.problem.lower, 0), self.problem.upper), np.zeros(self.problem.A.rows)

    def solve(self, start: Start | None, cautious: bool = False) -> Outcome:
        """`cautious` is for when multipliers grew too large to be checked. Those of the smoothed path stay small."""
        try:
            if cautious and self.monitor.settings.accelerate:
                outcome = self._diagnose() or self._smooth(self._least_squares())
            elif self.monitor.settings.accelerate:
                outcome = self._accelerated(start) or self._diagnose() or self._plain(None)
            else:
                outcome = self._plain(start) or self._diagnose()
        except TimeUp:
            outcome = None
        return outcome or self._best_effort()

    # Each of the following returns None if it stalls.

    def _plain(self, start: Start | None) -> Outcome | None:
        return self._newton("newton", start or self._origin, KAPPA_SMALL, math.inf)

    def _accelerated(self, start: Start | None) -> Outcome | None:
        setup, route = self.setup, self.setup.system.route
        if setup.is_wide and StoredColumns.suit(self.problem) and (outcome := self._continue(start)):
            return outcome
        setup.system.choose_border(self.monitor.clock)
        is_tiny = self.problem.A.rows <= TINY_ROWS  # Then even steps that free one row at a time are few.
        stiff = KAPPA_EXACT if is_tiny and setup.has_only_slacks() else KAPPA_LARGE
        steps = COLD_STEPS[route]
        if start is not None and (outcome := self._newton(WARM_START, start, stiff, max(WARM_STEPS, steps))):
            return outcome
        # With dense equalities, few columns are free at y = 0, and the correction would take a pivot for each row.
        plane = self._least_squares() if route is Route.DENSE and not setup.flat.size else None
        kappa = stiff if route is Route.COMPONENTS or is_tiny else KAPPA_SMALL
        outcome = self._newton("newton", plane or self._origin, kappa, steps) if steps else None
        return outcome or self._smooth(plane or self._least_squares())

    def _continue(self, start: Start | None) -> Outcome | None:
        lower = self.problem.lower
        loop = Continuation(StoredColumns(self.problem, self.setup.d), self.monitor, self.tolerance)
        outcome = loop.solve(start and (np.flatnonzero(start[0] > lower), start[1]))
        x = lower.copy()
        x[loop.columns] = outcome.x
        return self._unless_stalled(dataclasses.replace(outcome, x=x))

    def _newton(self, stage: str, start: Start, kappa: float, steps: float) -> Outcome | None:
        """Algorithm 4, inside the proximal loop if there are flat columns."""
        problem, setup, repairs = self.problem, self.setup, self._repairs
        self.monitor.stage = stage
        newton = Newton(setup.system, setup.simplices, self.monitor, warm=stage == WARM_START)
        progress = Progress(self.tolerance, steps)
        dual = setup.workspace = problem.dual(repairs.shift, setup.workspace)

        def project() -> Stop:
            progress.steps += 1  # Even a round that changes no column takes a step.
            while True:
                progress.restart()
                stop = newton.run(dual, progress)
                if stop is not Stop.RAY or not repairs.accept(newton.certificate, dual):
                    return stop

        stop = proximal.minimise(problem, setup, dual, project, start, kappa, self.tolerance)
        if stop is Stop.CONVERGED and dual.has_drifted(problem.h, 10 * ROUNDING):
            start = np.array(dual.x), np.array(dual.y)
            stop = proximal.minimise(problem, setup, dual, project, start, max(kappa, KAPPA_MIDDLE), self.tolerance)
        if stop is Stop.RAY:
            return self._empty(newton.certificate.y)
        d = np.array(dual.d) if setup.flat.size else setup.d
        linearisation = Linearisation(problem, setup.system, np.array(dual.s), d)
        return self._unless_stalled(Outcome(stop, np.array(dual.x), np.array(dual.y), repairs.ray, linearisation))

    def _smooth(self, plane: Start) -> Outcome | None:
        problem, near, candidate = self.problem, NEAR, None
        for point in smoothing.follow_path(problem, self.setup, self.monitor, plane):
            if point.is_closest:
                candidate = point.rounded()
            if candidate is not None and point.error <= near:
                if outcome := self._finish(candidate):
                    return outcome
                near, candidate = point.error / 100, None
            if self._may_be_empty and point.idle > 0 and point.idle % SUSPECT == 0:
                outcome = self._empty(point.barrier.y) or (self._diagnose() if point.idle >= STUCK else None)
                if outcome:
                    return outcome
        return candidate and self._finish(candidate)

    def _finish(self, candidate: Start) -> Outcome | None:
        face = cross_over(self.problem, self.setup, self.monitor, self.tolerance.aim(10), *candidate)
        outcome = self._unless_stalled(face) or self._newton("newton", (face.x, face.y), KAPPA_MIDDLE, FINISH_STEPS)
        if outcome is None and self._error(face) <= 1:
            return dataclasses.replace(face, stop=Stop.CONVERGED)
        return outcome

    def _diagnose(self) -> Outcome | None:
        """Returns None if the set has a point. If it nearly has, solves for the nearest b at which it does."""
        p, monitor = self.problem, self.monitor
        if not self._may_be_empty or monitor.limit():
            return None
        self._may_be_empty = False
        cone = farkas_projection(p)
        setup = Setup(cone.A, cone.h, None, monitor.settings)
        with monitor.aside("feasibility"):
            elastic = Strategy(cone, setup, monitor, Tolerance.of(0, 1e-11), may_be_empty=False).solve(None)
        certificate = farkas.find(p.A, p.b, p.lower, p.upper, elastic.x[: p.A.rows], p.row_norm)
        if certificate is None or certificate.violation <= ROUNDING:
            return None
        if certificate.violation > NEARLY_FEASIBLE:
            return Outcome(Stop.RAY, *self._origin, certificate.y)
        shifted = dataclasses.replace(p, b=p.A.times(np.clip(-elastic.y, p.lower, p.upper)))
        outcome = Strategy(shifted, self.setup, monitor, self.tolerance, may_be_empty=False).solve(None)
        return dataclasses.replace(outcome, ray=certificate.y)

    def _empty(self, ray: Vector) -> Outcome | None:
        """The outcome, if the ray proves that the set is empty by more than rounding."""
        p = self.problem
        certificate = farkas.find(p.A, p.b, p.lower, p.upper, ray, p.row_norm)
        if certificate is None or certificate.violation <= NEARLY_FEASIBLE:
            return None
        return Outcome(Stop.RAY, *self._origin, certificate.y)

    def _least_squares(self) -> Start:
        """(c, y), such that c + DA'y is the nearest point with Ax = b, regardless of the bounds."""
        problem, system = self.problem, self.setup.system
        d = self.setup.d * (problem.lower < problem.upper)
        c = np.where(d * problem.h > 0, -problem.q * d, self._origin[0])
        system.factor(d, self.monitor.clock)
        return c, system.solve(problem.b - problem.A.times(c))

    def _unless_stalled(self, outcome: Outcome) -> Outcome | None:
        if outcome.stop is not Stop.STALLED:
            return outcome
        if self.monitor.limit():
            return dataclasses.replace(outcome, stop=Stop.LIMIT)
        self._stalled.append(outcome)
        return None

    def _best_effort(self) -> Outcome:
        best = min([*self._stalled, Outcome(Stop.STALLED, *self._origin)], key=self._error)
        return dataclasses.replace(best, stop=Stop.LIMIT) if self.monitor.limit() else best

    def _error(self, outcome: Outcome) -> float:
        return self.tolerance.attainable().error(self.problem.residuals(outcome.x, outcome.y))
