"""The one way from a door to the engine."""

from .._kernels import Clock
from ..base.arrays import Vector
from ..base.qp import QP, Hessian
from ..judge.solution import Solution
from ..reading.convexity import is_semidefinite, not_convex
from .ball import Ball
from .ball.solver import BallSolver
from .engine import Engine
from .series import Series


class Session(Engine):
    """Solves one problem after another, and keeps whatever of its set-up and its last solution is still of use."""

    _balls: BallSolver | None = None
    _convex: Hessian | None = None

    def solve(
        self, qp: QP, started: float, x0: Vector | None = None, y0: Vector | None = None, *, ball: Ball | None = None
    ) -> Solution:
        """`started` is when the user's call began, on the clock of `perf_counter`.

        With a ball, the answer is a `BallSolution`. Most is kept if P and the metric stay the same objects.
        """
        if ball is None:
            return Engine.solve(self, qp, started, x0, y0)
        series = Series(self.settings, self.blocks, started, self.poll)
        if qp.P is not self._convex and not is_semidefinite(qp.P, Clock(float("inf"))):
            raise not_convex()
        self._convex = qp.P
        self._balls = self._balls or BallSolver(series.engine())
        return series.conclude(self._balls.solve(qp, ball, series, x0, y0))
