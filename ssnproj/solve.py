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

ALGORITHMS: Plan = (Level.NONE, select.before_presolve), (Level.FULL, select.after_presolve)


def _solve_auxiliary(problem: Problem, workspace: Workspace, monitor: Monitor) -> Solution:
    """For a problem that is known to have a solution. Diagnosing it would only pose another."""
    return solve(problem, workspace, monitor, None, ALGORITHMS, ())


_UNBOUNDED = Attempt("diagnosis", partial(unbounded.run, _solve_auxiliary), "the problem may be unbounded")
_INFEASIBLE = Attempt("diagnosis", partial(infeasible.run, _solve_auxiliary), "the problem may be infeasible")
DIAGNOSIS: Plan = (Level.NONE, lambda *_: [_UNBOUNDED]), (Level.LIGHT, lambda *_: [_INFEASIBLE])


def solve(
    problem: Problem,
    workspace: Workspace,
    monitor: Monitor,
    start: Point | None = None,
    algorithms: Plan = ALGORITHMS,
    diagnosis: Plan = DIAGNOSIS,
) -> Solution:
    """The start defaults to the last solution, or to where a limit stopped the last solve."""
    problem = workspace.follow(problem)
    start, pause = workspace.take_start(problem, start)
    if problem.is_trivial:
        return statuses.trivial(problem, monitor)
    check = TerminationCheck(problem, monitor)
    plan = *algorithms, *diagnosis
    attempt = _follow(plan, problem, start, pause and pause.attempt, workspace, monitor, check)
    if check.far is not None and not monitor.limit():
        nearer, reach = far.nearest_optimum(_solve_auxiliary, problem, *check.far[:2], monitor)
        if not check.allow(reach) and not monitor.limit():
            attempt = _follow(plan if nearer else diagnosis, problem, nearer, None, workspace, monitor, check)
    return check.conclude(start, pause, attempt, workspace)


def _follow(
    plan: Plan,
    problem: Problem,
    start: Point | None,
    paused: object,
    workspace: Workspace,
    monitor: Monitor,
    check: TerminationCheck,
) -> object:
    """Until the termination check accepts a candidate, or a limit is reached. Returns the last attempt that it made.

    It skips the attempts before the one in which the last solve was `paused`.
    """
    attempt = paused
    try:
        for level, choose in plan:
            presolved, postsolver = presolve(problem, level, workspace, monitor)
            if postsolver.certificate is not None and check.accepts_certificate(postsolver.certificate, "presolve"):
                return attempt
            presolved_start = start and postsolver.presolve_start(start)
            for algorithm, run, reason in choose(presolved, presolved_start, workspace, monitor):
                this = level, algorithm, presolved.value_stamp
                if not paused:
                    workspace.progress = None
                elif this != paused:
                    continue
                attempt, paused = this, None
                monitor.begin(algorithm, reason, problem, presolved, postsolver)
                for candidate in run(presolved, presolved_start, workspace, monitor):
                    if check.accepts(postsolver.postsolve(candidate), algorithm):
                        return attempt
                if monitor.limit():
                    return attempt
    except TimeUp:
        return attempt
    # Other settings may lead to another presolved problem or other algorithms than the paused solve had.
    return _follow(plan, problem, start, None, workspace, monitor, check) if paused else attempt
