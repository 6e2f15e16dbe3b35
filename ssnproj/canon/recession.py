"""Unbounded problems. Only variables without curvature can run off, and finding how is itself a projection."""

import numpy as np

from ..arrays import Indices, Vector
from .qp import QP, Hessian


def recession_problem(qp: QP) -> tuple[QP, Indices] | None:
    """The projection of -q onto the directions of the set that move only these variables, if any cost pulls one.

    The objective is unbounded on a nonempty set exactly if that projection is not zero.
    """
    if np.count_nonzero(qp.P.diagonal) == qp.q.size:
        return None
    flat = np.flatnonzero(qp.P.diagonal == 0)
    q, lower, upper = qp.q[flat], _cone(qp.lower[flat]), _cone(qp.upper[flat])
    if not np.clip(-q, lower, upper).any():
        return None
    identity = Hessian(np.ones(flat.size))
    return QP(identity, q, qp.A.take_columns(flat), _cone(qp.low), _cone(qp.high), lower, upper), flat


def _cone(limits: Vector) -> Vector:
    return np.where(np.isinf(limits), limits, 0.0)
