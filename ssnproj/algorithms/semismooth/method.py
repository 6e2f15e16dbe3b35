"""The paper's method on the standard form: Algorithm 4 with slacks, from a warm start and then a cold one."""

import math
from collections.abc import Iterator
from enum import Enum, auto

import numpy as np

from ssnproj._kernels import residuals, verify_certificate
from ssnproj.algorithms.active_set.primal_dual import polish
from ssnproj.algorithms.semismooth import proximal
from ssnproj.algorithms.semismooth.columns import StoredColumns
from ssnproj.algorithms.semismooth.continuation import Continuation
from ssnproj.algorithms.semismooth.form import EqualityForm
from ssnproj.algorithms.semismooth.linearisation import Linearisation
from ssnproj.algorithms.semismooth.newton import Newton
from ssnproj.algorithms.semismooth.progress import Progress
from ssnproj.algorithms.semismooth.rounding import RhsPerturbation
from ssnproj.algorithms.semismooth.setup import Setup
from ssnproj.algorithms.semismooth.simplices import find_simplices
from ssnproj.algorithms.semismooth.slacks import Slacks
from ssnproj.base.arrays import Vector
from ssnproj.base.tolerances import ROUNDING
from ssnproj.linalg.kkt import kkt_system
from ssnproj.linalg.normal_equations import Structure
from ssnproj.monitor.monitor import WARM_START, Monitor
from ssnproj.problem.form import Point, Problem
from ssnproj.settings import Settings
from ssnproj.termination.candidate import Candidate, Stop
from ssnproj.workspace import Workspace

STEPS = 60  # Algorithm 4's step limit if there is a fallback algorithm.
SWEEPS = 3  # Of coordinate descent after a short step. They cost about half a step.
FIRST_KAPPA = 1e7  # Of the proximal loop. A large one saves rounds.
PERTURBATION = 1e-4  # Relative perturbation of the multipliers, well above the correction's tolerance for ties.


class Variant(Enum):
    PLAIN = auto()
    CONTINUATION = auto()
    """On a working set of columns."""


def run(
    variant: Variant, qp: Problem, start: Point | None, workspace: Workspace, monitor: Monitor
) -> Iterator[Candidate]:
    """For a diagonal P and hard rows."""
    settings = monitor.settings
    stamp = qp.value_stamp, variant, settings.accelerate
    method = workspace.get(Semismooth, stamp, qp, variant, settings, workspace.simplices)
    for candidate in method.candidates(qp, start, monitor):
        yield candidate
        is_last = candidate.stop is Stop.STALLED and settings.algorithm == "semismooth"
        if settings.accelerate and (candidate.stop is Stop.CONVERGED or is_last):  # Small rows are not exact enough.
            yield from polish(qp, kkt_system(qp, workspace, monitor), (candidate.x, candidate.y), monitor)


