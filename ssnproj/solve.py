"""One solve of a convex problem: presolve, algorithm, postsolve, termination check."""

from collections.abc import Sequence
from functools import partial

from ssnproj._kernels import TimeUp
from ssnproj.algorithms import far, infeasible, select, unbounded
from ssnproj.algorithms.select import Attempt, Choose
from ssnproj.monitor.monitor import Monitor
from ssnproj.presolve import Level, presolve
from ssnproj.problem.form import Point, Problem
from ssnproj.termination import statuses
from ssnproj.termination.check import TerminationCheck
from ssnproj.termination.solution import Solution
from ssnproj.workspace import Workspace

Plan = Sequence[tuple[Level, Choose]]
"""For each pass in turn: how far to presolve, and what chooses the algorithms to try on the result."""


def solve(
    problem: Problem, workspace: Workspace, monitor: Monitor, start: Point | None = None, plan: Plan = ()
) -> Solution:
    """The start defaults to the last solution, or to where a limit stopped the last solve."""
    problem = workspace.follow(problem)
    if start is not None:
        workspace.solution = None
    start = workspace.take_start(problem) or start
    if problem.is_trivial:
        return statuses.trivial(problem, monitor)
    check = TerminationCheck(problem, monitor)
    plan = plan or PLAN
    attempt = _follow(plan, problem, start, workspace, monitor, check)
    if check.far is not None and not monitor.limit():
        workspace.pause = workspace.progress = None
        nearer, reach = far.nearest_optimum(_solve_auxiliary, problem, *check.far[:2], monitor)
        # An auxiliary problem is never diagnosed, since that would pose another.
        if not check.allow(reach) and not monitor.limit() and (nearer or plan is not _ALGORITHMS):
            attempt = _follow(plan if nearer else _DIAGNOSIS, problem, nearer, workspace, monitor, check)
    return check.conclude(start, attempt, workspace)


def _follow(
    plan: Plan, problem: Problem, start: Point | None, workspace: Workspace, monitor: Monitor, check: TerminationCheck
) -> object:
    """Until the termination check accepts a candidate, or a limit is reached. Returns the last attempt that it made.

    It skips the attempts that a paused solve has been through.
    """
    attempt = paused = workspace.pause and workspace.pause.attempt
    try:
        for level, choose in plan:
            presolved, postsolver = presolve(problem, level, workspace, monitor)
            if postsolver.certificate is not None and check.accepts_certificate(postsolver.certificate, "presolve"):
                return attempt
            presolved_start = start and postsolver.presolve_start(start)
            for algorithm, run, reason in choose(presolved, presolved_start, workspace, monitor):
                this = level, algorithm, presolved.value_stamp
                if paused and paused != this:
                    continue
                attempt, paused = this, None
                monitor.begin(algorithm, reason, problem, presolved, postsolver)
                for candidate in run(presolved, presolved_start, workspace, monitor):
                    if check.accepts(postsolver.postsolve(candidate), algorithm):
                        return attempt
                if monitor.limit():
                    return attempt
                workspace.progress = None
    except TimeUp:
        return attempt
    workspace.pause = workspace.progress = None
    # Other settings may lead to another presolved problem or other algorithms than the paused solve had.
    return _follow(plan, problem, start, workspace, monitor, check) if paused else attempt


def _solve_auxiliary(problem: Problem, workspace: Workspace, monitor: Monitor) -> Solution:
    """For a problem that is known to have a solution."""
    return solve(problem, workspace, monitor, None, _ALGORITHMS)


_INFEASIBLE = Attempt("diagnosis", partial(infeasible.run, _solve_auxiliary), "the problem may be infeasible")
_UNBOUNDED = Attempt("diagnosis", partial(unbounded.run, _solve_auxiliary), "the problem may be unbounded")
_ALGORITHMS = (Level.NONE, select.before_presolve), (Level.FULL, select.after_presolve)
_DIAGNOSIS = (Level.NONE, lambda *_: [_UNBOUNDED]), (Level.LIGHT, lambda *_: [_INFEASIBLE])

PLAN: Plan = (*_ALGORITHMS, *_DIAGNOSIS)
