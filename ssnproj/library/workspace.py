"""Projections in one space, by a solver that one thread may use at a time."""

from time import perf_counter

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Vector
from ..base.monitor import Poll
from ..derivatives.projection import ProjectionDerivative
from ..engine.session import Session
from ..reading.inputs import as_vector
from ..reading.space import Space
from ..result import Result, result_of
from ..settings import Settings


class Workspace:
    def __init__(self, space: Space, settings: Settings, poll: Poll | None = None) -> None:
        self.space, self.settings = space, settings
        region = space.region
        self._solver = Session(settings, region.blocks, simplex_rows=region.simplex_rows, is_convex=True, poll=poll)

    def right_hand_side(self, name: str, b: ArrayLike | None) -> Vector | None:
        return None if b is None else as_vector(name, b, self.space.region.equalities)

    def project(self, c: Vector, b: Vector | None, y0: ArrayLike | None, started: float) -> Result:
        space = self.space
        region = self.space.region
        m = self.space.region.equalities
        if y0 is not None:
            y0 = np.append(as_vector("y0", y0, m), np.zeros(region.low.size - m))
        with np.errstate(all="ignore"):  # Overflow shows in the status.
            qp = space.qp(-space.P.times(c), b)
            found = self._solver.solve(qp, started, None if y0 is None else c, y0)
            if np.isfinite(found.objective):  # From x - c, since c'Mc may be far larger.
                move = found.x - c
                # Not by BLAS, whose threads would spin long after, whatever the settings allow.
                found.objective = float(np.einsum("i,i", move, space.P.times(move))) / 2 + found.penalty

        derivative = None
        if (solution := self._solver.last) is not None:
            derivative = ProjectionDerivative(space, qp, solution, found.linearisation)
            found.message += region.gave_way(found.y)
        return result_of(found, found.x, found.y[:m], region.multipliers(found.y, found.w), derivative)


def project_all(
    space: Space, items: list[tuple[Vector, Vector | None]], settings: Settings, poll: Poll | None
) -> list[Result]:
    """For each point and its b. It has a workspace of its own, so that any thread or process may call it."""
    workspace = Workspace(space, settings, poll)
    return [workspace.project(c, b, None, perf_counter()) for c, b in items]