class Semismooth:
    """Holds the set-up for the problems of one value stamp."""

    def __init__(self, qp: Problem, variant: Variant, settings: Settings, simplices: int | None) -> None:
        self._variant = variant
        self._slacks = Slacks(qp)
        # With acceleration, projecting onto the simplices would spoil the least-squares start.
        self._simplices = None if settings.accelerate else find_simplices(self._slacks.apply(qp), simplices)
        self._setup = Setup(self._slacks.A, self._slacks.h, self._slacks.weights(qp))

    def candidates(self, qp: Problem, start: Point | None, monitor: Monitor) -> Iterator[Candidate]:
        problem = self._slacks.apply(qp)
        if start is not None:
            start = self._slacks.extend(qp, *start)
        for found in self._attempts(qp, problem, start, monitor):
            if found.stop is Stop.INFEASIBLE and found.certificate is not None:
                proof = verify_certificate(qp, found.certificate)
                if proof is None or not proof.is_beyond_rounding:
                    found.stop, found.certificate = Stop.STALLED, None
            x, y = self._slacks.strip(problem, found.x, found.y)
            yield Candidate(found.stop, x, y, found.certificate, None, found.linearisation)
            if monitor.limit():  # The next solve goes on from the last candidate, which must not be a fresh start.
                return

    def _attempts(
        self, qp: Problem, problem: EqualityForm, start: Point | None, monitor: Monitor
    ) -> Iterator[Candidate]:
        def newton(stage: str, start: Point, kappa: float, steps: float) -> Candidate:
            return self._newton(qp, problem, monitor, stage, start, kappa, steps)

        if monitor.settings.accelerate and self._variant is Variant.CONTINUATION:
            yield self._continue(qp, problem, start, monitor)
        elif monitor.settings.accelerate:
            if start is not None:
                yield newton(WARM_START, start, FIRST_KAPPA, STEPS)
            yield newton("newton", self._cold_start(problem, monitor), FIRST_KAPPA, STEPS)
        is_alone = monitor.settings.algorithm == "semismooth" or not monitor.settings.accelerate
        if is_alone:  # The paper's own iteration, for as long as it makes progress. A small kappa allows longer steps.
            first = newton("newton", start or problem.origin(), 1.0, math.inf)
            yield first
            if first.stop is Stop.CONVERGED:  # The check failed, so s is recomputed from y.
                yield newton("newton", (first.x, first.y), proximal.KAPPA, math.inf)

    def _cold_start(self, problem: EqualityForm, monitor: Monitor) -> Point:
        """With dense equalities, few columns are free at y = 0, and the correction would take a pivot for each row.

        They start from the nearest point with Ax = b, regardless of the bounds.
        """
        setup = self._setup
        if setup.system.structure is not Structure.DENSE or setup.linear.size:
            return problem.origin()
        d = setup.d * (problem.lower < problem.upper)
        c = np.where(d > 0, -problem.q * d, problem.lower)
        setup.system.factor(d, monitor.clock)
        return c, setup.system.solve(problem.b - problem.A.times(c))

    def _continue(self, qp: Problem, problem: EqualityForm, start: Point | None, monitor: Monitor) -> Candidate:
        loop = Continuation(StoredColumns(problem, self._setup.d), monitor, monitor.settings.tolerance, qp)
        candidate = loop.solve(None if start is None else (np.flatnonzero(start[0] > problem.lower), start[1]))
        candidate.x = loop.expanded(qp, candidate.x)
        return candidate

    def _newton(
        self, qp: Problem, problem: EqualityForm, monitor: Monitor, stage: str, start: Point, kappa: float, steps: float
    ) -> Candidate:
        """Algorithm 4, inside the proximal loop if some columns have no curvature."""
        setup = self._setup
        tolerance = monitor.settings.tolerance
        perturbation = RhsPerturbation()
        monitor.stage = stage
        # Each step on dense rows changes all their columns, and costs nearly as much as a Newton step.
        sweeps = SWEEPS if monitor.settings.accelerate and setup.system.structure is not Structure.DENSE else 0
        is_warm = stage == WARM_START
        newton = Newton(setup.system, self._simplices, monitor, is_warm, lambda: (qp, dual.x[: qp.n], dual.y), sweeps)
        progress = Progress(tolerance, steps)

        def project() -> Stop:
            progress.steps += 1  # Even a round that changes no column takes a step.
            while True:
                progress.restart()
                stop = newton.run(dual, progress)
                if stop is not Stop.INFEASIBLE or not perturbation.accept(newton.certificate, dual):
                    return stop

        with setup.system.lock:
            dual = setup.last_dual = problem.dual(None, setup.last_dual)
            stop = proximal.minimise(problem, setup, dual, project, start, kappa, tolerance)
            if stop is Stop.CONVERGED and dual.has_drifted(problem.h, 10 * ROUNDING):
                start = np.array(dual.x), np.array(dual.y)
                stop = proximal.minimise(problem, setup, dual, project, start, proximal.KAPPA, tolerance)
        if stop is Stop.INFEASIBLE:
            return Candidate(stop, *problem.origin(), newton.certificate.y)
        d = np.array(dual.d) if setup.linear.size else setup.d
        linearisation = Linearisation(problem, setup.system, np.array(dual.s), d)
        return Candidate(stop, np.array(dual.x), np.array(dual.y), perturbation.ray, None, linearisation)


def linearise(qp: Problem, x: Vector, y: Vector) -> Linearisation:
    """At a solution that any algorithm found, for a diagonal P and hard rows."""
    slacks = Slacks(qp)
    problem = slacks.apply(qp)
    setup = Setup(slacks.A, slacks.h, slacks.h)
    x = slacks.extend(qp, x, y)[0]
    row_duals = y[slacks.rows]
    active = slacks.n + np.flatnonzero(row_duals)
    x[active] = np.where(row_duals[row_duals != 0] > 0, problem.lower[active], problem.upper[active])
    d = np.where(problem.h > 0, setup.d, FIRST_KAPPA * setup.d)
    w = residuals(problem.as_problem(), x, y).w
    # Random perturbation breaks ties, so that the correction frees no more columns than it must.
    root = np.sqrt(setup.d)
    size = np.abs(w * root).max() or np.abs(x / root).max() or 1
    perturbation = PERTURBATION * size * np.random.default_rng(0).uniform(1, 2, x.size)
    w += perturbation / root * ((x == problem.upper).astype(float) - (x == problem.lower))
    return Linearisation(problem, setup.system, x + d * w, d)
