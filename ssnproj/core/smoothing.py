"""A start for hard polyhedra, from the smoothed problem.

Where the Newton model is valid only over a short distance, Algorithm 4 takes hundreds of short steps. A barrier
on the bounds rounds off the kinks of phi: its Newton matrix is still A diag(theta) A', but theta now passes
smoothly from 0 to d. Following the barrier's path, with Mehrotra's predictor and corrector, finds the face of the
solution in some tens of steps whatever the problem.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._kernels import Barrier, Clock, TimeUp
from ..arrays import Vector
from ..tolerances import ROUNDING
from .dual.problem import Problem
from .dual.setup import Setup
from .dual.system import System
from .monitor import Monitor

STEPS = 200
MARGIN = 10  # The first gaps, in units of the worst violated bound. Too near is much worse than too far.
TO_BOUNDARY = 0.995
DUAL_DAMPING = 1e-16  # Keeps y finite where the set has no interior.
CLOSING = 0.6  # gap / z shrinks by more than this in a step on an active bound, and hardly at all if both vanish.
FEASIBLE = 1e-9  # A residual that stalls below this is the linear solver's, and no sign of an empty set.


class PathPoint(NamedTuple):
    barrier: Barrier
    error: float
    """The larger of the relative residual and the relative duality gap."""
    is_closest: bool
    """Whether no earlier point had a smaller error."""
    idle: int
    """The steps since the residual last halved, while it is still large."""

    def rounded(self) -> tuple[Vector, Vector]:
        """(x, y), with x on the bounds that it is closing in on."""
        return self.barrier.rounded(CLOSING), np.array(self.barrier.y)


def follow_path(problem: Problem, setup: Setup, monitor: Monitor, start: tuple[Vector, Vector]) -> Iterator[PathPoint]:
    """Yields the point after each step, until rounding error takes over. `start` is (c, y) with A(c + DA'y) = b."""
    barrier = _first_barrier(problem, setup, *start)
    damping, shift = (problem.h == 0) / setup.stiff_d, DUAL_DAMPING * setup.system.row_diagonal
    least_objective = problem.least_scale * np.abs(problem.q).max() + 1e-300
    barrier.linearise(damping)

    outside = 1.0  # What is left of the first violation of the bounds.
    closest, since_closest, least, idle = math.inf, 0, math.inf, 0
    for _ in range(STEPS):
        if monitor.limit():
            return
        monitor.stage = "smoothing"
        try:
            step_size = _step(barrier, setup.system, shift, monitor.clock)
        except TimeUp:
            return
        barrier.linearise(damping)
        monitor.record(barrier.residual, step_size, 0, False)

        outside *= 1 - step_size
        infeasibility, gap = (
            max(outside, barrier.infeasibility),
            barrier.products / (barrier.objective + least_objective),
        )
        error = max(infeasibility, gap)
        closest, since_closest = (error, 0) if error < closest else (closest, since_closest + 1)
        least, idle = (infeasibility, 0) if infeasibility < max(least / 2, FEASIBLE) else (least, idle + 1)
        if not math.isfinite(barrier.residual + gap):
            return
        yield PathPoint(barrier, error, since_closest == 0, idle)
        if gap < ROUNDING**2 or (gap < ROUNDING and since_closest > 3):
            return


def _step(barrier: Barrier, system: System, shift: Vector, clock: Clock) -> float:
    """Mehrotra's predictor and corrector. Returns the primal step size."""
    theta, mu = barrier.theta, barrier.mu
    system.factor_stably(theta, shift, clock)

    primal, dual = barrier.direct(system.solve(barrier.rhs(0.0, False)))
    centring = min(barrier.mu_after(min(primal, 1), min(dual, 1)) / mu, 1) ** 3 if mu > 0 else 0

    primal, dual = barrier.direct(system.refine(theta, shift, barrier.rhs(centring * mu, True), barrier.scale, clock))
    primal, dual = min(1, TO_BOUNDARY * primal), min(1, TO_BOUNDARY * dual)
    barrier.move(primal, dual)
    return primal


def _first_barrier(problem: Problem, setup: Setup, c: Vector, y: Vector) -> Barrier:
    """Distances are measured in the metric of d, so that the path does not depend on units."""
    root = np.sqrt(setup.d)
    x = c + setup.d * (problem.lower < problem.upper) * problem.A.transpose_times(y)
    outside = (np.abs(x - np.clip(x, problem.lower, problem.upper)) / root).max()
    margin = MARGIN * max(outside, 1e-3 * (np.abs(x) / root).max())
    cost = (np.abs(problem.q) * root)[setup.flat].max(initial=0)
    margin = margin or cost or 1.0
    bounds = problem.lower, problem.upper
    return Barrier(
        problem.A,
        problem.b,
        problem.h,
        problem.q,
        *bounds,
        problem.row_norm,
        problem.least_scale,
        x,
        y,
        margin * root,
        margin * max(margin, cost),
    )
