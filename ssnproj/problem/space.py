"""A set and a metric: all of one projection but its point."""

import math
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from ssnproj._kernels import Clock, Matrix
from ssnproj.base.arrays import Indices, Vector
from ssnproj.base.errors import InputError
from ssnproj.problem.arguments import ArgumentReader, Part, Sets, as_given
from ssnproj.problem.convexity import is_semidefinite
from ssnproj.problem.ellipsoid import Ellipsoid
from ssnproj.problem.form import Hessian, Problem, SoftRows, as_full
from ssnproj.problem.inputs import as_array, as_hessian, as_matrix, as_vector, stack, to_scipy
from ssnproj.problem.values import check_penalty, check_weights, no_distance, soften
from ssnproj.sets import Ball, Box, GeneralizedBox, Orthant, Polyhedron, SimpleSet, Simplex


class Space(ArgumentReader):
    """Holds copies of the user's data, and never changes."""

    P: Hessian

    def __init__(self, A: Any, b: Any, K: Sets, weights: Any, metric: Any, n: int) -> None:
        super().__init__(A, b, K, weights, metric, n)
        self._has_metric = metric is not None
        self._is_plain = weights is None and metric is None
        if weights is not None:
            check_weights(self.P.diagonal)
        self.balls: dict[int, Ellipsoid] = {}
        """By their places in K, without the infinite ones. One is left to the search, and several are cones."""
        self.has_ball = False
        for k, part in enumerate(self.sets):
            self.has_ball |= part.ball is not None
            if part.ball and part.ball.radius * part.ball.radius < math.inf:
                self.balls[k] = part.ball
            if part.penalty is not None:
                check_penalty(f"{type(set_of(part)).__name__}.penalty", part.penalty)
        self.A = stack([part.matrix for part in self.rows], n)
        low, high, self.lower, self.upper, penalty = self.limits()
        self.low, self.high, self.soft = soften(low, high, penalty)
        self.cones: tuple[int, ...] = ()
        if len(self.balls) > 1:
            self._add_cones()

    def _add_cones(self) -> None:
        matrices, limits = zip(*(ball.cone() for ball in self.balls.values()), strict=True)
        self.cones = tuple(b.size for b in limits)
        self.blocks += [(f"Ball in K[{k}]", size) for k, size in zip(self.balls, self.cones, strict=True)]
        self.A = stack([self.A, *(as_matrix("Ball.metric", A, self.n) for A in matrices)], self.n)
        self.low, self.high = np.concatenate([self.low, *limits]), np.concatenate([self.high, *limits])
        self.soft = self.soft and SoftRows(*map(np.append, self.soft, SoftRows.none(sum(self.cones))))

    def by_ball(self, y: Vector) -> list[tuple[Ellipsoid, Vector]]:
        """If the balls are cones: each with its part of a vector over all rows."""
        parts = np.split(y[y.size - sum(self.cones) :], np.cumsum(self.cones)[:-1])
        return list(zip(self.balls.values(), parts, strict=True))

    def require_distance(self) -> None:
        if not (self._is_plain or self.P.diagonal.any()):
            raise no_distance(self._has_metric)

    def problem(self, q: Vector, b: Vector | None) -> Problem:
        """The standard form, where q is the linear term minus the metric times the point. A `b` replaces the set's."""
        low, high = self.low, self.high
        if b is not None:
            low, high = np.concatenate((b, low[b.size :])), np.concatenate((b, high[b.size :]))
        return Problem(self.P, q, self.A, low, high, self.lower, self.upper, self.soft, True, self.cones)

    @cached_property
    def simplices(self) -> int:
        """How many of the rows are those of simplices."""
        return sum(height for part, (_, height) in zip(self.rows, self.blocks, strict=False) if part.name == "Simplex")

    @cached_property
    def arguments(self) -> dict[str, Any]:
        """Public arguments that give this space again."""
        m = self.equalities
        return {
            "A": to_scipy(self.A.take_rows(np.arange(m))),
            "b": self.low[:m],
            "K": as_given([set_of(part) for part in self.sets], self.is_list),
            "weights": self.P.diagonal if self.P.matrix is None else None,
            "metric": None if self.P.matrix is None else to_scipy(self.P.matrix),
        }

    def __reduce__(self) -> tuple[type["Space"], tuple[Any, ...]]:
        """Only executors pickle this, and they do not store it."""
        return Space, (*self.arguments.values(), self.n)

    def vector(self, name: str, value: Any, size: int, finite: bool = True, fill: bool = True) -> Vector:
        return as_vector(name, value, size, finite=finite, fill=fill).copy()

    def matrix(self, name: str, value: Any) -> tuple[Matrix, int]:
        matrix = as_matrix(name, value, self.n)
        return matrix, matrix.rows

    def sums(self, block: Indices) -> Matrix:
        starts = np.arange(self.n + 1, dtype=np.int32)
        return Matrix.from_columns(int(block[-1]) + 1, starts, block.astype(np.int32), np.ones(self.n))

    def metric(self, value: Any) -> Hessian:
        return as_metric("metric", value, self.n)

    def diagonal(self, weights: Vector) -> Hessian:
        return Hessian(weights)

    def ball(self, member: Ball) -> Ellipsoid:
        radius = as_array("Ball.radius", member.radius)
        if radius.size != 1 or not radius.item() >= 0:
            raise InputError(f"Ball.radius must be one number, zero or more, not {member.radius!r}")
        center = self.vector("Ball.center", 0 if member.center is None else member.center, self.n)
        metric = Hessian(np.ones(self.n)) if member.metric is None else as_metric("Ball.metric", member.metric, self.n)
        return Ellipsoid(radius.item(), center, metric)

    def transpose_times(self, matrix: Matrix, y: Vector) -> Vector:
        return matrix.transpose_times(y)

    def full(self, size: int, value: float) -> Vector:
        return np.full(size, value, float)

    def join(self, vectors: list[Vector]) -> Vector:
        return np.concatenate(vectors) if vectors else np.zeros(0)


def as_metric(name: str, value: Any, n: int) -> Hessian:
    P = as_hessian(name, value, n)
    if not is_semidefinite(P, Clock(math.inf)):
        raise InputError(f"{name} must be positive semidefinite, but has a negative eigenvalue")
    return P


def hessian_to_scipy(P: Hessian) -> sp.csc_array:
    return to_scipy(as_full(P))


def set_of(part: Part) -> SimpleSet:
    """The inverse of reading it."""
    if part.ball:
        return Ball(part.ball.radius, part.ball.center, hessian_to_scipy(part.ball.metric))
    if part.limits is None:
        assert part.bounds is not None
        return Orthant() if part.name == "Orthant" else Box(*part.bounds)
    low, high = part.limits
    if part.name == "Simplex":
        return Simplex(low, np.array(part.matrix.row_counts()))
    if part.name == "G":
        return Polyhedron(to_scipy(part.matrix), low, part.penalty)
    return GeneralizedBox(to_scipy(part.matrix), low, high, part.penalty)
