"""The standard form, which keeps the structure that the user gave."""

from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np

from ssnproj._kernels import Matrix, Outline, Program, Residuals, residuals_of
from ssnproj.base.arrays import Indices, Mask, Vector


class Hessian(NamedTuple):
    diagonal: Vector
    matrix: Matrix | None = None
    """The whole of P, unless it is diagonal."""

    def times(self, x: Vector) -> Vector:
        return self.diagonal * x if self.matrix is None else self.matrix.times(x)

    def take(self, kept: Indices) -> "Hessian":
        matrix = None if self.matrix is None else self.matrix.take_columns(kept).take_rows(kept)
        return Hessian(self.diagonal[kept], matrix)

    def equals(self, other: "Hessian") -> bool:
        if self.matrix is None or other.matrix is None:
            return self.matrix is other.matrix and np.array_equal(self.diagonal, other.diagonal)
        return self.matrix.equals(other.matrix)


class SoftRows(NamedTuple):
    """How rows may give way. An absolute value, a hinge, a square and a Huber term are each one such row."""

    below: Vector
    """The price of a unit by which a row falls short of `low`. It is positive, and infinity is hard."""
    above: Vector
    compliance: Vector
    """A row is met by Ax + compliance * y, and so costs its squared violation over twice this."""

    @staticmethod
    def none(rows: int) -> "SoftRows":
        return SoftRows(np.full(rows, np.inf), np.full(rows, np.inf), np.zeros(rows))

    def take(self, rows: Indices | slice) -> "SoftRows":
        return SoftRows(self.below[rows], self.above[rows], self.compliance[rows])


@dataclass
class Problem:
    """min x'Px / 2 + q'x with low <= Ax <= high and lower <= x <= upper, where P is positive semidefinite.

    Multipliers follow the paper: Px + q - A'y + w = 0, so y is positive on a row at `low`, and w is negative on
    a variable at `lower`. A soft row has -above <= y <= below.
    """

    P: Hessian
    q: Vector
    A: Matrix
    low: Vector
    high: Vector
    lower: Vector
    upper: Vector
    soft: SoftRows | None = None

    _program = _outline = None  # Made on first use. `cached_property` takes a lock, which a small solve would feel.

    @property
    def program(self) -> Program:
        """The kernels' view of these arrays."""
        if self._program is None:
            limits = self.low, self.high, self.lower, self.upper
            self._program = Program(self.P.matrix, self.P.diagonal, self.q, self.A, limits, self.soft or ())
        return self._program

    @property
    def outline(self) -> Outline:
        if self._outline is None:
            self._outline = Outline(self.program)
        return self._outline

    def softness(self) -> SoftRows:
        """A copy, even if all rows are hard."""
        return SoftRows.none(self.A.rows) if self.soft is None else SoftRows(*map(np.array, self.soft))

    def is_hard(self) -> Mask:
        if self.soft is None:
            return np.ones(self.A.rows, bool)
        return np.isinf(self.soft.below) & np.isinf(self.soft.above) & (self.soft.compliance == 0)

    def origin(self) -> tuple[Vector, Vector]:
        """The x within the bounds that is nearest to zero, and y = 0."""
        return np.minimum(np.maximum(self.lower, 0), self.upper), np.zeros(self.A.rows)

    def residuals(self, x: Vector, y: Vector) -> Residuals:
        return residuals_of(self.program, x, y)

    def __reduce__(self) -> tuple[type["Problem"], tuple[Any, ...]]:
        return Problem, tuple(getattr(self, field.name) for field in fields(self))


def scatter(values: Vector, where: Any, size: int) -> Vector:
    """A vector of zeros, but for the values at the given places."""
    out = np.zeros(size)
    out[where] = values
    return out
