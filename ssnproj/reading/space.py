"""A set and a metric: all of a projection but its point."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from .._kernels import Clock
from ..base.arrays import Vector
from ..base.errors import InputError
from ..base.qp import QP, Hessian
from .convexity import indefinite_metric, is_semidefinite
from .inputs import as_hessian, as_vector, to_scipy
from .region import Region, Sets


class Space:
    """Holds copies of the user's data, and never changes."""

    def __init__(self, A: Any, b: Any, K: Sets, weights: Any, metric: Any, n: int) -> None:
        if n == 0:
            raise InputError("c has no entries")
        self.n = n
        self.region = Region(A, b, K, n)
        if weights is not None and metric is not None:
            raise InputError("give weights or a metric, but not both")
        self.P = _weights(weights, n) if metric is None else _metric(metric, n)

    def qp(self, q: Vector, b: Vector | None) -> QP:
        """The standard form, where q is minus the metric times the point. A `b` replaces the set's own."""
        region = self.region
        low = self.region.low
        high = self.region.high
        if b is not None:
            low, high = np.append(b, low[b.size :]), np.append(b, high[b.size :])
        return QP(self.P, q, region.matrix, low, high, region.lower, region.upper, region.soft)

    @cached_property
    def arguments(self) -> dict[str, Any]:
        """Public arguments that give this space again."""
        if self.P.matrix is None:
            return self.region.arguments() | {"weights": self.P.diagonal, "metric": None}
        return self.region.arguments() | {"weights": None, "metric": to_scipy(self.P.matrix)}

    def __reduce__(self) -> tuple[type["Space"], tuple[Any, ...]]:
        """Only executors pickle this, and they do not store it."""
        return Space, (*self.arguments.values(), self.n)


def _weights(weights: Any, n: int) -> Hessian:
    if weights is None:
        return Hessian(np.ones(n))
    vector = as_vector("weights", weights, n, fill=True).copy()
    if (vector < 0).any() or not vector.any():
        raise InputError("weights must not be negative, nor all be zero")
    return Hessian(vector)


def _metric(metric: Any, n: int) -> Hessian:
    P = as_hessian("metric", metric, n)
    if not is_semidefinite(P, Clock(math.inf)):
        raise indefinite_metric()
    if not P.diagonal.any():
        raise InputError("metric must not be zero")
    return P
