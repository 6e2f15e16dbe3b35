"""The directions in which x can go to infinity: those that keep the limits, and along which there is no curvature."""

import numpy as np

from ssnproj.base.arrays import Vector
from ssnproj.problem.cones import heads
from ssnproj.problem.edits import with_rows
from ssnproj.problem.form import Hessian, Problem
from ssnproj.problem.inputs import as_matrix, to_scipy


def recession_cone(qp: Problem) -> Problem:
    """That cone, as the set of a problem without an objective. Soft rows keep their penalties."""
    zeros = np.zeros(qp.n)
    is_open = (qp.P.diagonal == 0) | (qp.P.matrix is not None and np.diff(qp.P.matrix.start) > 1)
    lower, upper = (np.where(is_open, _cone(bound), 0.0) for bound in (qp.lower, qp.upper))
    cone = Problem(Hessian(zeros), zeros, qp.A, _cone(qp.low), _cone(qp.high), lower, upper, qp.soft, cones=qp.cones)
    if qp.cones:
        cone = _flattened(cone)
    return cone if qp.P.matrix is None else with_rows(cone, qp.P.matrix, zeros, zeros)


def _cone(limits: Vector) -> Vector:
    return np.where(np.isinf(limits), limits, 0.0)


def _flattened(cone: Problem) -> Problem:
    """With linear rows for each second-order cone that has no interior once its constants are gone.

    That is so if its head is empty, as a ball's is, or if its next row equals the head up to sign, as in a limit on a
    square. The other rows must then be zero. The cone itself would hold them only to the root of the tolerance.
    """
    A, first, sizes = to_scipy(cone.A).tocsr(), heads(cone), np.array(cone.cones)
    head, second = A[first], A[first + 1]
    is_square = (abs(head - second).sum(axis=1) == 0) | (abs(head + second).sum(axis=1) == 0)
    is_flat = is_square | (np.diff(head.indptr) == 0)
    low, high = cone.low.copy(), cone.high.copy()
    low[first[is_flat]] = low[first[is_square] + 1] = -np.inf
    high[first[is_square] + 1] = np.inf
    order = np.argsort(np.append(np.zeros(cone.linear_rows, bool), np.repeat(~is_flat, sizes)), kind="stable")
    soft = cone.soft and cone.soft.take(order)
    rows, kept = as_matrix("A", A[order], cone.n), tuple(sizes[~is_flat].tolist())
    return cone.replace(A=rows, low=low[order], high=high[order], soft=soft, cones=kept)
