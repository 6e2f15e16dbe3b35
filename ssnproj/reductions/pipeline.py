"""The chain of reductions from a QP as a door states it to the one that the core solves."""

import numpy as np

from ..base.arrays import Vector
from ..base.qp import QP
from ..routes.outcome import Point
from .absolute import AbsoluteValues
from .bounds import RowsToBounds
from .epigraphs import Epigraphs
from .own_variables import Hinges, Relays, Residuals
from .ranges import Ranges
from .reduction import Empty, Reduction
from .squares import LiftedSquares

GRADIENT_FLOOR = 1e-4  # Times the default tolerance, this is the rounding error of x.


class Pipeline:
    """Planned on its first problem, and reusable on any with the same matrices and kinds of limits."""

    def __init__(self, keeps_rows: bool) -> None:
        """With `keeps_rows`, the rows that are left stay hard and apart, as the paper's iteration needs."""
        self._keeps_rows, self._planned = keeps_rows, False
        self.reductions: list[Reduction] = []
        self.stages: list[QP] = []

    def apply(self, qp: QP) -> QP:
        """Raises Empty, with a certificate for qp, if a reduction finds that the set is empty."""
        self.stages = [qp]
        try:
            if self._planned:
                for reduction in self.reductions:
                    self.stages.append(reduction.apply(self.stages[-1]))
            else:
                self.reductions = []
                self._plan(qp.has_flat)
                self._planned = True
        except Empty as empty:
            raise Empty(self.undo_ray(empty.ray)) from None
        return self.stages[-1]

    def _plan(self, has_flat: bool) -> None:
        if has_flat:
            self._add(LiftedSquares)
        self._add(RowsToBounds)
        while self.stages[-1].has_flat and self._add(Epigraphs):
            self._add(RowsToBounds)
        if self._keeps_rows:
            return
        # What modelling tools add for absolute values, hinges, squares and Huber terms goes back into soft rows.
        for kind in (AbsoluteValues, Relays, Hinges, Hinges):
            if self.stages[-1].has_flat:
                self._add(kind)
        if self.stages[-1].has_flat or self.stages[-1].soft:
            self._add(Residuals)
        self._add(Ranges)

    def _add(self, kind: type[Reduction]) -> bool:
        reduction = kind.plan(self.stages[-1])
        if reduction is None or not reduction.A.cols:
            return False
        self.stages.append(reduction.apply(self.stages[-1]))
        self.reductions.append(reduction)
        return True

    def restrict(self, x: Vector, y: Vector) -> Point:
        for reduction in self.reductions:
            x, y = reduction.restrict(x, y)
        return x, y

    def undo(self, x: Vector, y: Vector) -> Point:
        for k in reversed(range(len(self.reductions))):
            x, y = self.reductions[k].undo(self.stages[k], self.stages[k + 1], x, y)
        return x, y

    def undo_ray(self, y: Vector, stage: int | None = None) -> Vector:
        for k in reversed(range(len(self.stages) - 1 if stage is None else stage)):
            y = self.reductions[k].undo_ray(self.stages[k], self.stages[k + 1], y)
        return y

    def least_gradient(self, x: Vector) -> float:
        """A floor on the scale of the gradient: t = x - c has the rounding error of x, however small t is."""
        if not (self.reductions and isinstance(squares := self.reductions[0], LiftedSquares)):
            return 0.0
        return GRADIENT_FLOOR * float(np.abs(squares.P.diagonal * x[squares.columns]).max())

    def conflict(self) -> Vector | None:
        """A certificate, if limits were found to cross by rounding."""
        for k, reduction in enumerate(self.reductions):
            if reduction.conflict is not None:
                return self.undo_ray(reduction.conflict, k)
        return None
