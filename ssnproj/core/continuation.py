"""Continuation and working sets, for problems with far more columns than rows."""

import dataclasses
import os
P = lambda k, v: float(os.environ.get(k, v))
import numpy as np

from ..arrays import Indices, Vector
from .columns import Columns
from .direction import Directions
from .monitor import Monitor
from .newton import Newton
from .outcome import Outcome, Stop
from .problem import Problem
from .progress import Progress
from .rounding import Repairs
from .system import System
from .tolerances import Tolerance


def solve(source: Columns, monitor: Monitor, tolerance: Tolerance, y0: Vector | None) -> tuple[Outcome, Indices]:
    m, clock = source.rows, monitor.clock
    everywhere = np.full(m, -np.inf)
    quota = int(P("QUOTA", 4))
    columns = source.seed(int(P("SEED", 4) * m))
    problem = source.restrict(columns)
    sigma = _first_sigma(problem)
    y = np.zeros(m)
    repairs = Repairs(m)
    directions = Directions(problem.A.times(1 / problem.h, 2), monitor)
    while True:
        d = 1 / problem.h
        dual = dataclasses.replace(problem, b=problem.b + repairs.shift).dual()
        dual.place(-sigma * problem.q * d, d, y)
        newton = Newton(System(problem.A, False, sparse_theta=True), directions, None, monitor)
        monitor.stage = f"{sigma:.1e} {columns.size}"
        last = sigma == 1
        progress = Progress(tolerance) if last else Progress(Tolerance(0, P("LOOSE", 0.1)), P("STEPS", 10), False)
        stop = newton.run(dual, progress)
        y = np.array(dual.y)
        if stop is Stop.LIMIT:
            return Outcome.at(dual, stop), columns
        if stop is Stop.RAY:
            print("ray")
        kept = columns if last else columns[dual.s > problem.lower - P("KEEP", 0) * np.mean(dual.x[dual.theta > 0])]
        priced = source.price(sigma, y, kept, quota, everywhere, clock)
        if monitor.settings.verbose: print("   kept", kept.size, "free", (dual.theta > 0).sum(), "violated", priced.violated, "of", priced.columns.size - kept.size)
        if last and not priced.violated:
            return Outcome.at(dual, stop), columns
        columns = np.array(priced.columns)
        problem = source.restrict(columns)
        if priced.violated < P("VIOL", 1) * m:
            growth = min(P("GROW", 4), 1 / sigma)
            sigma, y = (1.0 if sigma * growth > 0.999 else sigma * growth), y * growth


def _first_sigma(problem: Problem) -> float:
    size = np.abs(problem.b).sum() / np.abs(problem.A.value).sum()
    spread = np.std(problem.q / problem.h)
    return min(1.0, P("SIG", 4) * size / spread)
