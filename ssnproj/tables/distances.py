"""`Distances`: a cost that is computed when it is needed."""

import math
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .._kernels import BlockCosts, Costs, PointMetric, spatial_order, tree_costs
from ..base.arrays import Indices, Vector
from ..base.errors import InputError
from ..reading.inputs import as_array
from .costs import Cost

TREE_DIMENSIONS = 6  # Beyond these a search visits most of a tree, and blocks of pairs are cheaper.
TREE_POINTS = 4  # A tree also needs so many to the power of the dimension, or every box is near every point.


class Distances(Cost):
    """The distances from each row of X to each row of Y, as a cost for `transport`. They are never stored.

    A vector is read as points on a line.
    """

    def __init__(
        self, X: ArrayLike, Y: ArrayLike, metric: Literal["sqeuclidean", "euclidean", "cityblock"] = "sqeuclidean"
    ) -> None:
        if not isinstance(metric, str) or metric not in PointMetric.__members__:
            raise InputError(f"metric must be one of {', '.join(map(repr, PointMetric.__members__))}, not {metric!r}")
        self.X = _as_points("X", X)
        self.Y = _as_points("Y", Y)
        self.metric = metric
        if self.X.shape[1] != self.Y.shape[1]:
            raise InputError(
                f"the points of X have {self.X.shape[1]} dimensions, but those of Y have {self.Y.shape[1]}"
            )
        self.shape = len(self.X), len(self.Y)
        if self._largest() == math.inf:
            raise InputError("the points of X and Y are so far apart that their distances overflow")

    def __repr__(self) -> str:
        return f"<Distances: {self.metric}, {len(self.X)} by {len(self.Y)} points in {self.X.shape[1]} dimensions>"

    def _largest(self) -> float:
        with np.errstate(over="ignore"):
            reach = np.maximum(self.X.max(0) - self.Y.min(0), self.Y.max(0) - self.X.min(0))
            total = float(reach.sum() if self.metric == "cityblock" else np.square(reach).sum())
        return math.sqrt(total) if self.metric == "euclidean" else total

    def _kernel(self, down: Indices, across: Indices, transposed: bool = False) -> Costs:
        x, y = (self.Y[across], self.X[down]) if transposed else (self.X[down], self.Y[across])
        use_tree = self._has_few_dimensions and len(y) >= TREE_POINTS ** y.shape[1]
        return (tree_costs if use_tree else BlockCosts)(x, y, PointMetric[self.metric])

    def _transposed(self) -> "Distances":
        return Distances(self.Y, self.X, self.metric)

    def _arranged(self, down: Indices, across: Indices) -> tuple[Indices, Indices]:
        if not self._has_few_dimensions:
            return down, across
        return down[spatial_order(self.X[down])], across[spatial_order(self.Y[across])]

    @property
    def _has_few_dimensions(self) -> bool:
        return self.X.shape[1] <= TREE_DIMENSIONS


def _as_points(name: str, value: ArrayLike) -> Vector:
    """A copy, so that what was checked cannot change."""
    points = as_array(name, value)
    if points.ndim not in (1, 2) or not points.size:
        raise InputError(f"{name} must hold at least one point, one to a row, but has shape {points.shape}")
    if not (finite := np.isfinite(points)).all():
        place = np.unravel_index(finite.argmin(), points.shape)
        raise InputError(f"{name}[{', '.join(map(str, place))}] is {points[place]}")
    return np.array(points.reshape(len(points), -1), order="C")
