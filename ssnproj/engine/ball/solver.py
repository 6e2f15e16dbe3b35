"""Chooses the search for a ball, and keeps what the next problem can use."""

import math

import numpy as np

from ...base.arrays import Vector
from ...base.qp import QP
from ...status import Status
from ..engine import Engine
from ..series import Series
from .head import HeadSearch
from .norms import Pencil
from .problem import Ball, BallSolution
from .search import Search


class BallSolver:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._pencil: Pencil | None = None
        self._multiplier = math.nan

    def solve(self, qp: QP, ball: Ball, series: Series, x0: Vector | None, y0: Vector | None) -> BallSolution:
        """P is semidefinite."""
        with np.errstate(all="ignore"):  # Overflow shows in the status.
            if ball.head is not None:
                return HeadSearch(qp, ball, self._fixed, series).run()
            return self._fixed(qp, ball, series, x0, y0)

    def _fixed(
        self, qp: QP, ball: Ball, series: Series, x0: Vector | None = None, y0: Vector | None = None
    ) -> BallSolution:
        pencil = self._pencil
        if pencil is None or pencil.P is not qp.P or pencil.M is not ball.norm.metric:
            pencil = self._pencil = Pencil(qp.P, ball.norm.metric)
        found = Search(qp, ball, pencil, self._engine, series).run(self._multiplier, x0, y0)
        if found.status is Status.optimal:
            self._multiplier = found.multiplier
        return found
