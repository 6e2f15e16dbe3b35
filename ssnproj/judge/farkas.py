"""Certificates that no x within the bounds meets the rows. `cpp/judge/farkas.hpp` checks them."""

import numpy as np

from .._kernels import Farkas, limit_noise, verify_ray
from ..base.arrays import Vector
from ..base.qp import QP
from ..base.tolerances import CANCELLED, NEARLY_FEASIBLE


def find(qp: QP, y: Vector, least_magnitude: float = 0.0) -> Farkas | None:
    """A certificate made from a computed direction, by dropping the entries that are only noise."""
    row_norm = qp.A.row_norms()
    size = np.abs(y) * np.where(row_norm > 0, row_norm, 1)
    largest = size.max(initial=0)
    for noise in (1e-7, 1e-10, 1e-13, 0):
        if certificate := verify_ray(qp.program, np.where(size >= noise * largest, y, 0), CANCELLED, least_magnitude):
            return certificate
    return None


def least_magnitude(qp: QP) -> float:
    """A conflict between limits that are themselves rounding error, as in 1e-17 <= x <= 0, is rounding error too."""
    return limit_noise(qp.program) / NEARLY_FEASIBLE


def is_more_than_rounding(qp: QP, y: Vector) -> bool:
    certificate = verify_ray(qp.program, y, CANCELLED, least_magnitude(qp))
    return certificate is not None and certificate.violation > NEARLY_FEASIBLE


def proof(qp: QP, y: Vector) -> Vector | None:
    """A certificate, if y leads to one that rounding cannot explain."""
    certificate = find(qp, y)
    return certificate.y if certificate is not None and is_more_than_rounding(qp, certificate.y) else None
