"""The search for a ball's multiplier, with what it keeps for the next problem."""

import math
from collections.abc import Iterator
from functools import partial

from ssnproj.algorithms.select import Attempt
from ssnproj.ball.cone import OneCone
from ssnproj.ball.norms import Pencil, Tail
from ssnproj.ball.problem import BallSolution, NormConstraint
from ssnproj.ball.search import Search
from ssnproj.monitor.monitor import Monitor
from ssnproj.problem.form import Point, Problem
from ssnproj.status import Status
from ssnproj.termination.candidate import Candidate
from ssnproj.termination.statuses import LIMITS
from ssnproj.workspace import Workspace, have_equal_data


class BallSolver:
    def __init__(self) -> None:
        self._workspace = Workspace()
        self._pencil: Pencil | None = None
        self._multiplier = math.nan
        self._cone: OneCone | None = None
        self._paused: tuple[Problem, NormConstraint, Search] | None = None

    def solve(self, qp: Problem, ball: NormConstraint, monitor: Monitor, start: Point | None) -> BallSolution:
        """P is semidefinite."""
        monitor.guard_libraries(qp)
        search = (start is None and self._resume(qp, ball)) or self._search(qp, ball, monitor)
        found = search.run(monitor, start)
        self._paused = (qp, ball, search) if found.status in LIMITS else None
        if found.status is Status.optimal:
            self._multiplier = found.multiplier
        found.algorithm = found.algorithm or monitor.algorithm
        return found

    def _search(self, qp: Problem, ball: NormConstraint, monitor: Monitor) -> Search:
        pencil = self._pencil
        if pencil is None or pencil.P is not qp.P or pencil.M is not ball.norm.metric:
            pencil = self._pencil = Pencil(qp.P, ball.norm.metric)
        return Search(qp, ball, pencil, self._workspace, monitor, self._multiplier)

    def _resume(self, qp: Problem, ball: NormConstraint) -> Search | None:
        if self._paused is None:
            return None
        last, last_ball, search = self._paused
        return search if have_equal_data(last, qp.after(last)) and ball.equals(last_ball) else None

    def as_ball(self, problem: Problem) -> OneCone | None:
        """Its cone, if that is a ball whose metric F'F is worth forming."""
        cone = self._cone = OneCone(problem, self._cone)
        return cone if cone.is_ball and isinstance(cone.ball.norm, Tail) and cone.ball.norm.has_small_metric() else None


def for_one_cone(problem: Problem, _: Point | None, workspace: Workspace, monitor: Monitor) -> Iterator[Attempt]:
    """F'F has the square of the condition of F. If the answer falls short, the interior-point method comes next."""
    monitor.guard_libraries(problem)
    is_allowed = monitor.settings.algorithm != "interior_point" and problem.soft is None
    if is_allowed and (cone := workspace.get(BallSolver).as_ball(problem)):
        yield Attempt("ball_search", partial(_run, cone), "the only cone is a ball")


def _run(cone: OneCone, _: Problem, __: Point | None, workspace: Workspace, monitor: Monitor) -> Iterator[Candidate]:
    found = workspace.get(BallSolver).solve(cone.polyhedron, cone.ball, monitor, None)
    if found.has_point or found.certificate is not None:
        yield cone.undo(found)
