"""The standard form, which every interface produces and every algorithm takes:

    minimise x'Px / 2 + q'x   with   low <= Ax <= high   and   lower <= x <= upper.

The last rows may form second-order cones {(t, r) : |r| <= t}, whose sizes are in `cones`. There low = high = b, and
both b - Ax and -y lie in the cone. A cone's first row is its head, and the others are its tail.

Multipliers follow the paper: Px + q - A'y + w = 0, so y is positive on a row at `low`, and w is negative on a variable
at `lower`. A `Problem` is frozen, and `replace` makes a changed copy. `_stubs/problem.pyi` describes its members.
"""

from typing import Any, NamedTuple

import numpy as np

from ssnproj._kernels import Hessian, Matrix, Problem
from ssnproj.base.arrays import Indices, Mask, Vector

__all__ = ["Hessian", "Point", "Problem", "SoftRows", "as_full", "is_hard", "scatter", "softness"]

Point = tuple[Vector, Vector]
"""x and y."""


class SoftRows(NamedTuple):
    """How rows may be violated. An absolute value, a hinge, a square and a Huber term are each one such row."""

    below: Vector
    """The penalty for each unit by which a row falls short of `low`, so that y <= below. Infinity is hard."""
    above: Vector
    """Likewise beyond `high`, so that y >= -above."""
    compliance: Vector
    """The limits apply to Ax + compliance * y. That is the quadratic penalty violation^2 / (2 compliance)."""

    @staticmethod
    def none(rows: int) -> "SoftRows":
        return SoftRows(np.full(rows, np.inf), np.full(rows, np.inf), np.zeros(rows))

    def take(self, rows: Indices | slice) -> "SoftRows":
        return SoftRows(self.below[rows], self.above[rows], self.compliance[rows])


def softness(problem: Problem) -> SoftRows:
    """Its penalties, even if all rows are hard."""
    return problem.soft or SoftRows.none(problem.m)


def is_hard(problem: Problem) -> Mask:
    below, above, compliance = softness(problem)
    return np.isinf(below) & np.isinf(above) & (compliance == 0)


def as_full(P: Hessian) -> Matrix:
    """The whole matrix, even if it is diagonal."""
    if P.matrix is not None:
        return P.matrix
    places = np.arange(P.diagonal.size + 1, dtype=np.int32)
    return Matrix.from_columns(P.diagonal.size, places, places[:-1], P.diagonal)


def scatter(values: Vector, where: Any, size: int) -> Vector:
    """A vector of zeros, but for the values at the given places."""
    out = np.zeros(size)
    out[where] = values
    return out
