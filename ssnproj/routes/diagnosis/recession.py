"""Unbounded problems. x can run off only where there is no curvature, and finding how is itself a projection."""

import numpy as np

from ..._kernels import Matrix
from ...base.arrays import Vector
from ...base.qp import QP, Hessian
from ...base.tolerances import INACCURATE


def may_be_unbounded(qp: QP) -> bool:
    lower, upper = _directions(qp)
    return bool(np.clip(-qp.q, lower, upper).any())


def steepest_recession(qp: QP) -> QP:
    """The projection of -q onto the directions of the set that P does not see. It is zero if there is a minimum."""
    A = qp.A
    low = _cone(qp.low)
    high = _cone(qp.high)
    soft = qp.soft
    if qp.P.matrix is not None:
        zeros = np.zeros(A.cols)
        A = Matrix.stack([A, qp.P.matrix])
        low = np.append(low, zeros)
        high = np.append(high, zeros)
        soft = soft and type(soft)(*map(np.append, soft, soft.none(A.cols)))
    return QP(Hessian(np.ones(A.cols)), qp.q, A, low, high, *_directions(qp), soft)


def is_descent(qp: QP, direction: Vector) -> bool:
    """A direction that is only the rounding error of q does not count."""
    terms = qp.q * direction
    is_noise = np.abs(direction).max() <= INACCURATE * np.abs(qp.q[direction != 0]).max(initial=0)
    return not is_noise and bool(terms.sum() < -INACCURATE * np.abs(terms).sum())


def _directions(qp: QP) -> tuple[Vector, Vector]:
    is_free = (qp.P.diagonal == 0) | (qp.P.matrix is not None)
    return np.where(is_free, _cone(qp.lower), 0.0), np.where(is_free, _cone(qp.upper), 0.0)


def _cone(limits: Vector) -> Vector:
    return np.where(np.isinf(limits), limits, 0.0)
