"""The paper's method as a route: Algorithm 4 on the problem with slacks, from a warm start and then a cold one."""

import dataclasses
import math
from collections.abc import Iterator

import numpy as np

from ssnproj.algorithms.select import Route
from ssnproj.algorithms.semismooth import proximal
from ssnproj.algorithms.semismooth.columns import StoredColumns
from ssnproj.algorithms.semismooth.continuation import Continuation
from ssnproj.algorithms.semismooth.form import EqualityForm
from ssnproj.algorithms.semismooth.linearisation import Linearisation
from ssnproj.algorithms.semismooth.newton import Newton
from ssnproj.algorithms.semismooth.progress import Progress
from ssnproj.algorithms.semismooth.rounding import Repairs
from ssnproj.algorithms.semismooth.setup import Setup
from ssnproj.algorithms.semismooth.simplices import find_simplices
from ssnproj.algorithms.semismooth.slacks import Slacks
from ssnproj.base.arrays import Indices, Vector
from ssnproj.base.tolerances import ROUNDING
from ssnproj.linalg.normal_equations import Structure
from ssnproj.monitor.monitor import WARM_START, Monitor
from ssnproj.problem.form import Problem
from ssnproj.settings import Settings
from ssnproj.termination import farkas
from ssnproj.termination.candidate import Outcome, Point, Stop

# The steps that Algorithm 4 gets before the barrier takes over. On a graph they cost much less than the barrier's.
STEPS = {Structure.COMPONENTS: 60, Structure.DENSE: 30, Structure.SPARSE: 30}
SHORT_STEPS = 2  # On other sparse matrices, so many very short ones hand over at once.
# The first kappa of the proximal loop. A large one saves rounds, and a small one allows longer steps.
KAPPA_SMALL, KAPPA_MIDDLE, KAPPA_LARGE = 1.0, 1e4, 1e7
APART = 1e-4  # Of the largest multiplier. It is well above what the correction takes for a tie.


