"""The proximal loop, which makes a problem with flat columns a sequence of projections.

Each round gives the flat columns the term (x - centre)^2 / (2 kappa d), with the centre at the last round's x.
The rounds contract by about 1 / kappa, so once the active set is known they are an exact solve on it.
"""

import math
from collections.abc import Callable

import numpy as np

from .._kernels import Dual
from ..arrays import Vector
from .outcome import Stop
from .problem import Problem
from .setup import Setup
from ..tolerances import ROUNDING, Tolerance

GROWTH = 100.0
KAPPA_SAFE = 1e8  # W loses a factor kappa in condition, so kappa passes this only if the rounds are slow.
KAPPA_MAX = 1e14
ROUNDS = 40


def minimise(
    problem: Problem,
    setup: Setup,
    dual: Dual,
    project: Callable[[], Stop],
    start: tuple[Vector, Vector],
    kappa: float,
    tolerance: Tolerance,
) -> Stop:
    """Puts `dual` at the start (x, y), of which x gives the first centre, and calls `project` once a round."""
    flat, (x, y) = setup.flat, start
    if not flat.size:
        dual.place(-problem.q * setup.d, setup.d, y)
        return project()

    base, cost, centre = setup.d[flat], problem.q[flat], x[flat]
    d = setup.d.copy()
    d[flat] = weights = base * kappa
    c = -problem.q * d
    c[flat] += centre
    dual.place(c, d, y)

    root, aim, best, idle = np.sqrt(setup.d), max(tolerance.aim().rel, ROUNDING / 10), math.inf, 0
    x, flat_root = dual.x, root[flat]
    for _ in range(ROUNDS):
        if (stop := project()) is not Stop.CONVERGED:
            return stop
        # The proximal term's gradient is all that stationarity lacks. Sizes are in the metric of d.
        error = (np.abs(x[flat] - centre) / weights * flat_root).max()
        if error <= aim * ((np.abs(problem.h * x) + np.abs(problem.q) * (dual.theta > 0)) * root).max():
            return Stop.CONVERGED
        if error > best / 2 and error <= ROUNDING / 10 * (np.abs(x) / root).max():
            return Stop.CONVERGED  # The gradient vanishes, to the rounding error of x.
        if kappa < KAPPA_SAFE or error > best / 100:
            kappa = min(GROWTH * kappa, KAPPA_MAX)
        best, idle = (error, 0) if error < best / 2 else (best, idle + (kappa == KAPPA_MAX))
        if idle > 3:
            break
        centre, weights = x[flat], base * kappa
        dual.recentre(flat, cost, weights)
    return Stop.STALLED
