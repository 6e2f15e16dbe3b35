"""The dual active-set method, for small or dense problems. `cpp/algorithms/active_set/dual.hpp` describes it."""

from functools import partial

from ssnproj._kernels import ActiveSetSolver
from ssnproj.base.arrays import Vector
from ssnproj.monitor.monitor import WARM_START, Monitor
from ssnproj.problem.form import Point, Problem
from ssnproj.termination.candidate import Candidate, Stop
from ssnproj.workspace import Workspace

_INFEASIBLE = Stop.INFEASIBLE  # Looking a member up is slow.


def run(
    most_variables: int, problem: Problem, start: Point | None, workspace: Workspace, monitor: Monitor
) -> list[Candidate]:
    """It gives up if more than `most_variables` are left once it has substituted equalities out."""
    settings = monitor.settings
    # Presolve would round a paused point, and its working set would be lost. The kernel cannot see a cycle of pauses.
    start, pauses = workspace.progress or (start, 0)
    if pauses and pauses > problem.n + problem.m and settings.algorithm == "auto":
        return []
    trace: list[Point] | None = [] if monitor.log else None
    stop, x, y, residuals, steps = workspace.get(ActiveSetSolver).solve(
        problem, start, most_variables, settings.tolerance, settings.max_iter - monitor.steps, monitor.clock, trace
    )
    monitor.record_packed(
        "active set" if start is None else WARM_START,
        steps,
        [partial(_iterate, problem, *point) for point in trace] if trace else (),
    )
    if x is None:
        return []
    workspace.progress = (x, y), pauses + 1
    return [Candidate(stop, x, y, y if stop is _INFEASIBLE else None, residuals)]


def _iterate(problem: Problem, x: Vector, y: Vector) -> tuple[Problem, Vector, Vector]:
    return problem, x, y
