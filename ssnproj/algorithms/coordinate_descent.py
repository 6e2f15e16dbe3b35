"""Coordinate descent. `cpp/algorithms/coordinate_descent/` describes a sweep.

It solves a problem whose rows share no variable, and gives the primal-dual active-set method its cold start.
"""

import numpy as np

from ssnproj._kernels import CoordinateDescent, solve_rows_apart
from ssnproj.monitor.monitor import Monitor
from ssnproj.problem.form import Point, Problem
from ssnproj.termination.candidate import Candidate, Stop
from ssnproj.workspace import Workspace

# The budget is a few Newton steps: this many sweeps for their products, and more for their factorisations.
SWEEPS = 8
# The flops of a factorisation that pay for one entry of a sweep. Bounds make a step on a row far dearer.
FLOPS_PER_ENTRY, FLOPS_WITH_BREAKPOINTS = 2, 30
CONVERGED = 1e-7  # The gain of a sweep over that of the first. From here on, only degenerate constraints change.


def run(problem: Problem, _: Point | None, __: Workspace, monitor: Monitor) -> list[Candidate]:
    """For a positive diagonal P and rows that share no variable. Each is a continuous quadratic knapsack problem."""
    return [Candidate(Stop.CONVERGED, *solve_rows_apart(problem))]


def cold_start(problem: Problem, flops: float, monitor: Monitor) -> Point | None:
    """Sweeps for as long as the active set changes. `flops` is the cost of a factorisation."""
    if not CoordinateDescent.takes(problem) or monitor.limit():
        return None
    descent = CoordinateDescent.of(problem)
    is_over_rows = not (problem.hessian_entries or problem.linear)
    has_breakpoints = is_over_rows and (np.isfinite(problem.lower).any() or np.isfinite(problem.upper).any())
    entries = problem.entries + problem.hessian_entries + problem.n
    budget = SWEEPS + flops / (entries * (FLOPS_WITH_BREAKPOINTS if has_breakpoints else FLOPS_PER_ENTRY))
    gain = first = descent.run(1, monitor.clock)
    while descent.changes and gain > CONVERGED * first and descent.sweeps < budget:
        gain = descent.run(descent.sweeps // 2 + 2, monitor.clock)
    return descent.point()
