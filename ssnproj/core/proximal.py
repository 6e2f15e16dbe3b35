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
KAPPA_MAX = 1e8  # W loses this factor in condition, which leaves its true pivots above the zero threshold.
KAPPA_MAX_SLACK = 1e12  # A column with one entry only adds to the diagonal.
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
    ceiling = np.where(setup.is_slack, KAPPA_MAX_SLACK, KAPPA_MAX)
    d = setup.d.copy()
    d[flat] = weights = base * np.minimum(kappa, ceiling)
    c = -problem.q * d
    c[flat] += centre
    dual.place(c, d, y)

    root, aim, best, idle = np.sqrt(setup.d), tolerance.aim(), math.inf, 0
    reach, pull = np.maximum(problem.h * root, 1e-2 / root), np.abs(problem.q) * root
    x, theta = dual.x, dual.theta
    for _ in range(ROUNDS):
        if (stop := project()) is not Stop.CONVERGED:
            return stop
        # The proximal term's gradient is all that stationarity lacks. Both sizes are in the metric of d.
        lack = np.abs(x[flat] - centre) / weights
        error = (lack * root[flat]).max()
        scale = (np.abs(x) * reach + pull * (theta > 0)).max()
        if error <= max(aim.rel, ROUNDING / 10) * scale:
            return Stop.CONVERGED
        best, idle = (error, 0) if error < best / 2 else (best, idle + (kappa >= KAPPA_MAX))
        if idle > 3:
            break
        kappa *= GROWTH
        centre, weights = x[flat], base * np.minimum(kappa, ceiling)
        dual.recentre(flat, cost, weights)
    return Stop.STALLED
