"""Projections onto one set in one metric, each of which starts where the last one ended."""

import math
from time import perf_counter

import numpy as np

from ssnproj import driver
from ssnproj.algorithms.select import suits_active_set
from ssnproj.ball import BallSolution
from ssnproj.base.arrays import Vector
from ssnproj.base.errors import without_warnings
from ssnproj.base.threads import Shelf
from ssnproj.derivatives.projection import ProjectionDerivative, ball_of
from ssnproj.derivatives.system import ActiveSetSystem
from ssnproj.monitor.monitor import Monitor, Poll
from ssnproj.problem.space import Space
from ssnproj.result import Result, result_of
from ssnproj.settings import Settings
from ssnproj.status import Status
from ssnproj.termination.solution import Solution
from ssnproj.termination.statuses import SOLVED, violated_soft_rows
from ssnproj.workspace import Workspace, given_start


class Projections:
    """Any thread may project at any time. One that finds the workspace in use makes another."""

    def __init__(self, space: Space, settings: Settings, poll: Poll | None = None) -> None:
        self.space, self.settings, self._poll = space, settings, poll
        self._workspaces: Shelf[Workspace] = Shelf()
        self._ball = ball_of(space)

    def project(
        self,
        c: Vector,
        b: Vector | None,
        linear: Vector | None,
        y0: Vector | None,
        started: float,
        settings: Settings | None = None,
    ) -> Result:
        """The vectors have been read, and may be the caller's own. `settings` replaces ours for this call."""
        # Overflow shows in the status. As a decorator, this would make a warning point into NumPy.
        with np.errstate(all="ignore"):
            return self._project(c, b, linear, y0, started, settings or self.settings)

    def _project(
        self, c: Vector, b: Vector | None, linear: Vector | None, y0: Vector | None, started: float, settings: Settings
    ) -> Result:
        space = self.space
        m = space.equalities
        weighted = space.P.times(c)
        problem = space.problem(-weighted if linear is None else linear - weighted, b)
        start = None if y0 is None else given_start(problem, c, np.append(y0, np.zeros(problem.m - m)))
        monitor = Monitor(settings, started, space.blocks, self._poll)
        if monitor.log:
            monitor.log.offset = float(c @ weighted) / 2
        workspace = self._workspaces.take() or Workspace()
        workspace.simplices = space.simplices
        found = driver.run(problem, workspace, monitor, start, self._ball)
        self._workspaces.append(workspace)

        found.message += violated_soft_rows(problem, space.blocks, found.y)
        multiplier = 0.0  # Of a single ball.
        if found.has_point:  # The objective is taken from x - c, since c'Mc may be far larger.
            move = found.x - c
            # Not by BLAS, whose threads would spin long after, whatever the settings allow.
            found.objective = float(np.einsum("i,i", move, space.P.times(move))) / 2 + found.penalty
            if linear is not None:
                found.objective += float(np.einsum("i,i", linear, found.x))
        if isinstance(found, BallSolution):
            multiplier, found.linearisation = float(found.multiplier), None  # That is of another problem.
            if found.status is Status.infeasible and found.certificate is not None:
                found.certificate = np.append(found.certificate, found.tail_dual)
        of_balls = None
        if space.has_ball:
            of_balls = dict.fromkeys(range(len(space.sets)), 0.0 if found.has_point else math.nan)
            of_balls |= _without_cones(found, space) if space.cones else dict.fromkeys(space.balls, multiplier)
        derivative = None
        if found.status in SOLVED:
            system = ActiveSetSystem(problem, found.x, found.y, found.linearisation)
            derivative = ProjectionDerivative(space, system, multiplier)
        w = space.multipliers(found.y, found.w, space.lower, space.upper, of_balls)
        return result_of(found, found.x.copy(), found.y[:m].copy(), w, derivative)


def _without_cones(found: Solution, space: Space) -> dict[int, float]:
    """Puts what a solution says of the cones' rows in terms of their balls, and returns the multipliers of those."""
    rows = found.y.size - sum(space.cones)
    if found.status is Status.infeasible and found.certificate is not None:
        directions = [ball.direction(y) for ball, y in space.by_ball(found.certificate)]
        found.certificate = np.concatenate([found.certificate[:rows], *directions])
    if found.subsystem is not None:
        found.subsystem = found.subsystem._replace(rows=found.subsystem.rows[found.subsystem.rows < rows])
    if found.moves is not None:
        found.moves = found.moves[:rows]
    if not found.has_point:
        return {}
    return {k: ball.multiplier(y) for k, (ball, y) in zip(space.balls, space.by_ball(found.y), strict=True)}


@without_warnings()
def project_all(
    space: Space, items: list[tuple[Vector, Vector | None]], settings: Settings, poll: Poll | None
) -> list[Result]:
    """For each point and its b. It has a workspace of its own, so that any thread or process may call it."""
    if is_small(space):  # A start from another point saves it nothing.
        return [Projections(space, settings, poll).project(c, b, None, None, perf_counter()) for c, b in items]
    projections = Projections(space, settings, poll)
    return [projections.project(c, b, None, None, perf_counter()) for c, b in items]


def is_small(space: Space) -> bool:
    """Whether its problems are for the dual active-set method, or have weights and one row at most."""
    rows = space.A.rows
    is_separable = space.P.matrix is None and rows <= 1
    return is_separable or suits_active_set(space.n, rows, rows - space.equalities, space.A.entries)
