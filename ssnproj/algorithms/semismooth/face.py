"""The optimality conditions with a given set of columns held at their bounds. They are linear."""

import numpy as np

from ssnproj.base.arrays import Mask, Vector
from ssnproj.base.tolerances import ROUNDING
from ssnproj.linalg.normal_equations import NormalEquations


def solve_on_face(
    system: NormalEquations, theta: Vector, flat: Mask, force: Vector, residual: Vector, rounds: int, noise: float = 0.0
) -> tuple[Vector, Vector]:
    """(dx, dy) with A dx = residual, and diag(h) dx = force + A'dy where theta is not zero.

    The system must hold factors for theta, which is 1 / h on curved columns. On flat columns it is the weight of a
    proximal term. The rounds recentre that term, and remove the error of regularised factors too. They end when
    dx changes by no more than `noise` or its own rounding error.
    """
    A = system.A
    dx = np.zeros(A.cols)
    dy = np.zeros(A.rows)
    pull = force.copy()
    push, flat_theta = theta * force, theta * flat
    for _ in range(rounds):
        step = system.solve(residual - A.times(dx + push))
        z = A.transpose_times(step)
        change = push + theta * z
        dx += change
        dy += step
        noise = max(noise, ROUNDING * np.abs(dx).max(initial=0))
        if np.abs(change).max(initial=0) <= noise:
            break
        pull += z
        push = flat_theta * pull
    return dx, dy
