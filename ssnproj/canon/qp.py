"""The problem as the doors state it, and the interface of a reduction."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from .._kernels import Matrix
from ..arrays import Indices, Vector
from .inputs import InputError, as_matrix, to_scipy


class NotAProjection(InputError):
    """The problem is well formed, but of a kind that another solver should take."""


class Hessian(NamedTuple):
    diagonal: Vector
    matrix: Matrix | None = None
    """The whole of P, unless it is diagonal."""

    @staticmethod
    def parse(value: Any, n: int) -> "Hessian":
        P = as_matrix("P", value, n)
        if P.rows != n:
            raise InputError(f"P has shape {(P.rows, n)}, but there are {n} variables")
        if (diagonal := P.only_diagonal()) is not None:
            return Hessian(diagonal)
        if not P.equals(P.transposed()):
            full = to_scipy(P)
            if abs(full - full.T).max() > 1e-6 * abs(full).max():
                raise InputError("P is not symmetric: give both of its triangles")
            P = as_matrix("P", (full + full.T) / 2, n)
        on_diagonal = P.index == np.repeat(np.arange(n), np.diff(P.start))
        diagonal = np.zeros(n)
        diagonal[P.index[on_diagonal]] = P.value[on_diagonal]
        return Hessian(diagonal, P)

    def times(self, x: Vector) -> Vector:
        return self.diagonal * x if self.matrix is None else self.matrix.times(x)

    def take(self, kept: Indices) -> "Hessian":
        matrix = None if self.matrix is None else self.matrix.take_columns(kept).take_rows(kept)
        return Hessian(self.diagonal[kept], matrix)

    def equals(self, other: "Hessian") -> bool:
        if self.matrix is None or other.matrix is None:
            return self.matrix is other.matrix and np.array_equal(self.diagonal, other.diagonal)
        return self.matrix.equals(other.matrix)


@dataclass
class QP:
    """min x'Px / 2 + q'x with low <= Ax <= high and lower <= x <= upper.

    Multipliers follow the paper: Px + q - A'y + w = 0, so y is positive on a row at `low`, and w is negative on
    a variable at `lower`.
    """

    P: Hessian
    q: Vector
    A: Matrix
    low: Vector
    high: Vector
    lower: Vector
    upper: Vector


class Empty(Exception):
    """A reduction found the set empty. `ray` is a certificate for the problem that it was given."""

    def __init__(self, ray: Vector) -> None:
        self.ray = ray


class Reduction(Protocol):
    """A step towards the standard form. It is planned from the matrices, and applied to any vectors that fit."""

    def apply(self, qp: QP) -> QP: ...

    def restrict(self, x: Vector, y: Vector) -> tuple[Vector, Vector]:
        """A starting point for the reduced problem."""

    def undo(self, qp: QP, reduced: QP, x: Vector, y: Vector) -> tuple[Vector, Vector]:
        """The solution of qp, from that of the reduced problem."""

    def undo_ray(self, qp: QP, reduced: QP, y: Vector) -> Vector:
        """Likewise for a certificate of infeasibility."""


def scatter(values: Vector, where: Any, size: int) -> Vector:
    """A vector of zeros, but for the values at the given places."""
    out = np.zeros(size)
    out[where] = values
    return out
