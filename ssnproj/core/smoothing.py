"""A start for hard polyhedra, from the smoothed problem.

Where the Newton model is valid only over a short distance, Algorithm 4 takes hundreds of short steps. A barrier
on the bounds rounds off the kinks of phi: its Newton matrix is still A diag(theta) A', but theta now passes
smoothly from 0 to d. Following the barrier's path, with Mehrotra's predictor and corrector, comes near the
solution in some tens of steps whatever the problem. Algorithm 4 then ends exactly, in a few more.
"""

import math
from collections.abc import Iterator

import numpy as np

from .._kernels import Barrier, row_scales
from ..arrays import Vector
from .monitor import Monitor
from .problem import Problem
from .setup import Setup
import os
P = lambda k, v: float(os.environ.get(k, v))
STEPS = 200
DAMPING = P("DAMP", 1e-9)
SHIFT = P("SHIFT", 1e-13)
BSHIFT = P("BSHIFT", 1e-12)
REF = int(P("REF", 3))


def least_squares(problem: Problem, setup: Setup, monitor: Monitor) -> tuple[Vector, Vector]:
    """The nearest point with Ax = b, regardless of the bounds, and its multipliers."""
    d = np.where(problem.lower < problem.upper, setup.d, 0)
    c = np.where(d * problem.h > 0, -problem.q * d, np.clip(0, problem.lower, problem.upper))
    system = setup.system
    system.factor(d, BSHIFT * setup.row_diagonal if system.border.size else system.no_shift, monitor.clock)
    y = system.solve(problem.b - problem.A.times(c))
    return c + d * problem.A.transpose_times(y), y


def follow_path(problem: Problem, setup: Setup, monitor: Monitor) -> Iterator[tuple[Barrier, float]]:
    """Yields each point on the way, with its relative error."""
    system, clock = setup.system, monitor.clock
    barrier = _start(problem, setup, monitor)
    damping = np.where(problem.h > 0, 0, DAMPING / setup.d)
    x, theta, gradient, activity = barrier.x, barrier.theta, barrier.gradient, barrier.activity
    barrier.linearise(damping)
    floor = BSHIFT * setup.row_diagonal if system.border.size else system.no_shift
    left = 1.0
    for _ in range(STEPS):
        if monitor.limit():
            return
        diag = problem.A.times(theta, 2)
        system.factor(theta, (BSHIFT if system.border.size else SHIFT) * diag, clock, zero=1e-16)
        unit = row_scales(activity, problem.row_norm, problem.least_scale)
        primal, dual = barrier.direct(system.solve(barrier.rhs(0.0, False)))
        mu = barrier.mu
        centring = (barrier.mu_after(min(primal, 1), min(dual, 1)) / mu) ** 3 if mu > 0 else 0
        rhs = barrier.rhs(min(centring, 1) * mu, True)
        primal, dual = barrier.direct(system.refine(theta, system.no_shift, rhs, unit, 1e-9, REF, clock))
        tau = P("TAU", 0.995)
        primal, dual = min(1, tau * primal), min(1, tau * dual)
        if P("SAME", 1): primal = dual = min(primal, dual)
        barrier.move(primal, dual)
        barrier.linearise(damping)
        left *= 1 - primal
        monitor.record(math.sqrt(np.square(gradient).sum()), primal, 0, False)
        objective = (np.abs(x) * (problem.h * np.abs(x) + np.abs(problem.q))).sum()
        error = max((np.abs(gradient) / unit).max(initial=0), barrier.mu * x.size / objective)
        if monitor.settings.verbose: print("      err %.1e gap %.1e y %.1e x %.1e" % ((np.abs(gradient) / unit).max(initial=0), barrier.mu * x.size / objective, np.abs(barrier.y).max(), np.abs(x).max()))
        if not math.isfinite(error):
            return
        yield barrier, error


def _start(problem: Problem, setup: Setup, monitor: Monitor) -> Barrier:
    x, y = least_squares(problem, setup, monitor)
    root = np.sqrt(setup.d)
    outside = (np.abs(x - np.clip(x, problem.lower, problem.upper)) / root).max()
    margin = P("MARGIN", 1.5) * max(outside, 1e-3 * (np.abs(x) / root).max()) or 1.0
    flat_cost = (np.abs(problem.q) * root)[setup.flat].max(initial=0)
    mu = P("MU", 1) * margin * max(margin, flat_cost)
    return Barrier(problem.A, problem.b, problem.h, problem.q, problem.lower, problem.upper, x, y * P("Y0", 1), margin * root, mu)
