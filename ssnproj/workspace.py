"""Projections in one space, by a solver that one thread may use at a time."""

from time import perf_counter

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Vector
from .canon.inputs import as_vector
from .canon.names import name_rows
from .canon.space import Space
from .core.monitor import Poll
from .derivatives import ProjectionDerivative
from .result import Result, result_of
from .settings import Settings
from .solver import Solver


class Workspace:
    def __init__(self, space: Space, settings: Settings) -> None:
        self.space, self.settings = space, settings
        self._solver = Solver(settings, space.region.blocks, space.region.simplex_rows)
        self._solver.is_convex = True

    def __reduce__(self) -> tuple[type["Workspace"], tuple[Space, Settings]]:
        return Workspace, (self.space, self.settings)

    def right_hand_side(self, name: str, b: ArrayLike | None) -> Vector | None:
        return None if b is None else as_vector(name, b, self.space.region.equalities)

    def project_all(self, items: list[tuple[Vector, Vector | None]], poll: Poll | None) -> list[Result]:
        """With a solver of its own, so that any thread may call it."""
        own = Workspace(self.space, self.settings)
        own._solver.poll = poll
        return [own.project(c, b, None, perf_counter()) for c, b in items]

    def project(self, c: Vector, b: Vector | None, y0: ArrayLike | None, started: float) -> Result:
        space, region, m = self.space, self.space.region, self.space.region.equalities
        if y0 is not None:
            y0 = np.append(as_vector("y0", y0, m), np.zeros(region.low.size - m))
        with np.errstate(all="ignore"):  # Overflow shows in the status.
            qp = space.qp(-space.P.times(c), b)
            found = self._solver.solve(qp, started, None if y0 is None else c, y0)
            if np.isfinite(found.objective):  # From x - c, since c'Mc may be far larger.
                found.objective = float((move := found.x - c) @ space.P.times(move)) / 2 + found.penalty

        derivative = None
        if (solution := self._solver.last) is not None:
            derivative = ProjectionDerivative(space, qp, solution, found.linearisation)
            if qp.soft is not None and (gave_way := np.flatnonzero(np.abs(found.y) == qp.soft.below)).size:
                found.message += f"; {name_rows(region.blocks, gave_way)} gave way"
        return result_of(found, found.x, found.y[:m], region.multipliers(found.y, found.w), derivative)
