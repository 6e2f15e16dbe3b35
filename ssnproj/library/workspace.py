"""Projections in one space."""

import math
from time import perf_counter

import numpy as np

from ssnproj.ball import BallSolution
from ssnproj.base.arrays import Vector
from ssnproj.derivatives.projection import ProjectionDerivative, ball_of
from ssnproj.derivatives.system import FaceSystem
from ssnproj.library.sessions import Sessions
from ssnproj.monitor.monitor import Poll
from ssnproj.problem.space import Space
from ssnproj.result import SOLVED, Result, result_of
from ssnproj.settings import Settings
from ssnproj.status import Status


class Workspace:
    def __init__(self, space: Space, settings: Settings, poll: Poll | None = None) -> None:
        self.space, self.settings = space, settings
        simplex_rows = None if settings.accelerate else space.simplex_rows()
        self._sessions = Sessions(simplex_rows=simplex_rows, is_convex=True, poll=poll)
        self._ball = ball_of(space)

    def project(self, c: Vector, b: Vector | None, linear: Vector | None, y0: Vector | None, started: float) -> Result:
        """The vectors have been read, and may be the caller's own."""
        space = self.space
        m = space.equalities
        x0 = None
        if y0 is not None:
            x0, y0 = c.copy(), np.append(y0, np.zeros(space.low.size - m))
        with np.errstate(all="ignore"):  # Overflow shows in the status.
            pull = space.P.times(c)
            qp = space.qp(-pull if linear is None else linear - pull, b)
            found = self._sessions.solve(qp, space.blocks, self.settings, started, x0, y0, self._ball)
            if math.isfinite(found.objective):  # From x - c, since c'Mc may be far larger.
                move = found.x - c
                # Not by BLAS, whose threads would spin long after, whatever the settings allow.
                found.objective = float(np.einsum("i,i", move, space.P.times(move))) / 2 + found.penalty
                if linear is not None:
                    found.objective += float(np.einsum("i,i", linear, found.x))

        multiplier = 0.0 if math.isfinite(found.objective) else math.nan  # Of a ball, whose radius may be infinite.
        if isinstance(found, BallSolution):
            multiplier, found.linearisation = float(found.multiplier), None  # That is of another problem.
            if found.status is Status.infeasible and found.certificate is not None:
                found.certificate = np.append(found.certificate, found.force)
        derivative = None
        if found.status in SOLVED:  # The caller may change a Result's arrays, so its derivative has its own.
            system = FaceSystem(qp, found.x.copy(), found.y.copy(), found.linearisation)
            derivative = ProjectionDerivative(space, system, multiplier)
        w = space.multipliers(found.y, found.w, space.lower, space.upper, multiplier)
        return result_of(found, found.x, found.y[:m], w, derivative)


def project_all(
    space: Space, items: list[tuple[Vector, Vector | None]], settings: Settings, poll: Poll | None
) -> list[Result]:
    """For each point and its b. It has a workspace of its own, so that any thread or process may call it."""
    workspace = Workspace(space, settings, poll)
    return [workspace.project(c, b, None, None, perf_counter()) for c, b in items]
