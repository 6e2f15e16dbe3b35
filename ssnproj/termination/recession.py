"""The directions in which x can go to infinity: those that keep the limits, and along which there is no curvature."""

import numpy as np

from ssnproj._kernels import Matrix
from ssnproj.base.arrays import Vector
from ssnproj.problem.form import Hessian, Problem, SoftRows


def recession_cone(qp: Problem) -> Problem:
    """That cone, as the set of a problem without an objective. Soft rows keep their penalties."""
    A, low, high, soft = qp.A, _cone(qp.low), _cone(qp.high), qp.soft
    zeros = np.zeros(A.cols)
    if qp.P.matrix is not None:
        A, low, high = Matrix.stack([A, qp.P.matrix]), np.append(low, zeros), np.append(high, zeros)
        soft = soft and SoftRows(*map(np.append, soft, SoftRows.none(A.cols)))
    is_open = (qp.P.diagonal == 0) | (qp.P.matrix is not None and np.diff(qp.P.matrix.start) > 1)
    lower, upper = (np.where(is_open, _cone(bound), 0.0) for bound in (qp.lower, qp.upper))
    return Problem(Hessian(zeros), zeros, A, low, high, lower, upper, soft)


def _cone(limits: Vector) -> Vector:
    return np.where(np.isinf(limits), limits, 0.0)
