"""A QP with one ball, its solution, and the polyhedral problems that stand for it."""

import dataclasses
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ssnproj._kernels import Matrix
from ssnproj.ball.norms import Norm, Pencil
from ssnproj.base.arrays import Vector
from ssnproj.problem.edits import with_rows
from ssnproj.problem.form import Point, Problem
from ssnproj.termination.solution import Solution


class NormConstraint(NamedTuple):
    """rho(x) <= radius, which may be infinite. The objective gains penalty * rho + curvature * rho^2 / 2."""

    norm: Norm
    radius: float
    penalty: float = 0.0
    curvature: float = 0.0

    def equals(self, other: "NormConstraint") -> bool:
        a, b = self.norm, other.norm
        return self[1:] == other[1:] and a.metric is b.metric and np.array_equal(a.target, b.target)


@dataclass
class BallSolution(Solution):
    """Px + q - A'y + w + B'tail_dual = 0, where B is the metric of a `Distance` or the F of a `Tail`.

    If it is infeasible, u = `tail_dual` completes the certificate y. With a `Distance`, every x in the ball then has
    u'M(x - center) <= radius * sqrt(u'Mu), and the rows and bounds that y combines leave none that does.
    It is zero if the linear constraints alone are infeasible.
    """

    multiplier: float = math.nan
    """The lambda >= 0 with tail_dual = lambda (x - center). It is infinite if rho is held at zero: none exists."""
    tail_dual: Vector = dataclasses.field(default_factory=lambda: np.zeros(0))

    @staticmethod
    def with_dual(solution: Solution, multiplier: float, tail_dual: Vector) -> "BallSolution":
        found = BallSolution.of(solution)
        found.multiplier, found.tail_dual = multiplier, tail_dual
        return found


def with_norm_rows(qp: Problem, norm: Norm, image: Vector | float = 0.0) -> Problem:
    """With the further rows Bx - b = image. Their multipliers are minus `tail_dual`."""
    limits = norm.target + image
    return with_rows(qp, norm.rows, limits, limits)


def linearised(qp: Problem, ball: NormConstraint, x: Vector, y: Vector, multiplier: float) -> tuple[Problem, Point]:
    """A QP and its solution, with the same derivative in q and in the limits as the solution with a `Distance`.

    It has qp's rows, and then more:

    - none if the ball is slack (lambda = 0);
    - one, g'x = g'x*, with g = M(x* - center), if lambda is positive. Its P is P + lambda M. A change of the ball
      lowers q by lambda (M dcenter - dM (x - center)), and raises the row's limit by
      radius dradius + g'dcenter - (x - center)'dM(x - center) / 2. The row's dy is minus the change of lambda;
    - the n rows Mx = M center if the radius is zero (lambda is infinite). Their limits rise by M dcenter.
    """
    norm = ball.norm
    if multiplier == 0:
        return qp, (x, y)
    if multiplier == math.inf:
        return with_norm_rows(qp, norm), (x, np.append(y, np.zeros(norm.rows.rows)))
    normal = norm.metric.times(x) - norm.linear_term
    limit = np.array([normal @ x])
    curved = qp.replace(P=Pencil(qp.P, norm.metric).at(multiplier), q=qp.q - multiplier * norm.linear_term)
    return with_rows(curved, Matrix.from_dense(normal[None]), limit, limit), (x, np.append(y, 0.0))