class DualRoute:
    def __init__(self, qp: Problem, settings: Settings, route: Route, simplex_rows: Indices | None) -> None:
        """The paper's iteration has simplices in K. If `simplex_rows` is None, they are looked for."""
        self._route, self._first, self._accelerate = route, qp, settings.accelerate
        self._slacks = Slacks(qp)
        if not settings.accelerate and simplex_rows is None:
            simplex_rows = find_simplices(self._slacks.apply(qp))
        self._setup = Setup(self._slacks.A, self._slacks.h, simplex_rows, settings)
        self._setup.system.prefers_cg |= route is Route.DUAL_CG

    def fits(self, qp: Problem, settings: Settings, route: Route) -> bool:
        """Whether the set-up holds for this problem too."""
        first = self._first
        if (route, settings.accelerate) != (self._route, self._accelerate) or not (
            qp.A is first.A or qp.A.equals(first.A)
        ):
            return False
        has_same_rows = np.array_equal(qp.low == qp.high, first.low == first.high)
        has_same_simplices = settings.accelerate or np.array_equal(np.isinf(qp.lower), np.isinf(first.lower))
        return has_same_rows and has_same_simplices and (qp.P is first.P or qp.P.equals(first.P))

    def outcomes(self, qp: Problem, start: Point | None, monitor: Monitor) -> Iterator[Outcome]:
        problem = self._slacks.apply(qp)
        if start is not None:
            start = self._slacks.restrict(qp, *start)
        for outcome in self._attempts(problem, start, monitor):
            if outcome.stop is Stop.RAY and (outcome.ray is None or not farkas.is_more_than_rounding(qp, outcome.ray)):
                outcome = dataclasses.replace(outcome, stop=Stop.STALLED, ray=None)
            x, y = self._slacks.undo(problem, outcome.x, outcome.y)
            yield dataclasses.replace(outcome, x=x, y=y)

    def _attempts(self, problem: EqualityForm, start: Point | None, monitor: Monitor) -> Iterator[Outcome]:
        if not monitor.settings.accelerate:
            first = self._newton(problem, monitor, "newton", start or problem.origin(), KAPPA_SMALL, math.inf)
            yield first
            if first.stop is Stop.CONVERGED:  # The check failed, so s is recomputed from y.
                yield self._newton(problem, monitor, "newton", (first.x, first.y), KAPPA_MIDDLE, math.inf)
        elif self._route is Route.CONTINUATION:
            yield self._continue(problem, start, monitor)
        else:
            steps = STEPS[self._setup.system.structure]
            if start is not None:
                yield self._newton(problem, monitor, WARM_START, start, KAPPA_LARGE, steps)
            yield self._newton(problem, monitor, "newton", self._cold_start(problem, monitor), KAPPA_LARGE, steps)

    def _cold_start(self, problem: EqualityForm, monitor: Monitor) -> Point:
        """With dense equalities, few columns are free at y = 0, and the correction would take a pivot for each row.

        They start from the nearest point with Ax = b, regardless of the bounds.
        """
        setup = self._setup
        if setup.system.structure is not Structure.DENSE or setup.flat.size:
            return problem.origin()
        d = setup.d * (problem.lower < problem.upper)
        c = np.where(d > 0, -problem.q * d, problem.lower)
        setup.system.factor(d, monitor.clock)
        return c, setup.system.solve(problem.b - problem.A.times(c))

    def _continue(self, problem: EqualityForm, start: Point | None, monitor: Monitor) -> Outcome:
        loop = Continuation(StoredColumns(problem, self._setup.d), monitor, monitor.settings.tolerance)
        outcome = loop.solve(None if start is None else (np.flatnonzero(start[0] > problem.lower), start[1]))
        x = problem.lower.copy()
        x[loop.columns] = outcome.x
        return dataclasses.replace(outcome, x=x)

    def _newton(
        self, problem: EqualityForm, monitor: Monitor, stage: str, start: Point, kappa: float, steps: float
    ) -> Outcome:
        """Algorithm 4, inside the proximal loop if there are flat columns."""
        setup = self._setup
        tolerance = monitor.settings.tolerance
        repairs = Repairs()
        monitor.stage = stage
        newton = Newton(setup.system, setup.simplices, monitor, warm=stage == WARM_START)
        is_impatient = setup.system.structure is Structure.SPARSE and steps < math.inf
        progress = Progress(tolerance, steps, short_steps=SHORT_STEPS if is_impatient else math.inf)

        def project() -> Stop:
            progress.steps += 1  # Even a round that changes no column takes a step.
            while True:
                progress.restart()
                stop = newton.run(dual, progress)
                if stop is not Stop.RAY or not repairs.accept(newton.certificate, dual):
                    return stop

        with setup.system.lock:
            dual = setup.workspace = problem.dual(None, setup.workspace)
            stop = proximal.minimise(problem, setup, dual, project, start, kappa, tolerance)
            if stop is Stop.CONVERGED and dual.has_drifted(problem.h, 10 * ROUNDING):
                start = np.array(dual.x), np.array(dual.y)
                stop = proximal.minimise(problem, setup, dual, project, start, max(kappa, KAPPA_MIDDLE), tolerance)
        if stop is Stop.RAY:
            return Outcome(stop, *problem.origin(), newton.certificate.y)
        d = np.array(dual.d) if setup.flat.size else setup.d
        linearisation = Linearisation(problem, setup.system, np.array(dual.s), d)
        return Outcome(stop, np.array(dual.x), np.array(dual.y), repairs.ray, linearisation)


def linearise(qp: Problem, x: Vector, y: Vector) -> Linearisation:
    """At a solution that any route found, for a diagonal P and hard rows."""
    slacks = Slacks(qp)
    problem = slacks.apply(qp)
    setup = Setup(slacks.A, slacks.h, None, Settings())
    x = slacks.restrict(qp, x, y)[0]
    pull = y[slacks.rows]
    held = slacks.n + np.flatnonzero(pull)
    x[held] = np.where(pull[pull != 0] > 0, problem.lower[held], problem.upper[held])
    d = np.where(problem.h > 0, setup.d, KAPPA_LARGE * setup.d)
    w = problem.residuals(x, y).w
    # Multipliers are moved apart, so that the correction frees just enough columns, and none for a tie.
    root = np.sqrt(setup.d)
    size = np.abs(w * root).max() or np.abs(x / root).max() or 1
    nudge = APART * size * np.random.default_rng(0).uniform(1, 2, x.size)
    w += nudge / root * ((x == problem.upper).astype(float) - (x == problem.lower))
    return Linearisation(problem, setup.system, x + d * w, d)
