"""Certificates that Ax = b has no solution in the box."""

from typing import NamedTuple

import numpy as np

from .._kernels import Matrix
from ..arrays import Vector
from ..tolerances import CANCELLED


class Farkas(NamedTuple):
    """A vector y with b'y - max{y'Ax : x in the box} = gap > 0."""

    y: Vector
    gap: float
    magnitude: Vector
    """The size of each row's data, where the maximum is attained."""

    @property
    def violation(self) -> float:
        """The least relative change of b and the bounds that would close the gap."""
        return self.gap / float((np.abs(self.y) * self.magnitude).sum())

    def repair(self) -> Vector:
        """The change of b that closes the gap. It is in proportion to each row, so a zero mass stays zero."""
        return -self.violation * np.sign(self.y) * self.magnitude


def verify(A: Matrix, b: Vector, lower: Vector, upper: Vector, y: Vector) -> Farkas | None:
    """The certificate, if y is one. Entries of A'y that cancel to rounding count as zero."""
    z = A.transpose_times(y)
    z[np.abs(z) <= CANCELLED * A.transpose_times(np.abs(y), 1)] = 0
    corner = np.where(z > 0, upper, np.where(z < 0, lower, 0))
    if not np.isfinite(corner).all():
        return None
    gap = float((b * y).sum() - (z * corner).sum())
    return Farkas(y, gap, np.abs(b) + A.times(np.abs(corner), 1)) if gap > 0 else None


def find(A: Matrix, b: Vector, lower: Vector, upper: Vector, y: Vector, row_norm: Vector) -> Farkas | None:
    """A certificate made from a computed direction, by dropping the entries that are only noise."""
    size = np.abs(y) * row_norm
    largest = size.max(initial=0)
    for noise in (1e-7, 1e-10, 1e-13, 0):
        if certificate := verify(A, b, lower, upper, np.where(size >= noise * largest, y, 0)):
            return certificate
    return None
