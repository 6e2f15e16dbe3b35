"""Whether a problem is unbounded. The direction in which its objective falls fastest is itself a projection."""

from collections.abc import Iterator

import numpy as np

from ssnproj._kernels import natural_units
from ssnproj.algorithms.infeasible import Solve
from ssnproj.base.arrays import Vector
from ssnproj.base.tolerances import CANCELLED, INACCURATE
from ssnproj.monitor.monitor import Monitor
from ssnproj.problem.form import Hessian, Point, Problem
from ssnproj.termination import statuses
from ssnproj.termination.candidate import Candidate, Stop
from ssnproj.termination.recession import recession_cone
from ssnproj.termination.solution import Solution
from ssnproj.workspace import Workspace


def run(solve: Solve, problem: Problem, _: Point | None, workspace: Workspace, monitor: Monitor) -> Iterator[Candidate]:
    """Yields nothing unless it finds both such a direction and a feasible point."""
    direction, own = workspace.progress = workspace.progress or (None, Workspace())
    if direction is None:
        if (direction := _ray(solve, problem, own, monitor)) is None:
            return
        workspace.progress = direction, (own := Workspace())
    zeros = np.zeros(problem.n)
    with monitor.auxiliary("feasibility"):
        point = solve(problem.replace(P=Hessian(zeros), q=zeros), own, monitor)
    if point.status in statuses.SOLVED:
        yield Candidate(Stop.UNBOUNDED, point.x, point.y, direction)
    elif point.certificate is not None:
        yield Candidate.infeasible(point.certificate)


def _ray(solve: Solve, problem: Problem, workspace: Workspace, monitor: Monitor) -> Vector | None:
    """A direction along which the objective falls for ever, if there is one."""
    if (found := _steepest(solve, problem, workspace, monitor)) is None:
        return None
    if problem.cones and not is_descent(problem, found.x):  # Along a cone's surface, noise can pass for a slope.
        return None
    root = np.sqrt(natural_units(problem)[: problem.n])
    return next((d for d in (_without_noise(found.x, root), found.x) if statuses.unbounded(problem, d)), None)


def _without_noise(direction: Vector, scale: Vector) -> Vector:
    sizes = scale * np.abs(direction)
    return np.where(sizes > CANCELLED * sizes.max(), direction, 0)


def may_be_unbounded(solve: Solve, problem: Problem, monitor: Monitor) -> bool:
    found = _steepest(solve, problem, Workspace(), monitor)
    return found is not None and (found.status not in statuses.SOLVED or is_descent(problem, found.x))


def _steepest(solve: Solve, problem: Problem, workspace: Workspace, monitor: Monitor) -> Solution | None:
    """Solves `steepest_recession`. None if the bounds alone allow no descent."""
    cone = steepest_recession(problem)
    if not np.clip(-problem.q, cone.lower, cone.upper).any():
        return None
    with monitor.auxiliary("feasibility"):
        return solve(cone, workspace, monitor)


def steepest_recession(problem: Problem) -> Problem:
    """The projection of -q onto the recession directions without curvature. It is zero if there is a minimum.

    Its metric is the problem's scaling: in the user's units, the direction could be lost in the rounding error of q.
    """
    cone = recession_cone(problem)
    costs = np.where(cone.lower < cone.upper, problem.q, 0)  # That of a fixed variable would only add rounding error.
    return cone.replace(P=Hessian(natural_units(problem)[: problem.n]), q=costs)


def is_descent(problem: Problem, direction: Vector) -> bool:
    """A direction that is only the rounding error of q does not count."""
    root = np.sqrt(natural_units(problem)[: problem.n])
    direction = _without_noise(direction, root)  # Or a trace on a costly variable would discredit all of it.
    terms = problem.q * direction
    is_noise = np.abs(root * direction).max() <= INACCURATE * np.abs(problem.q / root)[direction != 0].max(initial=0)
    return not is_noise and bool(terms.sum() < -INACCURATE * np.abs(terms).sum())
