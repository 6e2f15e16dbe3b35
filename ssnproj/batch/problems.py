"""The standard form of `problem/form.py`, with leading dimensions."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ssnproj._kernels import Matrix
from ssnproj.algorithms.select import suits_active_set
from ssnproj.base.arrays import Vector
from ssnproj.batch.operators import Diagonal, Form
from ssnproj.problem.form import Hessian
from ssnproj.problem.inputs import as_hessian, as_matrix, stack

Index = tuple[int, ...]

SEPARATE_ROWS = 32  # The compiled loops take rows in full, so more would be mostly zeros.


class Vectors(NamedTuple):
    """A row with a finite penalty is soft on both sides, and has no limits if the penalty is zero."""

    q: Any
    low: Any
    high: Any
    lower: Any
    upper: Any
    penalty: Any = None


@dataclass(eq=False)
class Matrices:
    """P, and then the blocks of rows."""

    forms: Sequence[Form]
    values: Sequence[Any]

    @property
    def n(self) -> int:
        return self.forms[0].shape[1]

    @cached_property
    def heights(self) -> list[int]:
        return [form.shape[0] for form in self.forms[1:]]

    @property
    def m(self) -> int:
        return sum(self.heights)

    def blocks(self) -> Iterator[tuple[Form, Any, slice]]:
        """Each with its place among the rows."""
        first = 0
        for form, values in zip(self.forms[1:], self.values[1:], strict=True):
            yield form, values, slice(first, first + form.shape[0])
            first += form.shape[0]

    def diagonal(self) -> Vector:
        """Of P."""
        return self.forms[0].diagonal(self.values[0])

    def times(self, x: Vector, power: int = 0) -> Vector:
        """The product of all rows. Their entries are a (power 0), |a| (power 1) or a^2 (power 2)."""
        out = np.empty((*self.shape_with(x), self.m))
        for form, values, rows in self.blocks():
            out[..., rows] = form.times(_raised(values, power), x)
        return out

    def transpose_times(self, y: Vector, power: int = 0) -> Vector:
        out = np.zeros((*self.shape_with(y), self.n))
        for form, values, rows in self.blocks():
            out += form.transpose_times(_raised(values, power), y[..., rows])
        return out

    def shape_with(self, *vectors: Any) -> tuple[int, ...]:
        """The shape of the batch that these make with the vectors."""
        shapes = {form.batch(values) for form, values in zip(self.forms, self.values, strict=True)}
        return np.broadcast_shapes(*shapes, *{tuple(vector.shape[:-1]) for vector in vectors if vector is not None})

    def are_small(self, inequalities: int) -> bool:
        return suits_active_set(self.n, self.m, inequalities, sum(form.entries for form in self.forms[1:]))

    @property
    def may_be_separable(self) -> bool:
        """Whether P is diagonal, and the rows are few and may share no variable. The kernels make sure."""
        entries = sum(form.entries for form in self.forms[1:])
        return isinstance(self.forms[0], Diagonal) and self.m <= SEPARATE_ROWS and entries <= self.n

    def for_kernel(self, shape: tuple[int, ...], inequalities: int) -> tuple[Vector, list[Vector], bool] | None:
        """P, the blocks, and whether they are small. None if the compiled loops could take no item."""
        are_small = self.are_small(inequalities)
        if not (are_small or self.may_be_separable):
            return None
        dense = [spread(form.dense(values), shape, 2) for form, values in zip(self.forms, self.values, strict=True)]
        return dense[0], dense[1:], are_small

    def of_item(self, index: Index) -> list[Vector]:
        return [part(values, index, form.rank) for form, values in zip(self.forms, self.values, strict=True)]


class ItemReader:
    """Gives items' matrices in the kernels' format, and the same objects again while they do not change."""

    def __init__(self, matrices: Matrices) -> None:
        self._matrices = matrices
        self._last: tuple[list[int], tuple[Hessian, Matrix] | None] | None = None

    def read(self, index: Index) -> tuple[Hessian, Matrix] | None:
        """None if an entry is not finite."""
        values = self._matrices.of_item(index)
        addresses = [array.ctypes.data for array in values]
        if self._last is None or self._last[0] != addresses:
            is_finite = all(np.isfinite(array).all() for array in values)
            self._last = addresses, self._convert(values) if is_finite else None
        return self._last[1]

    def _convert(self, values: list[Vector]) -> tuple[Hessian, Matrix]:
        form, *forms = self._matrices.forms
        n = self._matrices.n
        A = stack([as_matrix("A", f.matrix(v), n) for f, v in zip(forms, values[1:], strict=True)], n)
        if isinstance(form, Diagonal):
            return Hessian(values[0].copy()), A
        return as_hessian("metric", form.matrix(values[0]), n), A


def _raised(values: Vector, power: int) -> Vector:
    return values if power == 0 else np.abs(values) if power == 1 else np.square(values)


def part(array: np.ndarray, index: Index, rank: int = 1) -> np.ndarray:
    """What an item has of an array that broadcasts to the batch."""
    sizes = array.shape[:-rank]
    return array[tuple(k if size > 1 else 0 for k, size in zip(index[len(index) - len(sizes) :], sizes, strict=True))]


def spread(array: Any, shape: tuple[int, ...], rank: int = 1) -> Any:
    """A view with the shape of the batch, in which each item's part is contiguous. What is shared is not repeated."""
    core = array.shape[-rank:]
    if array.size and not (array[(0,) * (array.ndim - rank)].flags.c_contiguous and array.flags.aligned):
        array = np.array(compact(array, rank), order="C")
    return array if array.shape[:-rank] == shape else np.broadcast_to(array, (*shape, *core))


def compact(array: Any, rank: int = 1) -> Any:
    """Undoes broadcasting over the batch."""
    return array[tuple(slice(None) if stride else slice(1) for stride in array.strides[:-rank])]


def indices(numbers: Any, shape: tuple[int, ...]) -> list[Index]:
    """Of the items with these places in row order."""
    if not shape or math.prod(shape) == 0:
        return [()] * len(numbers)
    return list(zip(*(axis.tolist() for axis in np.unravel_index(numbers, shape)), strict=True))
