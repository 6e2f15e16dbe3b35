"""Which loops run, and in what order."""

import dataclasses
import math
import os
P = lambda k, v: float(os.environ.get(k, v))

import numpy as np

from .._kernels import TimeUp
from ..arrays import Vector
from . import continuation, farkas, proximal, smoothing
from .columns import StoredColumns
from .direction import Directions
from .linearisation import Linearisation
from .monitor import Monitor
from .newton import Newton
from .outcome import Outcome, Stop
from .problem import Problem
from .progress import Progress
from .rounding import Repairs
from .setup import Setup
from .tolerances import NEARLY_FEASIBLE, Tolerance

Start = tuple[Vector, Vector]


class Strategy:
    def __init__(self, problem: Problem, setup: Setup, monitor: Monitor, tolerance: Tolerance) -> None:
        self.problem, self.setup, self.monitor, self.tolerance = problem, setup, monitor, tolerance
        self.newton = Newton(setup.system, Directions(setup.row_diagonal, monitor), setup.simplices, monitor)
        self.dual = problem.dual()
        self.repairs = Repairs(problem.A.rows)

    def solve(self, start: Start | None) -> Outcome:
        problem = self.problem
        cold = np.clip(0, problem.lower, problem.upper), np.zeros(problem.A.rows)
        if not self.monitor.settings.accelerate:
            return self._iterate("newton", start or cold, 1.0, math.inf)
        if problem.A.cols >= 20 * problem.A.rows and problem.A.entries <= 3 * problem.A.cols and problem.A.rows > 20 and not self.setup.flat.size and np.isfinite(problem.lower).all():
            outcome, columns = continuation.solve(StoredColumns(problem, self.setup.d), self.monitor, self.tolerance, None)
            x = problem.lower.copy()
            x[columns] = outcome.x
            return dataclasses.replace(outcome, x=x)
        if start is not None:
            outcome = self._iterate("warm", start, 1e6, 20)
            if outcome.stop is not Stop.STALLED:
                return outcome
        if P("FIRST", 0):
            if P("LS", 0): cold = smoothing.least_squares(problem, self.setup, self.monitor)
            outcome = self._iterate("newton", cold, P("KAPPA", 1), P("FIRST", 0))
            if outcome.stop is not Stop.STALLED:
                return outcome
        return self._smooth()

    def _smooth(self) -> Outcome:
        target = P("TARGET", 1e-8)
        self.monitor.stage = "smoothing"
        outcome = None
        for barrier, error in smoothing.follow_path(self.problem, self.setup, self.monitor):
            p = self.problem
            if error > 1e-6 and (certificate := farkas.find(p.A, p.b, p.lower, p.upper, barrier.y, p.row_norm)):
                if certificate.violation > NEARLY_FEASIBLE:
                    return Outcome(Stop.RAY, barrier.x, barrier.y, certificate.y)
            if error <= target:
                outcome = self._iterate("newton", (barrier.x, barrier.y), P("KAPPA2", 1e4), P("FIN", 12))
                if outcome.stop is not Stop.STALLED:
                    return outcome
                target = error / 100
                if target < 1e-18: break
                self.monitor.stage = "smoothing"
        return outcome or Outcome(Stop.STALLED, barrier.x, barrier.y)

    def _iterate(self, stage: str, start: Start, kappa: float, steps: float) -> Outcome:
        self.monitor.stage = stage
        progress = Progress(self.tolerance, steps)
        stop = proximal.minimise(
            self.problem, self.setup, self.dual, lambda: self._project(progress), start, kappa, self.tolerance
        )
        if stop is Stop.RAY:
            return Outcome.at(self.dual, stop, self.newton.certificate.y)
        outcome = Outcome.at(self.dual, stop, self.repairs.ray)
        outcome.linearisation = Linearisation(self.problem, self.setup.system, self.setup.d, self.dual)
        return outcome

    def _project(self, progress: Progress) -> Stop:
        while True:
            progress.restart()
            stop = self.newton.run(self.dual, progress)
            if stop is not Stop.RAY or not self.repairs.accept(self.newton.certificate, self.dual):
                return stop
