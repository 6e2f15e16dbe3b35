"""The refusal of quadratics that are not convex."""

from .._kernels import Clock, is_convex
from ..arrays import BLAS
from ..core.qp import Hessian
from ..tolerances import NOT_CONVEX, ROUNDING
from .inputs import InputError, NotAProjection


def is_semidefinite(P: Hessian, clock: Clock) -> bool:
    if P.matrix is None:
        return bool(P.diagonal.min(initial=0) >= 0)
    return is_convex(P.matrix, P.diagonal, NOT_CONVEX, ROUNDING, BLAS, clock)


def not_convex() -> NotAProjection:
    return NotAProjection(
        "the quadratic term is not convex, so this is not a projection; use a nonlinear solver such as IPOPT"
    )


def indefinite_metric() -> InputError:
    return InputError("metric must be positive semidefinite, but has a negative eigenvalue")
