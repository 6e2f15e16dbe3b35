"""The two ways to give the norm rho(x) of a ball: by a metric and a centre, or as |Fx - f|.

Both have rows B and a target b, so that rho is zero where Bx = b. The gradient of rho^2 / 2 is B'u, for a vector u(x)
with u'(Bx - b) = rho^2. Its Hessian is the metric M.
"""

import math
from functools import cached_property

import numpy as np

from ssnproj._kernels import Matrix, norm
from ssnproj.base.arrays import Vector
from ssnproj.base.tolerances import ROUNDING
from ssnproj.problem.edits import padded
from ssnproj.problem.form import Hessian, as_full
from ssnproj.problem.inputs import as_hessian, to_scipy

FILL = 4  # F'F is formed if it has at most this many times the entries of F,
SMALL = 100  # or at most this many columns.


class Distance:
    """rho^2 = (x - center)' metric (x - center). The interface has checked that the metric is semidefinite."""

    def __init__(self, center: Vector, metric: Hessian) -> None:
        self.center, self.metric = center, metric
        self.target = self.linear_term = metric.times(center)

    @cached_property
    def rows(self) -> Matrix:
        return as_full(self.metric)

    def at(self, x: Vector) -> tuple[Vector, float]:
        """u and rho."""
        u = x - self.center
        return u, self.size(u)

    def size(self, u: Vector) -> float:
        return math.sqrt(max(float(u @ self.metric.times(u)), 0.0))

    def image(self, u: Vector) -> Vector:
        """Bx - b at the x that has this u."""
        return self.metric.times(u)

    def widened(self, count: int) -> "Distance":
        zeros, matrix = np.zeros(count), self.metric.matrix
        metric = Hessian(np.append(self.metric.diagonal, zeros), matrix and padded(matrix, count, count))
        return Distance(np.append(self.center, zeros), metric)

    def noise(self, x: Vector) -> float:
        """The rounding error of rho."""
        u, rho = self.at(x)
        reach = np.abs(x) + np.abs(self.center)
        if self.metric.matrix is None:
            return ROUNDING * self.size(reach)
        cancelled = ROUNDING * float(np.abs(u) @ self.rows.times(np.abs(u), 1))
        return ROUNDING * math.sqrt(reach @ self.rows.times(reach, 1)) + math.sqrt(rho**2 + cancelled) - rho


class Tail:
    """rho = |Fx - f|, the tail of a second-order cone."""

    def __init__(self, rows: Matrix, target: Vector, metric: Hessian | None = None) -> None:
        """`metric` is F'F, if that is at hand."""
        self.rows, self.target = rows, target
        if metric is not None:
            self.metric = metric

    @cached_property
    def metric(self) -> Hessian:
        F = self.rows
        if F.row_counts().max(initial=0) <= 1:
            return Hessian(F.transpose_times(np.ones(F.rows), 2))
        if F.rows * F.cols > max(10 * F.entries, SMALL**2):
            return as_hessian("the cone's metric", to_scipy(F).T @ to_scipy(F), F.cols)
        dense = np.zeros((F.cols, F.rows))
        dense[np.repeat(np.arange(F.cols), np.diff(F.start)), F.index] = F.value
        gram = dense @ dense.T
        return Hessian(gram.diagonal().copy(), Matrix.from_dense(gram.T))

    @cached_property
    def linear_term(self) -> Vector:
        return self.rows.transpose_times(self.target)

    def has_small_metric(self) -> bool:
        F = self.rows
        products = float(np.square(F.row_counts(), dtype=float).sum())
        used = int(np.count_nonzero(np.diff(F.start)))
        return min(products, used**2) <= max(FILL * F.entries, SMALL**2)

    def at(self, x: Vector) -> tuple[Vector, float]:
        u = self.rows.times(x) - self.target
        return u, self.size(u)

    def size(self, u: Vector) -> float:
        return norm(u)

    def image(self, u: Vector) -> Vector:
        return u

    def noise(self, x: Vector) -> float:
        return ROUNDING * self.size(self.rows.times(np.abs(x), 1) + np.abs(self.target))


Norm = Distance | Tail


class Pencil:
    """P + t M."""

    def __init__(self, P: Hessian, M: Hessian) -> None:
        self.P, self.M = P, M
        self.is_flat = P.matrix is None and not P.diagonal.any()

    def at(self, t: float) -> Hessian:
        if t == 0:
            return self.P
        diagonal = self.P.diagonal + t * self.M.diagonal
        if self.P.matrix is None and self.M.matrix is None:
            return Hessian(diagonal)
        P, M = self._matrices
        return Hessian(diagonal, Matrix.sum(1.0, P, t, M))

    @cached_property
    def _matrices(self) -> tuple[Matrix, Matrix]:
        return as_full(self.P), as_full(self.M)
