"""Which loops run, and in what order. Each hands over to the next if it stalls.

1. A wide problem goes to continuation on a working set.
2. Algorithm 4 runs from the warm start, and then from a cold one, while it keeps making headway.
3. The smoothed problem shows the face of the solution. One step solves on it, and Algorithm 4 mends what is left.
4. If Ax = b will not be met, the elastic problem says whether it can be.

Without `accelerate`, Algorithm 4 runs alone, and step 4 follows only if it stalls.
"""

import dataclasses
import math
from knob import P

import numpy as np

from .._kernels import Barrier, Residuals, TimeUp
from ..arrays import Vector
from . import farkas, proximal, smoothing
from .columns import StoredColumns
from .continuation import Continuation
from .direction import Directions
from .elastic import farkas_projection
from .face import solve_on_face
from .linearisation import Linearisation
from .monitor import Monitor
from .newton import Newton
from .outcome import Outcome, Stop
from .problem import Problem
from .progress import Progress
from .rounding import Repairs
from .setup import Setup
from .system import Route
from ..tolerances import INACCURATE, NEARLY_FEASIBLE, ROUNDING, Tolerance

Start = tuple[Vector, Vector]

# Steps that Algorithm 4 gets before smoothing takes over. On a graph they are much cheaper than smoothed ones.
BUDGET = {Route.COMPONENTS: P("BC", 60), Route.DENSE: P("BD", 30), Route.SPARSE: P("BS", 0)}
WARM_BUDGET, FINISH_BUDGET = 20, 6
NEAR = P("TARGET", 1e-10)  # The error on the smoothed path at which its face is first tried.
STUCK = P("STUCK", 24)  # Smoothed steps without halving the residual, after which the set is suspected to be empty.


