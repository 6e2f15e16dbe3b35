"""Whether a problem is infeasible, from the x that violates its rows least in the sum of squares.

That problem always has a solution. Its multipliers are the violations, and unless they vanish they are a Farkas
certificate. If they are no more than rounding error, the limits are moved by them, and that problem is solved.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from ssnproj._kernels import natural_units, residuals
from ssnproj.algorithms.interior_point import method as interior_point
from ssnproj.base.tolerances import Tolerance
from ssnproj.monitor.monitor import Monitor
from ssnproj.problem.cones import excess, heads
from ssnproj.problem.edits import region, with_columns
from ssnproj.problem.form import Hessian, Point, Problem, SoftRows
from ssnproj.termination.candidate import Candidate, Stop, infeasibility_from
from ssnproj.termination.solution import Solution
from ssnproj.termination.statuses import SOLVED, is_nearly_feasible
from ssnproj.workspace import Workspace

Solve = Callable[[Problem, Workspace, Monitor], Solution]

FEASIBLE = Tolerance.of(0, 1e-12)
NAMED = 1e-4  # Of the largest violation, down to which a row is named.


def run(solve: Solve, problem: Problem, _: Point | None, workspace: Workspace, monitor: Monitor) -> Iterator[Candidate]:
    """Yields nothing if the problem is feasible, or if that could not be decided."""
    zeros = np.zeros(problem.n)
    limits = region(problem, Hessian(zeros), zeros)
    # Violations are weighed as if A were equilibrated, so that the user's units cannot hide one.
    units = natural_units(limits)[problem.n :]
    is_linear, first = np.arange(problem.m) < problem.linear_rows, heads(problem)
    elastic = limits.replace(soft=SoftRows.none(problem.m)._replace(compliance=units * is_linear))
    if problem.cones:  # A cone gives way at its head.
        elastic = with_columns(elastic, first, 1 / units[first])

    nearest, least, proof, is_near = None, math.inf, None, False
    workspace.progress = own = workspace.progress or Workspace()
    with monitor.auxiliary("feasibility"):
        for candidate in interior_point.run(elastic, None, own, monitor):
            candidate.x = candidate.x[: problem.n]
            checked = residuals(limits, candidate.x, np.zeros(problem.m))
            if checked.primal(FEASIBLE) <= 1 and checked.distance <= 1:
                return
            if checked.shift < least:
                nearest, least, is_near = candidate, checked.shift, is_nearly_feasible(checked)
            if proof := infeasibility_from(limits, candidate.y):
                break
    if proof:
        yield proof
    elif nearest is not None and is_near and not monitor.limit():
        shift = excess(limits, problem.A.times(nearest.x))
        found = solve(problem.replace(low=problem.low + shift, high=problem.high + shift), Workspace(), monitor)
        # Violations this small have too few digits to be checked as a certificate. They still name the rows.
        size = np.abs(nearest.y) * np.sqrt(units)
        named = np.where(size >= NAMED * size.max(), nearest.y, 0)
        if found.has_point:
            yield Candidate(Stop.CONVERGED if found.status in SOLVED else Stop.STALLED, found.x, found.y, named)
