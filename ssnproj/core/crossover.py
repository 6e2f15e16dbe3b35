"""From a point on the smoothed path to the exact solution, by Newton steps on the face that it suggests."""

import math

import numpy as np

from ..arrays import Vector
from ..tolerances import ROUNDING, Tolerance
from .dual.face import solve_on_face
from .dual.linearisation import Linearisation
from .dual.problem import Problem
from .dual.setup import Setup
from .monitor import Monitor
from .outcome import Outcome, Stop

FACES = 4  # The first is usually right. The others settle the columns that are on a bound with no multiplier.
ROUNDS = 5


def cross_over(
    problem: Problem, setup: Setup, monitor: Monitor, aim: Tolerance, start_x: Vector, start_y: Vector
) -> Outcome:
    """The best point found, which is CONVERGED if it meets the aim.

    Every step starts from the path's y. That lies deep among the equivalent multipliers, so that the rows which a
    singular W leaves alone keep the right signs.
    """
    A, lower, upper, system = problem.A, problem.lower, problem.upper, setup.system
    monitor.stage = "face"
    free, noise = (start_x != lower) & (start_x != upper), ROUNDING * np.abs(start_x).max()
    best, least = Outcome(Stop.STALLED, np.clip(start_x, lower, upper), start_y), math.inf
    pull = A.transpose_times(start_y) - problem.q
    for _ in range(FACES):
        if monitor.limit():
            break
        theta = setup.stiff_d * free
        nullity = system.factor(theta, monitor.clock)
        force, residual = pull - problem.h * start_x, problem.b - A.times(start_x)
        dx, dy = solve_on_face(system, theta, problem.h == 0, force, residual, ROUNDS, noise)
        x, y = np.clip(start_x + dx, lower, upper), start_y + dy
        residuals = problem.residuals(x, y)
        monitor.record(residuals.violation, 1.0, 0, nullity > 0)

        if (error := aim.error(residuals)) < least:
            linearisation = Linearisation(problem, system, x + setup.stiff_d * residuals.w, setup.stiff_d)
            best, least = (Outcome(Stop.CONVERGED if error <= 1 else Stop.STALLED, x, y, None, linearisation), error)
        outside, released = np.abs(start_x + dx - x) > noise, ~free & (residuals.w == 0) & (lower < upper)
        if error <= 1 or not (outside.any() or released.any()):
            break
        free, start_x = (free & ~outside) | released, np.where(outside, x, start_x)
    return best
