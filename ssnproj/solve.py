"""A solve from end to end: reduce the problem, run its plan, and judge each offered point on the user's data."""

import dataclasses

import numpy as np

from ssnproj._kernels import TimeUp
from ssnproj.algorithms import select as plan
from ssnproj.algorithms.active_set.dual import DenseRoute
from ssnproj.algorithms.recession import steepest_recession
from ssnproj.algorithms.strategy import Strategy
from ssnproj.base.arrays import Indices, Vector
from ssnproj.monitor.monitor import Monitor, Poll
from ssnproj.presolve.presolver import Pipeline
from ssnproj.presolve.reduction import Empty
from ssnproj.problem.convexity import is_semidefinite, not_convex
from ssnproj.problem.form import Hessian, Problem
from ssnproj.problem.names import Blocks
from ssnproj.settings import Settings
from ssnproj.status import Status
from ssnproj.termination import statuses
from ssnproj.termination.candidate import Point
from ssnproj.termination.check import Ending, Offers
from ssnproj.termination.solution import Solution

STALE = 100  # The multipliers of data this much larger may still be valid, but would drown the answer in rounding.

_SOLVED = Status.optimal, Status.inaccurate


class Engine:
    """Takes one problem after another, and keeps whatever of its set-up and its last solution is still of use."""

    def __init__(
        self,
        settings: Settings,
        blocks: Blocks,
        *,
        simplex_rows: Indices | None = None,
        is_convex: bool = False,
        poll: Poll | None = None,
    ) -> None:
        """`simplex_rows` are those that the paper's iteration has in K. If it is None, they are looked for.

        With `is_convex`, P is known to be semidefinite, and is not checked.
        """
        self.settings, self.blocks, self.poll = settings, blocks, poll
        self._simplex_rows, self._is_convex = simplex_rows, is_convex
        self._convex: Hessian | None = None
        self._small = DenseRoute()
        self._pipelines: dict[bool, Pipeline] = {}
        self._strategy: Strategy | None = None
        self.last: Point | None = None
        """A copy of the last solution."""
        self._solved: Problem | None = None

    def solve(self, qp: Problem, started: float, x0: Vector | None = None, y0: Vector | None = None) -> Solution:
        """`started` is when the user's call began, on the clock of `perf_counter`."""
        is_given = x0 is not None or y0 is not None
        start = _given(qp, x0, y0) if is_given else self.last and self._carried_over(qp, self.last)
        resumes = start is not None and not is_given
        self.last = solution = None
        if self.poll is None and plan.is_solved_as_it_stands(qp, self.settings):
            solution = self._small.solution(qp, start, resumes, self.settings, started)
        if solution is None:
            monitor = Monitor(self.settings, started, self.poll)
            outline = qp.outline
            monitor.b_norm = outline.b_norm
            monitor.announce(outline.variables, outline.rows)
            with monitor.threads(outline.entries + outline.curvature_entries), np.errstate(all="ignore"):
                solution = self._solve(qp, monitor, start, resumes)
            solution.conclude(monitor)
        if solution.status in _SOLVED:
            self.last, self._solved = (solution.x.copy(), solution.y.copy()), qp
        return solution

    def _solve(self, qp: Problem, monitor: Monitor, start: Point | None = None, resumes: bool = False) -> Solution:
        if qp.outline.is_crossed:
            return statuses.crossed(qp, self.blocks)
        if not qp.outline.variables:
            return statuses.without_variables(qp, self.blocks)
        offers = Offers(qp, self.blocks, monitor)
        try:
            if is_small := plan.is_solved_as_it_stands(qp, self.settings):
                monitor.announce_plan(plan.SMALL)
                if offers.take_from(self._small.outcomes(qp, start, monitor, resumes), None) is Ending.CONTENT:
                    return offers.best()

            if not self._is_convex and (qp.P.matrix is not None or qp.outline.least_curvature < 0):
                self._check_convexity(qp.P, monitor)
            # Whether limits conflict by rounding only depends on the user's own rows, which most reductions hide.
            for keeps_rows in (False, True) if self.settings.accelerate else (True,):
                if (solution := self._solve_reduced(qp, offers, monitor, start, keeps_rows, not is_small)) is not None:
                    return solution
        except Empty as empty:
            return statuses.empty(qp, self.blocks, empty.ray)
        except TimeUp:
            pass
        return offers.best()

    def _solve_reduced(
        self, qp: Problem, offers: Offers, monitor: Monitor, start: Point | None, keeps_rows: bool, may_pivot: bool
    ) -> Solution | None:
        """None if the set is nearly empty, unless the rows are kept."""
        pipeline = self._pipelines[keeps_rows] = self._pipelines.get(keeps_rows) or Pipeline(keeps_rows)
        reduced = pipeline.apply(qp)
        if not keeps_rows and pipeline.conflict() is not None:
            return None
        self._strategy = self._strategy or Strategy()
        start = start and pipeline.restrict(*start)
        outcomes = self._strategy.outcomes(reduced, start, monitor, may_pivot, self._reduced_simplex_rows(qp, pipeline))
        ending = offers.take_from(outcomes, pipeline)
        if ending is Ending.SUSPECT and (solution := self._unbounded(qp, monitor)):
            return solution
        while ending is Ending.SUSPECT or (ending is Ending.NEARLY_EMPTY and keeps_rows):
            ending = offers.take_from(outcomes, pipeline)
        return None if ending is Ending.NEARLY_EMPTY else offers.best()

    def _check_convexity(self, P: Hessian, monitor: Monitor) -> None:
        if P is self._convex or (self._convex is not None and P.equals(self._convex)):
            return
        if not is_semidefinite(P, monitor.clock):
            raise not_convex()
        self._convex = P

    def _carried_over(self, qp: Problem, last: Point) -> Point | None:
        """The last solution as a start, unless it is of another shape, or of data that was far larger."""
        assert self._solved is not None
        now, before = qp.outline, self._solved.outline
        is_stale = before.b_norm > STALE * now.b_norm or before.q_norm > STALE * now.q_norm
        if is_stale or now.variables != before.variables or now.rows != before.rows:
            return None
        x, y = last
        for old, new in (self._solved.lower, qp.lower), (self._solved.upper, qp.upper):
            if old is not new:  # A variable on a bound moves with it.
                x = np.where((x == old) & np.isfinite(new), new, x)
        return x, y

    def _reduced_simplex_rows(self, qp: Problem, pipeline: Pipeline) -> Indices | None:
        if self._simplex_rows is None or self.settings.accelerate:
            return None
        is_simplex = np.zeros(qp.A.rows)
        is_simplex[self._simplex_rows] = 1
        return np.flatnonzero(pipeline.restrict(qp.q, is_simplex)[1])

    def _unbounded(self, qp: Problem, monitor: Monitor) -> Solution | None:
        """None if the objective is bounded below."""
        cone = steepest_recession(qp)
        if not np.clip(-qp.q, cone.lower, cone.upper).any():
            return None

        def solve(part: Problem) -> Solution:
            with monitor.aside("feasibility"):
                return Engine(self.settings, self.blocks)._solve(part, monitor)

        found = statuses.unbounded(qp, solve(cone).x)
        if found is None:
            return None
        zeros = np.zeros(qp.A.cols)
        point = solve(dataclasses.replace(qp, P=Hessian(zeros), q=zeros))
        if point.status in (Status.optimal, Status.inaccurate):
            return found
        return point if point.status is Status.infeasible else None


def _given(qp: Problem, x0: Vector | None, y0: Vector | None) -> Point:
    x, y = qp.origin()
    return x if x0 is None else np.clip(x0, qp.lower, qp.upper), y if y0 is None else y0
