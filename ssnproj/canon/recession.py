"""Unbounded problems. Only variables without curvature can run off, and finding how is itself a projection."""

import dataclasses
from collections.abc import Callable

import numpy as np

from ..arrays import Vector
from ..status import Status
from ..tolerances import INACCURATE
from .qp import QP, Hessian, scatter
from .solution import Solution


def unbounded(qp: QP, solve: Callable[[QP], Solution]) -> Solution | None:
    """None if the objective is bounded below.

    It is not, on a nonempty set, exactly if -q has a nonzero projection onto the directions of the set that move
    only those variables.
    """
    if np.count_nonzero(qp.P.diagonal) == qp.q.size:
        return None
    flat = np.flatnonzero(qp.P.diagonal == 0)
    q, lower, upper = qp.q[flat], _cone(qp.lower[flat]), _cone(qp.upper[flat])
    if not np.clip(-q, lower, upper).any():
        return None

    identity = Hessian(np.ones(flat.size))
    descent = solve(QP(identity, q, qp.A.take_columns(flat), _cone(qp.low), _cone(qp.high), lower, upper))
    direction, size = descent.x, np.abs(descent.x).max()
    # A direction that is only the rounding error of q does not count.
    if descent.status is not Status.optimal or size <= INACCURATE * np.abs(q[direction != 0]).max(initial=0):
        return None
    if not (q * direction).sum() < -INACCURATE * np.abs(q * direction).sum():
        return None

    point = solve(dataclasses.replace(qp, q=np.where(qp.P.diagonal > 0, qp.q, 0)))
    if point.status not in (Status.optimal, Status.inaccurate):
        return point
    message = "the objective falls without limit along the direction in the certificate"
    return Solution.without_point(qp, Status.unbounded, message, scatter(direction / size, flat, qp.A.cols))


def _cone(limits: Vector) -> Vector:
    return np.where(np.isinf(limits), limits, 0.0)
