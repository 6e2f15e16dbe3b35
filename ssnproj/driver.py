"""Where every interface hands over its problem.

A convex QP takes one call of `solve`. Three things take more, and are outer loops around it: a P that is convex only
where the equalities hold or only up to rounding, a ball, and the setting `infeasible`. All their solves share one
monitor.
"""

from functools import partial

import numpy as np

from ssnproj._kernels import Residuals, TimeUp, residuals
from ssnproj.ball import BallSolution, NormConstraint
from ssnproj.ball.solver import BallSolver, for_one_cone
from ssnproj.infeasibility import iis, nearest
from ssnproj.infeasibility.roles import Roles
from ssnproj.monitor.monitor import Monitor
from ssnproj.presolve import Level
from ssnproj.presolve.convexify import convexified_in
from ssnproj.problem.convexity import is_semidefinite, with_raised_diagonal
from ssnproj.problem.form import Hessian, Point, Problem, as_full
from ssnproj.solve import ALGORITHMS, solve
from ssnproj.status import Status
from ssnproj.termination import statuses
from ssnproj.termination.solution import Solution
from ssnproj.workspace import Workspace

_FAILED = Status.numerical_error  # Looking a member up is slow.
_WITH_ONE_CONE = (Level.NONE, for_one_cone), *ALGORITHMS


def run(
    problem: Problem,
    workspace: Workspace,
    monitor: Monitor,
    start: Point | None = None,
    ball: NormConstraint | None = None,
    roles: Roles | None = None,
) -> Solution:
    """Answers one call of a user. With a ball, the answer is a `BallSolution`.

    `roles` is for a modelling tool, not all of whose rows are the user's own.
    """
    if monitor.settings.movable is not None:
        monitor.settings.check_rows(problem.linear_rows)
    try:
        if monitor.log:
            monitor.log.header(problem)
        solution = _solve_any(problem, ball, workspace, monitor, start)
        if monitor.settings.infeasible != "prove" and solution.status is Status.infeasible:
            solve_afresh = partial(_solve_afresh, monitor)
            if monitor.settings.infeasible == "explain":
                with monitor.auxiliary():
                    solution = iis.explain(problem, ball, solution, roles, solve_afresh, monitor)
            else:
                solution = nearest.solve_nearest(problem, ball, solution, roles, solve_afresh, monitor)
    finally:
        monitor.close()
    solution.conclude(monitor)
    return solution


def _solve_any(
    problem: Problem, ball: NormConstraint | None, workspace: Workspace, monitor: Monitor, start: Point | None
) -> Solution:
    if not problem.is_convex:
        problem = workspace.follow(problem)
        if not _is_semidefinite(problem, workspace, monitor):
            return _solve_convexified(problem, ball, workspace, monitor, start)
    if ball is None:
        found = solve(problem, workspace, monitor, start, _WITH_ONE_CONE if len(problem.cones) == 1 else ALGORITHMS)
    else:
        found = workspace.get(BallSolver).solve(problem, ball, monitor, start)
    return _solve_raised(found, problem, ball, workspace, monitor) if found.status is _FAILED else found


def _solve_raised(
    failure: Solution, problem: Problem, ball: NormConstraint | None, workspace: Workspace, monitor: Monitor
) -> Solution:
    """Where the least value is near zero, eigenvalues that rounding has made negative decide the answer."""
    raised = workspace.get(with_raised_diagonal, problem.P, problem.P, monitor.clock_without_limit())
    if raised is None:
        return failure
    convex = problem.replace(P=raised[0], is_convex=True)
    found = _solve_any(convex, ball, workspace.get(Workspace), monitor, None)
    if found.has_point:
        _check_on(problem, convex, ball, found)
    if found.status in statuses.SOLVED:
        found.status, found.message = Status.inaccurate, statuses.RAISED.format(raised[1])
    return found


def _is_semidefinite(problem: Problem, workspace: Workspace, monitor: Monitor) -> bool:
    monitor.guard_libraries(problem)
    try:
        return workspace.get(is_semidefinite, problem.P, problem.P, monitor.clock)
    except TimeUp:  # The solve will report the limit.
        return True


def _solve_convexified(
    problem: Problem, ball: NormConstraint | None, workspace: Workspace, monitor: Monitor, start: Point | None
) -> Solution:
    """Solves a convex problem that agrees with this one where the equalities hold, and checks the answer on this."""
    convexified = convexified_in(workspace, problem, monitor.clock_without_limit())
    convex = convexified.apply(problem)
    found = _solve_any(convex, ball, workspace.get(Workspace), monitor, start)
    if not found.has_point:
        return found
    found.y = convexified.multipliers(problem, convex, found.x, found.y)
    checked = _check_on(problem, convex, ball, found)
    if found.status is Status.optimal:
        found.status, found.message = statuses.of_point(checked, monitor.settings.tolerance, None)
    return found


def _check_on(problem: Problem, convex: Problem, ball: NormConstraint | None, found: Solution) -> Residuals:
    """Gives a solution of the convex problem the objective and the residuals of the user's."""
    x = found.x
    found.objective += float(x @ ((problem.P.times(x) - convex.P.times(x)) / 2 + problem.q - convex.q))
    if ball is not None and isinstance(found, BallSolution):
        problem = problem.replace(q=problem.q + ball.norm.rows.transpose_times(found.tail_dual))
    # The check takes the size of a column of P from its diagonal entry, which bounds it only if P is semidefinite.
    full = as_full(problem.P)
    sized = Hessian(full.times(np.ones(problem.n), 1), full)
    checked = residuals(problem.replace(P=sized), x, found.y)
    found.w, *_, found.dual_residual, found.duality_gap = checked.report(problem.b_norm)
    return checked


def _solve_afresh(monitor: Monitor, problem: Problem, ball: NormConstraint | None, start: Point | None) -> Solution:
    return _solve_any(problem, ball, Workspace(), monitor, start)
