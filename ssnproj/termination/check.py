"""Carries what the routes offer back to the user's data, has it judged there, and keeps the best."""

import math
from collections.abc import Iterator
from enum import Enum, auto
from time import perf_counter

import numpy as np

from ssnproj._kernels import norm
from ssnproj.base.arrays import Vector
from ssnproj.base.tolerances import INACCURATE
from ssnproj.monitor.monitor import Monitor
from ssnproj.presolve.presolver import Pipeline
from ssnproj.problem.form import Problem
from ssnproj.problem.names import Blocks, name_rows
from ssnproj.status import Status
from ssnproj.termination import farkas, statuses
from ssnproj.termination.candidate import Outcome, Stop
from ssnproj.termination.solution import Solution

EXACT = 0.01  # An error this far inside the tolerance ends the solve, whatever the route says of its point.

_RANK = {status: rank for rank, status in enumerate(Status)}


class Ending(Enum):
    CONTENT = auto()  # Or at the user's limit.
    SUSPECT = auto()  # There may be no solution. More offers may follow.
    NEARLY_EMPTY = auto()  # The reduced problem has no point, but rounding can explain that.
    EXHAUSTED = auto()


class Offers:
    def __init__(self, qp: Problem, blocks: Blocks, monitor: Monitor) -> None:
        self._qp, self._blocks, self._monitor = qp, blocks, monitor
        self._best: Solution | None = None
        self._rank = len(_RANK), True, math.inf

    def take_from(self, outcomes: Iterator[Outcome], pipeline: Pipeline | None) -> Ending:
        """The time that the routes take counts as that of the iteration."""
        monitor = self._monitor
        while True:
            began = perf_counter()
            try:
                outcome = next(outcomes, None)
            finally:
                monitor.core_time += perf_counter() - began
            if outcome is None:
                return Ending.EXHAUSTED
            if pipeline is not None and outcome.ray is not None:
                outcome.ray = pipeline.undo_ray(outcome.ray)
            if outcome.stop is Stop.RAY:
                assert outcome.ray is not None
                if farkas.is_more_than_rounding(self._qp, outcome.ray) and self._take_ray(outcome.ray):
                    return Ending.CONTENT
                return Ending.NEARLY_EMPTY
            if self._take(outcome, pipeline) or monitor.limit():
                return Ending.CONTENT
            if outcome.stop is Stop.SUSPECT:
                return Ending.SUSPECT

    def _take(self, outcome: Outcome, pipeline: Pipeline | None) -> bool:
        """Whether the solve should end."""
        ray = pipeline.conflict() if pipeline is not None and outcome.ray is None else outcome.ray
        x, y, residuals = outcome.x, outcome.y, outcome.residuals
        if pipeline is not None and pipeline.reductions:
            x, y = pipeline.undo(x, y)
            residuals = None
        residuals = residuals or self._qp.residuals(x, y)
        tolerance = self._monitor.settings.tolerance
        error = residuals.error(tolerance)
        if (fit := self._exact_fit(x, residuals.objective)) is not None:
            without = self._qp.residuals(fit, zeros := np.zeros(y.size))
            if without.error(tolerance) <= min(max(error, EXACT), 1):
                x, y, residuals, error = fit, zeros, without, without.error(tolerance)
        is_converged = outcome.stop is Stop.CONVERGED
        is_shifted = is_converged and ray is not None
        if is_shifted and error > 1 and not statuses.is_nearly_met(residuals) and self._take_ray(ray):
            return True

        rounded = None if ray is None else name_rows(self._blocks, np.flatnonzero(ray))
        status, message = statuses.grade(residuals, tolerance, rounded)
        had_passed = self._rank[0] == _RANK[Status.optimal]
        if (rank := (_RANK[status], not is_shifted, error)) < self._rank:
            eta = self._monitor.eta(residuals.violation)
            best = Solution(status, message, x, y, residuals.w, residuals.objective, eta, penalty=residuals.penalty)
            best.linearisation = outcome.linearisation if x is outcome.x else None
            self._best, self._rank = best, rank
        if status is Status.optimal:  # A point that barely passes is kept, and the next that passes decides.
            return is_converged or had_passed or error <= EXACT
        # If the set was shifted, or the tolerance is below rounding, no other point would do better.
        is_final = is_shifted or (is_converged and residuals.error(tolerance.attainable()) <= 1)
        return is_final and status is Status.inaccurate

    def _exact_fit(self, x: Vector, objective: float) -> Vector | None:
        """x without its squares, if they are all of the objective and next to nothing. Their multipliers are noise."""
        qp, outline = self._qp, self._qp.outline
        if outline.q_norm or not outline.flat or qp.P.matrix is not None or qp.soft is not None:
            return None
        is_near = 0 < objective <= outline.most_curvature * (least := INACCURATE * norm(x)) * least
        return np.where(qp.P.diagonal > 0, qp.origin()[0], x) if is_near else None

    def best(self) -> Solution:
        """If it failed and a limit was reached, that is its status."""
        if self._best is None:
            self._take(Outcome(Stop.STALLED, *self._qp.origin()), None)
        assert self._best is not None
        if self._best.status in (Status.inaccurate, Status.numerical_error) and self._monitor.limit():
            self._best.status, self._best.message = statuses.at_limit(self._monitor)
        return self._best

    def _take_ray(self, ray: Vector | None) -> bool:
        solution = None if ray is None else statuses.empty(self._qp, self._blocks, ray)
        if solution is None or solution.status is not Status.infeasible:
            return False
        self._best = solution
        return True
