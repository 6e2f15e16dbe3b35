"""`Distances`: a cost that is computed when it is needed."""

import math
import sys
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ssnproj._kernels import BlockCosts, Costs, PointMetric, largest_distance, spatial_order, tree_costs
from ssnproj.base.arrays import Indices
from ssnproj.base.errors import InputError
from ssnproj.optimal_transport.costs import Cost
from ssnproj.problem.inputs import as_array
from ssnproj.problem.labels import Labels, matching_labels

METRICS = dict(PointMetric.__members__)
TREE_DIMENSIONS = 6  # In more dimensions a search visits most of a k-d tree, and a blocked scan is faster.
TREE_POINTS = 4  # A k-d tree also needs TREE_POINTS ** dimension points, or it prunes nothing.


class Distances(Cost):
    """The distances from each row of X to each row of Y, as a cost for `transport`. They are never stored.

    A vector is read as points on a line. Tensors are kept as they are, for `ssnproj.torch.transport_cost`, and may have
    leading dimensions that make a batch.
    """

    _labels: Labels = {}  # noqa: RUF012

    def __init__(
        self, X: Any, Y: Any, metric: Literal["sqeuclidean", "euclidean", "cityblock"] = "sqeuclidean"
    ) -> None:
        if not isinstance(metric, str) or metric not in METRICS:
            raise InputError(f"metric must be one of {', '.join(map(repr, METRICS))}, not {metric!r}")
        if not type(X) is type(Y) is np.ndarray:
            self._labels = matching_labels({}, {"X": X, "Y": Y})
        self.X = _as_points("X", X)
        self.Y = _as_points("Y", Y)
        self.metric = metric
        if self.X.shape[-1] != self.Y.shape[-1]:
            raise InputError(
                f"the points of X have {self.X.shape[-1]} dimensions, but those of Y have {self.Y.shape[-1]}"
            )
        self.shape = self.X.shape[-2], self.Y.shape[-2]
        if self._has_arrays and not self._largest() < math.inf:
            _check_finite("X", X)
            _check_finite("Y", Y)
            raise InputError("the points of X and Y are so far apart that their distances overflow")

    def __repr__(self) -> str:
        m, n = self.shape
        return f"<Distances: {self.metric}, {m} by {n} points in {self.X.shape[-1]} dimensions>"

    @property
    def _has_arrays(self) -> bool:
        return type(self.X) is type(self.Y) is np.ndarray

    def _of_arrays(self) -> "Distances":
        if self._has_arrays:
            return self
        X, Y = (each if type(each) is np.ndarray else each.detach().cpu().double().numpy() for each in (self.X, self.Y))
        return Distances(X, Y, self.metric)

    def _largest(self) -> float:
        return largest_distance(self.X, self.Y, METRICS[self.metric])

    def _kernel(self, rows: Indices, cols: Indices, transposed: bool = False) -> Costs:
        x, y = (self.Y[cols], self.X[rows]) if transposed else (self.X[rows], self.Y[cols])
        use_tree = self._has_few_dimensions and len(y) >= TREE_POINTS ** y.shape[1]
        return (tree_costs if use_tree else BlockCosts)(x, y, METRICS[self.metric])

    def _transposed(self) -> "Distances":
        return Distances(self.Y, self.X, self.metric)

    def _reordered(self, rows: Indices, cols: Indices) -> tuple[Indices, Indices]:
        if not self._has_few_dimensions:
            return rows, cols
        return rows[spatial_order(self.X[rows])], cols[spatial_order(self.Y[cols])]

    @property
    def _has_few_dimensions(self) -> bool:
        return self.X.shape[1] <= TREE_DIMENSIONS


def _as_points(name: str, value: Any) -> Any:
    """Copies an array, so that it cannot change after validation. A tensor is kept as it is."""
    is_tensor = type(value) is not np.ndarray and isinstance(value, getattr(sys.modules.get("torch"), "Tensor", ()))
    if is_tensor and value.is_complex():
        raise InputError(f"{name} must hold real numbers, not {value.dtype}")
    points = value if is_tensor else np.array(as_array(name, value), order="C")
    if not points.ndim or 0 in points.shape[-2:] or (points.ndim > 2 and not is_tensor):
        raise InputError(f"{name} must hold at least one point, one to a row, but has shape {tuple(points.shape)}")
    return points[:, None] if points.ndim == 1 else points


def _check_finite(name: str, value: ArrayLike) -> None:
    points = as_array(name, value)
    if not (finite := np.isfinite(points)).all():
        place = np.unravel_index(finite.argmin(), points.shape)
        raise InputError(f"{name}[{', '.join(map(str, place))}] is {points[place]}")
