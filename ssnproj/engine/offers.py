"""Judges the points that the routes offer, on the user's own data, and keeps the best."""

import math

import numpy as np

from .._kernels import Residuals
from ..base.arrays import Vector
from ..base.monitor import Monitor
from ..base.names import Blocks, name_rows
from ..base.qp import QP
from ..judge import verdict
from ..judge.solution import Solution
from ..reductions.pipeline import Pipeline
from ..routes.outcome import Outcome, Stop
from ..status import Status

EXACT = 0.01  # An error this far inside the tolerance ends the solve, whatever the route says of its point.

_RANK = {status: rank for rank, status in enumerate(Status)}


class Judge:
    def __init__(self, qp: QP, blocks: Blocks, monitor: Monitor) -> None:
        self._qp, self._blocks, self._monitor = qp, blocks, monitor
        self._best: Solution | None = None
        self._least = len(_RANK), True, math.inf

    def is_content(self, outcome: Outcome, pipeline: Pipeline | None) -> bool:
        """Whether the solve should end. A point that barely passes is kept, and the next that passes decides."""
        tolerance = self._monitor.settings.tolerance
        ray = outcome.ray
        if pipeline is not None:
            ray = pipeline.conflict() if ray is None else pipeline.undo_ray(ray)
        if outcome.stop is Stop.RAY and ray is not None:
            return self._is_proved(ray)

        x, y, residuals = self._checked(outcome, pipeline)
        rounded = None if ray is None else name_rows(self._blocks, np.flatnonzero(ray))
        status, message = verdict.grade(residuals, tolerance, rounded)
        is_converged = outcome.stop is Stop.CONVERGED
        took_more_than_rounding = status is Status.numerical_error and not verdict.nearly_met(residuals, tolerance)
        if is_converged and took_more_than_rounding and ray is not None and self._is_proved(ray):
            return True

        error = residuals.error(tolerance, strict=True)
        had_passed = self._least[0] == _RANK[Status.optimal]
        # The answer on a shifted set goes first: a point that ran off along an empty one has a small relative error.
        rank = _RANK[status], not (is_converged and ray is not None), error
        if self._best is None or rank < self._least:
            self._least = rank
            eta = self._monitor.eta(residuals.violation)
            is_reduced = bool(pipeline and pipeline.reductions)
            self._best = Solution(
                status, message, x, y, residuals.w, residuals.objective, eta, penalty=residuals.penalty
            )
            self._best.linearisation = None if is_reduced else outcome.linearisation
        if status is Status.optimal:
            return had_passed or error <= (1 if is_converged else EXACT)
        # If the set was shifted, or the tolerance is below rounding, no other point would do better.
        is_final = ray is not None or residuals.error(tolerance.attainable()) <= 1
        return is_converged and status is Status.inaccurate and is_final

    def solution(self) -> Solution:
        """The best so far. If it failed and a limit was reached, that is its status."""
        if self._best is None:
            self.is_content(Outcome(Stop.STALLED, *self._qp.origin()), None)
        assert self._best is not None
        if self._best.status in (Status.inaccurate, Status.numerical_error) and self._monitor.limit():
            self._best.status, self._best.message = verdict.at_limit(self._monitor)
        return self._best

    def _is_proved(self, ray: Vector) -> bool:
        solution = verdict.empty(self._qp, self._blocks, ray)
        if solution.status is Status.infeasible:
            self._best = solution
        return solution.status is Status.infeasible

    def _checked(self, outcome: Outcome, pipeline: Pipeline | None) -> tuple[Vector, Vector, Residuals]:
        x = outcome.x
        y = outcome.y
        least_gradient = 0.0
        if pipeline is not None and pipeline.reductions:
            x, y = pipeline.undo(x, y)
            least_gradient = pipeline.least_gradient(x)
        elif outcome.residuals is not None:
            return x, y, outcome.residuals
        return verdict.check(self._qp, x, y, least_gradient, self._monitor.settings.tolerance)
