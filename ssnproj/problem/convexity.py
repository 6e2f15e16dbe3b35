"""Whether a quadratic is convex, exactly or up to the rounding of its entries."""

from ssnproj._kernels import Clock, Matrix, is_convex
from ssnproj.base.arrays import BLAS
from ssnproj.base.errors import InputError, Unsupported
from ssnproj.base.tolerances import CANCELLED, NOT_CONVEX, ROUNDING
from ssnproj.problem.form import Hessian, as_full


def is_semidefinite(P: Hessian, clock: Clock, slack: float = NOT_CONVEX) -> bool:
    if P.matrix is None:
        return bool(P.diagonal.min(initial=0) >= 0)
    return is_convex(P.matrix, P.diagonal, slack, BLAS, clock)


def is_definite(P: Hessian, clock: Clock) -> bool:
    """By more than rounding could change. `is_semidefinite` forgives ROUNDING times the largest diagonal entry."""
    least = P.diagonal.min()
    return least > 0 and is_semidefinite(_raised(P, -CANCELLED - ROUNDING * P.diagonal.max() / least), clock, 0)


def with_raised_diagonal(P: Hessian, clock: Clock) -> tuple[Hessian, float] | None:
    """For a P that is indefinite by rounding: a definite one, and the share by which its diagonal was raised.

    None if P is semidefinite to double precision.
    """
    if P.matrix is None:
        return None
    share = CANCELLED
    while share < 1 and not is_semidefinite(_raised(P, share), clock, 0):
        share *= 4
    return (_raised(P, 2 * share), 2 * share) if CANCELLED < share < 1 else None


def _raised(P: Hessian, share: float) -> Hessian:
    return Hessian((1 + share) * P.diagonal, Matrix.sum(1, as_full(P), share, as_full(Hessian(P.diagonal))))


def not_convex(what: str = "the quadratic term is not convex") -> Unsupported:
    return Unsupported(f"{what}, not even where the equalities hold; use a nonlinear solver such as IPOPT")


def indefinite_metric() -> InputError:
    return InputError("metric must be positive semidefinite, but has a negative eigenvalue")
