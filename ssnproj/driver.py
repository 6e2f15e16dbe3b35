"""Where every interface hands over its problem.

A convex QP takes one call of `solve`. Three things take more, and are outer loops around it: a P that is convex only
where the equalities hold, a ball, and the setting `infeasible`. All their solves share one monitor.
"""

from functools import partial

import numpy as np

from ssnproj._kernels import TimeUp, residuals
from ssnproj.ball import BallSolution, NormConstraint
from ssnproj.ball.solver import BallSolver
from ssnproj.infeasibility import iis, nearest
from ssnproj.infeasibility.roles import Roles
from ssnproj.monitor.monitor import Monitor
from ssnproj.presolve.convexify import convexified_in
from ssnproj.problem.convexity import is_semidefinite
from ssnproj.problem.form import Hessian, Point, Problem, as_full
from ssnproj.solve import solve
from ssnproj.status import Status
from ssnproj.termination import statuses
from ssnproj.termination.solution import Solution
from ssnproj.workspace import Workspace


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
        monitor.settings.check_rows(problem.m)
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
        return solve(problem, workspace, monitor, start)
    return workspace.get(BallSolver).solve(problem, ball, monitor, start)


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
    found = _solve_any(convex, ball and ball._replace(confirm=None), workspace.get(Workspace), monitor, start)
    if not found.has_point:
        return found
    x = found.x
    found.y = convexified.multipliers(problem, convex, x, found.y)
    found.objective += float(x @ ((problem.P.times(x) - convex.P.times(x)) / 2 + problem.q - convex.q))
    if ball is not None and isinstance(found, BallSolution):
        problem = problem.replace(q=problem.q + ball.gradient(found))
    # The check takes the size of a column of P from its diagonal entry, which bounds it only if P is semidefinite.
    full = as_full(problem.P)
    sized = Hessian(full.times(np.ones(problem.n), 1), full)
    checked = residuals(problem.replace(P=sized), x, found.y)
    found.w, *_, found.dual_residual, found.duality_gap = checked.report(problem.b_norm)
    if found.status is Status.optimal:
        found.status, found.message = statuses.of_point(checked, monitor.settings.tolerance, None)
    return found


def _solve_afresh(monitor: Monitor, problem: Problem, ball: NormConstraint | None, start: Point | None) -> Solution:
    return _solve_any(problem, ball, Workspace(), monitor, start)
