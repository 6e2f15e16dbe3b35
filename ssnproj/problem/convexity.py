"""The refusal of quadratics that are not convex."""

from ssnproj._kernels import Clock, is_convex
from ssnproj.base.arrays import BLAS
from ssnproj.base.errors import InputError, Unsupported
from ssnproj.base.tolerances import NOT_CONVEX
from ssnproj.problem.form import Hessian


def is_semidefinite(P: Hessian, clock: Clock, slack: float = NOT_CONVEX) -> bool:
    if P.matrix is None:
        return bool(P.diagonal.min(initial=0) >= 0)
    return is_convex(P.matrix, P.diagonal, slack, BLAS, clock)


def not_convex() -> Unsupported:
    return Unsupported(
        "the quadratic term is not convex, not even where the equalities hold; use a nonlinear solver such as IPOPT"
    )


def indefinite_metric() -> InputError:
    return InputError("metric must be positive semidefinite, but has a negative eigenvalue")
