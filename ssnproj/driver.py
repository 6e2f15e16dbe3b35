"""The one way from a door to the engine.

A convex QP goes straight through. A ball, a P that is convex only on the equalities, and the setting `infeasible` each
take a series of solves.
"""

import dataclasses
import functools

import numpy as np

from ssnproj.ball import BallSolution, NormConstraint
from ssnproj.ball.solver import BallSolver
from ssnproj.base.arrays import Vector
from ssnproj.base.errors import Unsupported
from ssnproj.engine.answer import Answer
from ssnproj.engine.series import LIMITS, Series
from ssnproj.infeasibility import nearest
from ssnproj.infeasibility.iis import explain
from ssnproj.infeasibility.roles import Roles
from ssnproj.presolve.convexify import Convexified
from ssnproj.problem.convexity import is_semidefinite
from ssnproj.problem.form import Problem
from ssnproj.solve import Engine
from ssnproj.status import Status
from ssnproj.termination import statuses
from ssnproj.termination.solution import Solution

_INFEASIBLE = Status.infeasible


class Session(Engine):
    """Solves one problem after another, and keeps whatever of its set-up and its last solution is still of use."""

    roles: Roles | None = None
    """Set by a door if not all rows are the user's own."""
    _inner: tuple[Engine, BallSolver] | None = None
    _convexified: Convexified | None = None

    def solve(
        self,
        qp: Problem,
        started: float,
        x0: Vector | None = None,
        y0: Vector | None = None,
        *,
        ball: NormConstraint | None = None,
    ) -> Solution:
        """`started` is when the user's call began, on the clock of `perf_counter`.

        With a ball, the answer is a `BallSolution`. Most is kept if P and the metric stay the same objects.
        """
        first = None
        if ball is None and not (self._convexified and self._convexified.fits(qp)):
            try:
                first = Engine.solve(self, qp, started, x0, y0)
            except Unsupported:
                self._convexified = Convexified(qp, Series(self.settings, self.blocks, started, self.poll).clock)
            else:
                if first.status is not _INFEASIBLE or self.settings.infeasible == "prove":
                    first.warn()
                    return first
                self._convex = qp.P

        series = Series(self.settings, self.blocks, started, self.poll)
        with np.errstate(all="ignore"):  # Overflow shows in the status.
            if first is None:
                found = self._any(qp, ball, series, x0, y0)
            else:
                series.count(first)
                found = Answer.of(first)
            if found.status is _INFEASIBLE and self.settings.infeasible != "prove":
                found = self._beyond_proof(qp, ball, found, series)
        return series.conclude(found)

    def _any(
        self, qp: Problem, ball: NormConstraint | None, series: Series, x0: Vector | None, y0: Vector | None
    ) -> Answer:
        engine, balls = self._inner = self._inner or (engine := series.engine(), BallSolver(engine))
        convexified = self._convexified if self._convexified and self._convexified.fits(qp) else None
        if convexified is None and qp.P is not self._convex:
            if is_semidefinite(qp.P, series.clock):
                self._convex = qp.P
            else:
                convexified = self._convexified = Convexified(qp, series.clock)
        convex = qp if convexified is None else convexified.apply(qp)
        if ball is None:
            found = Answer.of(series.solve(engine, convex, x0, y0))
        else:
            found = balls.solve(convex, ball if convexified is None else ball._replace(confirm=None), series, x0, y0)
        if convexified is not None and np.isfinite(found.objective):
            found.y = convexified.multipliers(qp, convex, found.x, found.y)
            self._judge_again(qp, convex, ball, found)
        return found

    def _judge_again(self, qp: Problem, convex: Problem, ball: NormConstraint | None, found: Answer) -> None:
        """On the user's own P."""
        x, y = found.x, found.y
        found.objective += float(x @ ((qp.P.times(x) - convex.P.times(x)) / 2 + qp.q - convex.q))
        if ball is not None and isinstance(found, BallSolution):
            qp = dataclasses.replace(qp, q=qp.q + ball.gradient(found))
        residuals = qp.residuals(x, y)
        found.w = residuals.w
        if found.status is Status.optimal:
            found.status, found.message = statuses.grade(residuals, self.settings.tolerance, None)

    def _beyond_proof(self, qp: Problem, ball: NormConstraint | None, found: Answer, series: Series) -> Answer:
        solve = functools.partial(_afresh, series)
        if self.settings.infeasible == "explain":
            found.blocks = self.blocks
            return explain(qp, ball, found, self.roles, solve, series)

        moved = nearest.shifted(qp, ball, self.roles, solve)
        if isinstance(moved, Status):
            failure = f"the search for the nearest problem ended as {moved}"
            found.message += "; " + ("no move of the rows' limits would help" if moved is _INFEASIBLE else failure)
            return found
        self._convex = None
        answer = self._any(moved.qp, ball and ball._replace(confirm=None), series, moved.x, None)
        if answer.status in (_INFEASIBLE, Status.numerical_error):
            found.message += "; rounding error defeated the solve of the nearest problem"
            return found
        answer.moves, answer.blocks = moved.moves, self.blocks
        if answer.status is Status.unbounded:
            found.message += "; the nearest problem that has a point is unbounded"
            return found
        moved.release(answer, qp)
        if answer.status not in LIMITS:
            answer.status, answer.message = Status.inaccurate, nearest.describe(self.blocks, answer.moves)
        return answer


def _afresh(series: Series, qp: Problem, ball: NormConstraint | None) -> Solution:
    engine = series.engine()
    return series.solve(engine, qp) if ball is None else BallSolver(engine).solve(qp, ball, series, None, None)
