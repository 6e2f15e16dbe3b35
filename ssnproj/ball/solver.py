"""The search for a ball's multiplier, with what it keeps for the next problem."""

import math
from collections.abc import Iterator

from ssnproj.algorithms.select import Attempt
from ssnproj.ball.cone import OneCone
from ssnproj.ball.norms import Pencil, Tail
from ssnproj.ball.problem import BallSolution, NormConstraint
from ssnproj.ball.search import Search
from ssnproj.monitor.monitor import Monitor
from ssnproj.problem.form import Point, Problem
from ssnproj.status import Status
from ssnproj.termination.candidate import Candidate
from ssnproj.workspace import Workspace


class BallSolver:
    def __init__(self) -> None:
        self._workspace = Workspace()
        self._pencil: Pencil | None = None
        self._multiplier = math.nan
        self._cone: OneCone | None = None

    def solve(self, qp: Problem, ball: NormConstraint, monitor: Monitor, start: Point | None) -> BallSolution:
        """P is semidefinite."""
        monitor.guard_libraries(qp)
        pencil = self._pencil
        if pencil is None or pencil.P is not qp.P or pencil.M is not ball.norm.metric:
            pencil = self._pencil = Pencil(qp.P, ball.norm.metric)
        found = Search(qp, ball, pencil, self._workspace, monitor).run(self._multiplier, start)
        if found.status is Status.optimal:
            self._multiplier = found.multiplier
        found.algorithm = found.algorithm or monitor.algorithm
        return found

    def reads_as_ball(self, problem: Problem) -> bool:
        """Whether its cone is a ball whose metric F'F is worth forming."""
        cone = self._cone = OneCone(problem, self._cone)
        return cone.is_ball and isinstance(cone.ball.norm, Tail) and cone.ball.norm.has_small_metric()

    def run(self, _: Problem, __: Point | None, ___: Workspace, monitor: Monitor) -> Iterator[Candidate]:
        """As an algorithm, for the problem that was last read."""
        assert self._cone is not None
        found = self.solve(self._cone.polyhedron, self._cone.ball, monitor, None)
        if found.has_point or found.certificate is not None:
            yield self._cone.undo(found)


def for_one_cone(problem: Problem, _: Point | None, workspace: Workspace, monitor: Monitor) -> Iterator[Attempt]:
    """F'F has the square of the condition of F. If the answer falls short, the interior-point method comes next."""
    monitor.guard_libraries(problem)
    solver = workspace.get(BallSolver)
    if monitor.settings.algorithm != "interior_point" and problem.soft is None and solver.reads_as_ball(problem):
        yield Attempt("ball_search", solver.run, "the only cone is a ball")
