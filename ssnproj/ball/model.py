"""Predicts the ball's multiplier from two solves.

For a fixed active set, and if P is sigma times the metric there, rho^2 = floor + weight / (lambda + sigma)^2
exactly. That covers a linear objective and a projection. For any other P, sigma is the ratio of the two curvatures
between the two solutions, and the model is right to second order.
"""

import math
from dataclasses import dataclass

from scipy.optimize import brentq

from ssnproj.ball.norms import Pencil
from ssnproj.ball.problem import NormConstraint
from ssnproj.base.arrays import Vector
from ssnproj.termination.solution import Solution


@dataclass
class Trial:
    """The minimiser of the objective plus multiplier * rho^2 / 2 over the polyhedron."""

    multiplier: float
    solution: Solution
    u: Vector
    rho: float
    excess: float
    """The relative error of the ball's conditions. It is positive if the multiplier is too small."""


def excess(ball: NormConstraint, multiplier: float, rho: float) -> float:
    """The larger of the radius's violation, and the amount by which the multiplier falls short of the norm's cost."""
    outside = (rho - ball.radius) / max(rho, ball.radius) if ball.radius < math.inf else -1.0
    paid, due = (multiplier - ball.curvature) * rho, ball.penalty
    if due == 0:
        return outside if multiplier > ball.curvature else max(outside, 0.0)
    return max(outside, (due - paid) / (max(due, paid) + ball.curvature * rho))


def stiffness(pencil: Pencil, direction: Vector) -> float:
    """sigma along a direction."""
    if pencil.is_flat:
        return 0.0
    own = float(direction @ pencil.M.times(direction))
    return max(float(direction @ pencil.P.times(direction)) / own, 0.0) if own > 0 else 0.0


def root(ball: NormConstraint, sigma: float, before: Trial, last: Trial) -> float:
    """Where the model meets the ball's conditions. It may be infinite, or no more than the ball's curvature."""
    squares = [(trial.multiplier + sigma) ** -2 for trial in (before, last)]
    weight = max((before.rho**2 - last.rho**2) / (squares[0] - squares[1]), 0.0) if squares[0] != squares[1] else 0.0

    on_sphere = 0.0 if last.rho <= ball.radius else math.inf
    if weight > 0 and ball.radius < math.inf:
        square = squares[1] + (ball.radius - last.rho) * (ball.radius + last.rho) / weight
        on_sphere = square**-0.5 - sigma if square > 0 else math.inf
    if ball.penalty == 0:
        return on_sphere

    weight = min(weight, last.rho**2 / squares[1])
    floor = max(last.rho**2 - weight * squares[1], 0.0)
    least = ball.curvature + 1e-8 * (last.multiplier - ball.curvature)
    most = 1e8 * last.multiplier

    def overpaid(multiplier: float) -> float:
        return (multiplier - ball.curvature) * math.sqrt(floor + weight / (multiplier + sigma) ** 2) - ball.penalty

    if overpaid(most) <= 0:
        return math.inf
    if overpaid(least) >= 0:
        return on_sphere
    logarithm = brentq(lambda t: overpaid(math.exp(t)), math.log(least / 2), math.log(2 * most), xtol=1e-15, disp=False)
    return max(on_sphere, math.exp(logarithm))