class Strategy:
    def __init__(self, problem: Problem, setup: Setup, monitor: Monitor, tolerance: Tolerance) -> None:
        self.problem, self.setup, self.monitor, self.tolerance = problem, setup, monitor, tolerance
        self.repairs = Repairs(problem.A.rows)
        self.may_be_empty = True

    def solve(self, start: Start | None) -> Outcome:
        problem, route = self.problem, self.setup.system.route
        accelerate = self.monitor.settings.accelerate
        if accelerate and self.setup.is_wide and np.isfinite(problem.lower).all():
            outcome = self._continue(start)
            if outcome.stop is not Stop.STALLED:
                return outcome

        origin = np.minimum(np.maximum(problem.lower, 0), problem.upper), np.zeros(problem.A.rows)
        self.latest = Outcome(Stop.STALLED, *origin)
        try:
            if not accelerate or not problem.A.rows:
                return self._newton("newton", start or origin, 1.0, math.inf) or self._diagnose() or self.latest
            if start is not None and (warm := self._newton("warm start", start, P("KW", 1e6), WARM_BUDGET)):
                return warm
            plane = None
            if route is Route.COMPONENTS or (self.setup.flat.size and route is Route.DENSE):
                first = origin
            else:
                first = plane = self._least_squares(origin[0])
            outcome = self._newton("newton", first, P("KAPPA", 1e4), BUDGET[route]) if BUDGET[route] else None
            return outcome or self._smooth(plane or self._least_squares(origin[0]))
        except TimeUp:
            return dataclasses.replace(self.latest, stop=Stop.LIMIT)

    def _continue(self, start: Start | None) -> Outcome:
        lower = self.problem.lower
        loop = Continuation(StoredColumns(self.problem, self.setup.d), self.monitor, self.tolerance)
        outcome = loop.solve(start and (np.flatnonzero(start[0] > lower), start[1]))
        x = lower.copy()
        x[loop.columns] = outcome.x
        return dataclasses.replace(outcome, x=x)

    def _newton(self, stage: str, start: Start, kappa: float, steps: float) -> Outcome | None:
        """Algorithm 4, inside the proximal loop if there are flat columns. None if it stalls."""
        problem, setup, monitor = self.problem, self.setup, self.monitor
        monitor.stage = stage
        newton = Newton(setup.system, Directions(setup.system, monitor), setup.simplices, monitor)
        progress, dual = Progress(self.tolerance, steps), problem.dual(self.repairs.shift)

        def project() -> Stop:
            while True:
                progress.restart()
                stop = newton.run(dual, progress)
                if stop is not Stop.RAY or not self.repairs.accept(newton.certificate, dual):
                    return stop

        stop = proximal.minimise(problem, setup, dual, project, start, kappa, self.tolerance)
        self.latest = Outcome.at(dual, stop, self.repairs.ray)
        self.latest.linearisation = Linearisation(problem, setup.system, dual.s, dual.d)
        if stop is Stop.RAY:
            return self._empty(newton.certificate.y)
        return None if stop is Stop.STALLED else self.latest

    def _least_squares(self, inside: Vector) -> Start:
        """The nearest point with Ax = b, regardless of the bounds. Flat columns start from `inside`."""
        problem, system = self.problem, self.setup.system
        d = self.setup.d * (problem.lower < problem.upper)
        c = np.where(d * problem.h > 0, -problem.q * d, inside)
        if system.border.size:
            system.factor_stably(d, system.no_shift, self.monitor.clock)
        else:
            system.factor(d, self.monitor.clock)
        y = system.solve(problem.b - problem.A.times(c))
        return c + d * problem.A.transpose_times(y), y

    def _smooth(self, plane: Start) -> Outcome:
        near, best, idle, closest = NEAR, math.inf, 0, math.inf
        fallback = None
        for barrier, infeasibility, gap in smoothing.follow_path(self.problem, self.setup, self.monitor, plane):
            error = max(infeasibility, gap)
            if self.monitor.settings.verbose: print("   err %.1e gap %.1e y %.1e" % (infeasibility, gap, np.abs(barrier.y).max()))
            if error < closest:
                closest, fallback = error, (barrier.rounded(), np.array(barrier.y))
            if error <= near:
                if outcome := self._finish(*fallback):
                    return outcome
                near, fallback = error / 100, None
                if error < ROUNDING**2:
                    break
            best, idle = (infeasibility, 0) if infeasibility < best / 2 else (best, idle + 1)
            if idle >= 3 and infeasibility > 1e-9 and self.may_be_empty:
                if outcome := (idle % 3 == 0 and self._empty(barrier.y)) or (idle >= STUCK and self._diagnose()):
                    return outcome
        if self.monitor.limit():
            x, y = fallback or (self.latest.x, self.latest.y)
            return Outcome(Stop.LIMIT, np.clip(x, self.problem.lower, self.problem.upper), y)
        return (fallback and self._finish(*fallback, 200)) or self._diagnose() or self.latest

    def _finish(self, x: Vector, y: Vector, steps: int = FINISH_BUDGET) -> Outcome | None:
        """One Newton step for the face of x, and Algorithm 4 from there if that face is not quite right."""
        problem, setup, monitor = self.problem, self.setup, self.monitor
        A, lower, upper = problem.A, problem.lower, problem.upper
        if monitor.limit():
            return None
        monitor.stage = "face"
        theta = setup.stiff_d * ((x != lower) & (x != upper))
        setup.system.factor_stably(theta, setup.system.no_shift, monitor.clock)
        force = A.transpose_times(y) - problem.h * x - problem.q
        noise = ROUNDING * np.abs(x).max()
        dx, dy = solve_on_face(setup.system, theta, problem.h == 0, force, problem.b - A.times(x), 5, noise)
        x, y = np.clip(x + dx, lower, upper), y + dy
        check = problem.residuals(x, y)
        monitor.record(check.violation, 1.0, 0, True)
        if self.tolerance.aim(10).error(check) > 1:
            outcome = self._newton("newton", (x, y), 1e4, steps)
            if outcome is not None or self.tolerance.error(check) > 1:
                return outcome
        linearisation = Linearisation(problem, setup.system, x + setup.stiff_d * check.w, setup.stiff_d)
        return Outcome(Stop.CONVERGED, x, y, self.repairs.ray, linearisation)

    def _empty(self, ray: Vector) -> Outcome | None:
        """The outcome, if the ray proves that the set is empty by more than rounding."""
        p = self.problem
        certificate = farkas.find(p.A, p.b, p.lower, p.upper, ray, p.row_norm)
        if certificate is None or certificate.violation <= NEARLY_FEASIBLE:
            return None
        return Outcome(Stop.RAY, self.latest.x, self.latest.y, certificate.y)

    def _diagnose(self) -> Outcome | None:
        """Decides whether the set is empty, or nearly so. None if it is neither."""
        if not self.may_be_empty or not self.problem.A.rows:
            return None
        self.may_be_empty = False
        p, settings = self.problem, self.monitor.settings
        relaxed = farkas_projection(p)
        inner = Strategy(relaxed, Setup(relaxed.A, relaxed.h, None, settings), self.monitor, Tolerance(0, 1e-11))
        inner.may_be_empty = False
        outcome = inner.solve(None)
        ray = outcome.x[: p.A.rows]
        if empty := self._empty(ray):
            return empty
        certificate = farkas.find(p.A, p.b, p.lower, p.upper, ray, p.row_norm)
        if settings.verbose: print("diagnosis", outcome.stop, certificate and certificate.violation, np.abs(ray).max())
        if certificate is None or certificate.violation <= ROUNDING:
            return None
        shifted = dataclasses.replace(p, b=p.A.times(np.clip(-outcome.y, p.lower, p.upper)))
        inner = Strategy(shifted, self.setup, self.monitor, self.tolerance)
        inner.may_be_empty = False
        return dataclasses.replace(inner.solve(None), ray=certificate.y)
