"""The proximal point method, which solves a problem with linear columns (h = 0) as a sequence of projections.

Each round gives the linear columns the term (x - centre)^2 / (2 kappa d), with the centre at the last round's x.
The rounds contract by about 1 / kappa, so once the active set is known they are an exact solve on it.
"""

import math
from collections.abc import Callable

from ssnproj._kernels import Dual
from ssnproj.algorithms.semismooth.form import EqualityForm
from ssnproj.algorithms.semismooth.setup import Setup
from ssnproj.base.arrays import Vector
from ssnproj.base.tolerances import ROUNDING, Tolerance
from ssnproj.termination.candidate import Stop

GROWTH = 100.0
KAPPA = 1e8  # W loses a factor kappa in condition, so kappa passes this only if the rounds are slow.
ROUNDS = 40


def minimise(
    problem: EqualityForm,
    setup: Setup,
    dual: Dual,
    project: Callable[[], Stop],
    start: tuple[Vector, Vector],
    kappa: float,
    tolerance: Tolerance,
) -> Stop:
    """Puts `dual` at the start (x, y), of which x gives the first centre, and calls `project` once a round."""
    objective = problem.h, problem.q, setup.d
    dual.centre(*objective, kappa, *start)
    if not setup.linear.size:
        return project()

    aim = max(tolerance.aim().rel, ROUNDING / 10)
    best = math.inf
    for _ in range(ROUNDS):
        if (stop := project()) is not Stop.CONVERGED:
            return stop
        error, gradient_size, x_size = dual.stationarity(*objective)
        # Where the whole gradient vanishes, all that shows convergence is that x no longer moves.
        if error <= aim * gradient_size or (error > best / 2 and kappa * error <= ROUNDING * x_size):
            return Stop.CONVERGED

        if kappa < KAPPA or error > best / GROWTH:
            kappa = min(GROWTH * kappa, 1 / ROUNDING)
        best = min(best, error)
        dual.recentre(*objective, kappa)
    return Stop.STALLED
