"""The linear KKT system in which a given set of columns is fixed at their bounds."""

import numpy as np

from ssnproj.base.arrays import Mask, Vector
from ssnproj.base.tolerances import ROUNDING
from ssnproj.linalg.normal_equations import NormalEquations


def solve_on_active_set(
    system: NormalEquations,
    theta: Vector,
    is_linear: Mask,
    minus_dq: Vector,
    residual: Vector,
    rounds: int,
    noise: float = 0.0,
) -> tuple[Vector, Vector]:
    """(dx, dy) with A dx = residual, and diag(h) dx = minus_dq + A'dy where theta is not zero.

    The system must hold factors for theta, which is 1 / h where h > 0, and the inverse weight of a proximal term on
    linear columns. Each round of iterative refinement recentres that term, and reduces the error of regularised
    factors. The rounds end when dx changes by no more than `noise` or its own rounding error.
    """
    A = system.A
    dx = np.zeros(A.cols)
    dy = np.zeros(A.rows)
    dual_residual = minus_dq.copy()
    dx_at_fixed_y, linear_theta = theta * minus_dq, theta * is_linear
    for _ in range(rounds):
        step = system.solve(residual - A.times(dx + dx_at_fixed_y))
        z = A.transpose_times(step)
        change = dx_at_fixed_y + theta * z
        dx += change
        dy += step
        noise = max(noise, ROUNDING * np.abs(dx).max(initial=0))
        if np.abs(change).max(initial=0) <= noise:
            break
        dual_residual += z
        dx_at_fixed_y = linear_theta * dual_residual
    return dx, dy
