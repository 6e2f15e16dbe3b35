"""A start for hard polyhedra, from the smoothed problem.

Where the Newton model is valid only over a short distance, Algorithm 4 takes hundreds of short steps. A barrier
on the bounds rounds off the kinks of phi: its Newton matrix is still A diag(theta) A', but theta now passes
smoothly from 0 to d. Following the barrier's path, with Mehrotra's predictor and corrector, finds the face of the
solution in some tens of steps whatever the problem.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple
from knob import P

import numpy as np

from .._kernels import Barrier, row_scales
from ..arrays import Vector
from .monitor import Monitor
from .problem import Problem
from .setup import Setup

STEPS = 200
MARGIN = P("MARGIN", 10)  # The first gaps, in units of the worst violated bound. Too near is much worse than too far.
TO_BOUNDARY = 0.995
DUAL_DAMPING = P("FLOOR", 1e-16)  # Keeps y finite where the set has no interior.


class PathPoint(NamedTuple):
    barrier: Barrier
    infeasibility: float
    gap: float


def follow_path(problem: Problem, setup: Setup, monitor: Monitor, start: tuple[Vector, Vector]) -> Iterator[PathPoint]:
    """Yields the barrier after each step, with its relative errors. `start` should have Ax = b."""
    system, clock = setup.system, monitor.clock
    barrier = _first_barrier(problem, setup, *start)
    damping, shift = (problem.h == 0) / setup.stiff_d, DUAL_DAMPING * system.row_diagonal
    theta, gradient, activity = barrier.theta, barrier.gradient, barrier.activity
    barrier.linearise(damping)
    unit = row_scales(activity, problem.row_norm, problem.least_scale)
    left = 1.0  # Of the first violation of the bounds.
    least_objective = problem.least_scale * np.abs(problem.q).max() + 1e-300
    for _ in range(STEPS):
        if monitor.limit():
            return
        monitor.stage = "smoothing"
        system.factor_stably(theta, shift, clock)

        primal, dual = barrier.direct(system.solve(barrier.rhs(0.0, False)))
        mu = barrier.mu
        centring = min(barrier.mu_after(min(primal, 1), min(dual, 1)) / mu, 1) ** 3 if mu > 0 else 0

        rhs = barrier.rhs(centring * mu, True)
        primal, dual = barrier.direct(system.refine(theta, shift, rhs, unit, clock))
        primal, dual = min(1, TO_BOUNDARY * primal), min(1, TO_BOUNDARY * dual)
        barrier.move(primal, dual)
        left *= 1 - primal

        barrier.linearise(damping)
        monitor.record(barrier.residual, primal, 0, False)
        unit = row_scales(activity, problem.row_norm, problem.least_scale)
        point = PathPoint(barrier, max(left, float(np.fmax.reduce(np.abs(gradient) / unit, initial=0))), barrier.products / (barrier.objective + least_objective))
        if not math.isfinite(barrier.residual + barrier.mu):
            return
        yield point


def _first_barrier(problem: Problem, setup: Setup, x: Vector, y: Vector) -> Barrier:
    """Distances are measured in the metric of d, so that the path does not depend on units."""
    root = np.sqrt(setup.d)
    outside = (np.abs(x - np.clip(x, problem.lower, problem.upper)) / root).max()
    margin = MARGIN * max(outside, 1e-3 * (np.abs(x) / root).max())
    cost = (np.abs(problem.q) * root)[setup.flat].max(initial=0)
    margin = margin or cost or 1.0
    bounds = problem.lower, problem.upper
    return Barrier(problem.A, problem.b, problem.h, problem.q, *bounds, x, y, margin * root, margin * max(margin, cost))
