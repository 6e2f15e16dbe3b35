"""Coordinate descent. `cpp/algorithms/coordinate_descent/` describes a sweep.

It solves a problem whose rows share no variable, and gives the primal-dual active-set method its cold start.
"""

from ssnproj._kernels import CoordinateDescent, solve_rows_apart
from ssnproj.monitor.monitor import Monitor
from ssnproj.problem.form import Point, Problem
from ssnproj.termination.candidate import Candidate, Stop
from ssnproj.workspace import Workspace

# The budget is about three Newton steps: this many sweeps for their products, and more for their factorisations.
SWEEPS, FLOPS_PER_ENTRY = 8, 5
MANY_CHANGES, OVERTIME = 50, 4  # While a run changes this much, it does more than Newton steps would, as on a mesh.
CONVERGED = 1e-7  # The gain of a sweep over that of the first. From here on, only degenerate constraints change.


def run(problem: Problem, _: Point | None, __: Workspace, monitor: Monitor) -> list[Candidate]:
    """For a positive diagonal P and rows that share no variable. Each is a continuous quadratic knapsack problem."""
    return [Candidate(Stop.CONVERGED, *solve_rows_apart(problem))]


def cold_start(problem: Problem, flops: float, monitor: Monitor) -> Point | None:
    """Sweeps for as long as the active set changes. `flops` is the cost of a factorisation."""
    if not CoordinateDescent.takes(problem) or monitor.limit():
        return None
    descent = CoordinateDescent.of(problem)
    budget = SWEEPS + flops / (FLOPS_PER_ENTRY * (problem.entries + problem.hessian_entries + problem.n))
    gain = first = descent.run(1, monitor.clock)
    while descent.changes and gain > CONVERGED * first:
        if descent.sweeps >= budget * (OVERTIME if descent.changes > MANY_CHANGES else 1):
            break
        gain = descent.run(descent.sweeps // 2 + 2, monitor.clock)
    return descent.point()
