"""Chooses the form and the search for a ball, and keeps what the next problem can use."""

import dataclasses
import math

import numpy as np

from ssnproj.ball.head import HeadSearch
from ssnproj.ball.norms import Pencil, Tail
from ssnproj.ball.problem import BallSolution, NormConstraint, lifted
from ssnproj.ball.search import Search
from ssnproj.base.tolerances import INACCURATE
from ssnproj.monitor.monitor import Monitor
from ssnproj.problem.form import Point, Problem
from ssnproj.status import Status
from ssnproj.workspace import Workspace


class BallSolver:
    def __init__(self) -> None:
        self._workspace = Workspace()
        self._pencil: Pencil | None = None
        self._multiplier = math.nan
        self._last: BallSolution | None = None  # With a head.

    def solve(self, qp: Problem, ball: NormConstraint, monitor: Monitor, start: Point | None) -> BallSolution:
        """P is semidefinite.

        A tail goes into P as F'F if that is small. This squares its condition, so if the answer then falls short, it
        gets variables of its own, as a large one does at once.
        """
        monitor.guard_libraries(qp)
        found = self._solve(qp, ball, monitor, start)
        found.algorithm = found.algorithm or monitor.algorithm
        return found

    def _solve(self, qp: Problem, ball: NormConstraint, monitor: Monitor, start: Point | None) -> BallSolution:
        tail = ball.norm
        if not isinstance(tail, Tail):
            return self._search(qp, ball, monitor, start)
        if tail.has_small_metric():
            found = _confirmed(self._search(qp, ball, monitor, start), ball, monitor)
            if found.status not in (Status.inaccurate, Status.numerical_error):
                return found
        found = self._search(*lifted(qp, ball, tail), monitor)
        m, n = qp.m, qp.n
        ties = found.y[m:]
        if found.certificate is not None:
            is_empty = found.status is Status.infeasible
            found.certificate, ties = (
                found.certificate[: m if is_empty else n],
                found.certificate[m:] if is_empty else ties,
            )
        ties = ties if found.tail_dual[n:].any() else 0 * ties  # An inactive ball's multiplier is exactly zero.
        found.x, found.y, found.w, found.tail_dual = found.x[:n], found.y[:m], found.w[:n], -ties
        return _confirmed(found, ball, monitor)

    def _search(self, qp: Problem, ball: NormConstraint, monitor: Monitor, start: Point | None = None) -> BallSolution:
        if ball.head is not None:
            last = self._last if self._last and (self._last.x.size, self._last.y.size) == (qp.n, qp.m) else None
            found = HeadSearch(qp, ball, self._search, monitor).run(last)
            if found.status is Status.optimal:
                self._last = dataclasses.replace(found, x=found.x.copy(), y=found.y.copy())
            return found
        pencil = self._pencil
        if pencil is None or pencil.P is not qp.P or pencil.M is not ball.norm.metric:
            pencil = self._pencil = Pencil(qp.P, ball.norm.metric)
        found = Search(qp, ball, pencil, self._workspace, monitor).run(self._multiplier, start)
        if found.status is Status.optimal:
            self._multiplier = found.multiplier
        return found


def _confirmed(found: BallSolution, ball: NormConstraint, monitor: Monitor) -> BallSolution:
    if ball.confirm is not None and found.status is Status.optimal and not (error := ball.confirm(found)) <= 1:
        is_near = error * monitor.settings.eps_rel <= INACCURATE and np.isfinite(error)
        found.status = Status.inaccurate if is_near else Status.numerical_error
        found.message = f"the conditions of the cone fall short of the tolerance, by a factor {error:.2g}"
    return found
