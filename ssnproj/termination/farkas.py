"""Certificates that no x within the bounds meets the rows. `cpp/judge/farkas.hpp` checks them."""

from ssnproj._kernels import Farkas, find_ray, limit_noise, verify_ray
from ssnproj.base.arrays import Vector
from ssnproj.base.tolerances import CANCELLED, NEARLY_FEASIBLE
from ssnproj.problem.form import Problem


def find(qp: Problem, y: Vector) -> Farkas | None:
    """A certificate made from a computed direction, by dropping the entries that are only noise."""
    return find_ray(qp.program, y, CANCELLED)


def least_magnitude(qp: Problem) -> float:
    """A conflict between limits that are themselves rounding error, as in 1e-17 <= x <= 0, is rounding error too."""
    return limit_noise(qp.program) / NEARLY_FEASIBLE


def is_more_than_rounding(qp: Problem, y: Vector) -> bool:
    certificate = verify_ray(qp.program, y, CANCELLED, least_magnitude(qp))
    return certificate is not None and certificate.violation > NEARLY_FEASIBLE


def proof(qp: Problem, y: Vector) -> Vector | None:
    """A certificate, if y leads to one that rounding cannot explain."""
    certificate = find(qp, y)
    return certificate.y if certificate is not None and is_more_than_rounding(qp, certificate.y) else None
