"""A matrix for each item of a batch. The values are NumPy arrays or tensors, whose leading dimensions broadcast."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import scipy.sparse as sp

from ssnproj.base.arrays import Indices, Vector


class Form:
    """How the last `rank` dimensions of an array of values make a matrix."""

    rank: ClassVar[int] = 1
    shape: tuple[int, int]

    @property
    def entries(self) -> int:
        raise NotImplementedError

    def times(self, values: Any, x: Any) -> Any:
        raise NotImplementedError

    def transpose_times(self, values: Any, y: Any) -> Any:
        raise NotImplementedError

    def outer(self, y: Any, x: Any, shared: bool) -> Any:
        """The gradient of y'Ax in the values. If they are `shared`, it may be summed over the batch already."""
        raise NotImplementedError

    def dense(self, values: Vector) -> Vector:
        raise NotImplementedError

    def diagonal(self, values: Vector) -> Vector:
        raise NotImplementedError

    def matrix(self, values: Vector) -> Any:
        """That of one item."""
        raise NotImplementedError

    def batch(self, values: Any) -> tuple[int, ...]:
        return tuple(values.shape[: -self.rank])


@dataclass(eq=False)
class Dense(Form):
    rank: ClassVar[int] = 2
    shape: tuple[int, int]

    @property
    def entries(self) -> int:
        return self.shape[0] * self.shape[1]

    def times(self, values: Any, x: Any) -> Any:
        return self.transpose_times(values.swapaxes(-1, -2), x)

    def transpose_times(self, values: Any, y: Any) -> Any:
        if all(size == 1 for size in values.shape[:-2]) and y.ndim >= values.ndim - 1:  # One product, not many.
            return y @ values.reshape(values.shape[-2:])
        if isinstance(values, np.ndarray):
            return np.einsum("...i,...ij->...j", y, values)
        return (y[..., None, :] @ values)[..., 0, :]

    def outer(self, y: Any, x: Any, shared: bool) -> Any:
        if shared and y.ndim > 1:
            return y.flatten(0, -2).T @ x.flatten(0, -2)
        return y[..., :, None] * x[..., None, :]

    def dense(self, values: Vector) -> Vector:
        return values

    def diagonal(self, values: Vector) -> Vector:
        return values.diagonal(0, -2, -1)

    def matrix(self, values: Vector) -> Any:
        return values


@dataclass(eq=False)
class Diagonal(Form):
    shape: tuple[int, int]

    def times(self, values: Any, x: Any) -> Any:
        return values * x

    def outer(self, y: Any, x: Any, shared: bool) -> Any:
        return y * x

    def dense(self, values: Vector) -> Vector:
        """As one row, which is how the kernels take a diagonal."""
        return values[..., None, :]

    def diagonal(self, values: Vector) -> Vector:
        return values


@dataclass(eq=False)
class Sparse(Form):
    """All items have the same pattern. Entries in the same place add up."""

    shape: tuple[int, int]
    rows: Indices
    cols: Indices

    @property
    def entries(self) -> int:
        return self.rows.size

    def times(self, values: Any, x: Any) -> Any:
        if not isinstance(values, np.ndarray):
            terms = values * x[..., self.cols]
            rows = terms.new_tensor(self.rows, dtype=int)
            return terms.new_zeros((*terms.shape[:-1], self.shape[0])).index_add(-1, rows, terms)
        if values.size == self.entries and x.ndim >= values.ndim:
            return _apply(self.matrix(values.reshape(-1)), x)
        return _apply(_summing(self.rows, self.shape[0]), values * x[..., self.cols])

    def transpose_times(self, values: Any, y: Any) -> Any:
        return Sparse((self.shape[1], self.shape[0]), self.cols, self.rows).times(values, y)

    def outer(self, y: Any, x: Any, shared: bool) -> Any:
        return y[..., self.rows] * x[..., self.cols]

    def dense(self, values: Vector) -> Vector:
        cells = _summing(self.rows * self.shape[1] + self.cols, self.shape[0] * self.shape[1])
        return _apply(cells, values).reshape(*values.shape[:-1], *self.shape)

    def diagonal(self, values: Vector) -> Vector:
        is_on = self.rows == self.cols
        return _apply(_summing(self.rows[is_on], self.shape[0]), values[..., is_on])

    def matrix(self, values: Vector) -> Any:
        return sp.csc_array((values, (self.rows, self.cols)), self.shape)


def _summing(places: Indices, size: int) -> sp.csc_array:
    """The matrix that adds each entry of a vector to its place."""
    return sp.csc_array((np.ones(places.size), places, np.arange(places.size + 1)), (size, places.size))


def _apply(matrix: sp.csc_array, x: Vector) -> Vector:
    flat = x.reshape(np.prod(x.shape[:-1], dtype=int), x.shape[-1])
    return (matrix @ flat.T).T.reshape(*x.shape[:-1], matrix.shape[0])
