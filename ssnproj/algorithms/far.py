"""How far out the data puts the solution.

At a point that is far along a ray, rounding can hide a violation, a slope or a better objective. Such a point proves
something only if the problem is bounded, and no point with the same objective lies much nearer.
"""

import numpy as np

from ssnproj._kernels import Matrix, Residuals, residuals
from ssnproj.algorithms.infeasible import Solve
from ssnproj.algorithms.unbounded import may_be_unbounded
from ssnproj.monitor.monitor import Monitor
from ssnproj.problem.cones import excess
from ssnproj.problem.convexity import is_definite
from ssnproj.problem.edits import with_rows
from ssnproj.problem.form import Hessian, Point, Problem
from ssnproj.termination.candidate import Candidate
from ssnproj.termination.statuses import SOLVED
from ssnproj.workspace import Workspace

LEEWAY = 100  # A point may lie this many times as far out as the nearest.
NEAR = 10  # Up to this distance, rounding hides too little to be worth a search, once there is known to be a minimum.


def nearest_optimum(
    solve: Solve, problem: Problem, far: Candidate, checked: Residuals, monitor: Monitor
) -> tuple[Point | None, float]:
    """A start that is as good as the far point and as near as can be, and the distance up to which points may pass."""
    monitor.guard_libraries(problem)
    if is_definite(problem.P, monitor.clock_without_limit()):  # The minimum exists, and is unique.
        return None, checked.distance
    with monitor.auxiliary("feasibility"):
        if may_be_unbounded(solve, problem, monitor):
            return None, 1
        if checked.distance <= NEAR:
            return None, NEAR
        move = solve(_level_set(problem, far.x, checked.data_size), Workspace(), monitor)
    if move.status not in SOLVED:
        # A level set that touches a cone is a single point, on which the search is expected to fail.
        return None, checked.distance if problem.cones and not monitor.limit() else NEAR
    x = np.clip(far.x + move.x * np.abs(far.x).max(), problem.lower, problem.upper)
    return (x, far.y), max(LEEWAY * residuals(problem, x, far.y).distance, 1)


def _level_set(problem: Problem, x: np.ndarray, size: float) -> Problem:
    """The projection of the origin onto the points x + d with Pd = 0 and q'd <= 0 that violate no row more than x.

    Each variable is weighted by the rounding error that it causes in its equations, relative to their values. The
    solution is d over the largest entry of x.
    """
    values, k = problem.A.times(x), problem.linear_rows
    slacks = (problem.high - values + excess(problem, values))[k:]
    low = np.append(np.minimum(problem.low - values, 0)[:k], slacks)
    cone = problem.replace(low=low, high=np.append(np.maximum(problem.high - values, 0)[:k], slacks), soft=None)
    if problem.P.matrix is not None:
        cone = with_rows(cone, problem.P.matrix, np.zeros(x.size), np.zeros(x.size))
    values, norms = cone.A.times(x), cone.A.row_norms()
    is_open = (problem.P.diagonal == 0) | (problem.P.matrix is not None)
    lower, upper = (np.where(is_open, bound - x, 0) for bound in (problem.lower, problem.upper))
    scales = np.where(norms > 0, np.abs(values) + size * norms, 1)
    weights = cone.A.transpose_times((size / scales) ** 2, 2) + (size / (size + np.abs(x))) ** 2
    unit = np.abs(x).max()
    limits = cone.low / unit, cone.high / unit, lower / unit, upper / unit
    moves = Problem(Hessian(weights), weights * x / unit, cone.A, *limits, cones=cone.cones)
    return with_rows(moves, Matrix.from_dense(problem.q[None]), np.array([-np.inf]), np.zeros(1))
