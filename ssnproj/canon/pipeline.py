"""The chain of reductions from a QP to the standard form."""

from functools import cached_property

import numpy as np

from ..arrays import Indices, Vector
from ..core.dual.problem import Problem
from .bounds import RowsToBounds
from .epigraphs import Epigraphs
from .metric import Metric
from .qp import QP, Empty, Reduction
from .slacks import Slacks
from .squares import LiftedSquares

GRADIENT_FLOOR = 1e-4  # Times the default tolerance, this is the rounding error of x.


class Pipeline:
    """Planned on its first problem, and reusable on any with the same matrices and kinds of limits."""

    def __init__(self, keep_equalities: bool) -> None:
        """`keep_equalities` leaves the variables and the rows of Ax = b as they are, as derivatives need."""
        self.keep_equalities = keep_equalities
        self._planned = False
        self.reductions: list[Reduction] = []
        self.stages: list[QP] = []

    def apply(self, qp: QP) -> Problem:
        """Raises Empty, with a certificate for qp, if a reduction finds that the set is empty."""
        self.stages = [qp]
        try:
            if self._planned:
                for reduction in self.reductions:
                    self.stages.append(reduction.apply(self.stages[-1]))
            else:
                self._plan()
        except Empty as empty:
            raise Empty(self.undo_ray(empty.ray)) from None
        return self.slacks.apply(self.stages[-1])

    def _plan(self) -> None:
        self.reductions, stages = [], self.stages
        free_hand = not self.keep_equalities
        has_flat = np.count_nonzero(stages[0].P.diagonal) < stages[0].q.size
        if free_hand and has_flat:
            self._add(LiftedSquares.plan(stages[-1]))
        self._add(RowsToBounds.plan(stages[-1], free_hand))
        while free_hand and has_flat and self._add(Epigraphs.plan(stages[-1])):
            self._add(RowsToBounds.plan(stages[-1], free_hand))
        self._add(Metric.plan(stages[-1]))
        self.slacks, self._planned = Slacks(stages[-1]), True

    def _add(self, reduction: Reduction | None) -> bool:
        if reduction is not None:
            self.stages.append(reduction.apply(self.stages[-1]))
            self.reductions.append(reduction)
        return reduction is not None

    def restrict(self, x: Vector, y: Vector) -> tuple[Vector, Vector]:
        for reduction in self.reductions:
            x, y = reduction.restrict(x, y)
        return self.slacks.restrict(self.stages[-1], x, y)

    @cached_property
    def kept_rows(self) -> Indices:
        """The user's row for each row of the standard form, when equalities are kept."""
        qp = self.stages[0]
        return self.restrict(qp.q, np.arange(qp.A.rows, dtype=float))[1].astype(np.int64)

    def undo(self, problem: Problem, x: Vector, y: Vector) -> tuple[Vector, Vector]:
        x, y = self.slacks.undo(problem, x, y)
        for k in reversed(range(len(self.reductions))):
            x, y = self.reductions[k].undo(self.stages[k], self.stages[k + 1], x, y)
        return x, y

    def least_gradient(self, problem: Problem, x: Vector) -> float:
        """A floor on the scale of the gradient, which may vanish at the origin or in a lifted problem."""
        floor = problem.least_gradient
        if self.reductions and isinstance(self.reductions[0], LiftedSquares):
            # t = x - c has the rounding error of x, however small t is.
            curvature = self.stages[-2 if isinstance(self.reductions[-1], Metric) else -1].P.diagonal
            floor = max(floor, GRADIENT_FLOOR * float(np.abs(curvature * x[: curvature.size]).max(initial=0)))
        return floor

    def conflict(self) -> Vector | None:
        """A certificate, if bounds were found to cross by rounding."""
        for k, reduction in enumerate(self.reductions):
            if isinstance(reduction, RowsToBounds) and reduction.conflict is not None:
                return self.undo_ray(reduction.conflict, k)
        return None

    def undo_ray(self, y: Vector, stage: int | None = None) -> Vector:
        for k in reversed(range(len(self.stages) - 1 if stage is None else stage)):
            y = self.reductions[k].undo_ray(self.stages[k], self.stages[k + 1], y)
        return y
