"""The arguments of `project` with leading dimensions. `problem/arguments.py` says what they mean."""

from typing import Any, NoReturn

import numpy as np
import scipy.sparse as sp

from ssnproj.base.arrays import Indices
from ssnproj.base.errors import InputError, Unsupported
from ssnproj.batch.operators import Dense, Diagonal, Form, Sparse
from ssnproj.batch.problems import Matrices, Vectors
from ssnproj.problem.arguments import ArgumentReader, Sets
from ssnproj.problem.inputs import as_array, as_matrix
from ssnproj.problem.labels import matching_labels
from ssnproj.problem.values import check_penalty, check_weights, no_distance
from ssnproj.sets import Ball


class BatchReader(ArgumentReader):
    """A matrix is a form with its values.

    A subclass for another library of arrays sets `xp`, and overrides `array` and `sparse`.
    """

    def __init__(self, c: Any, A: Any, b: Any, K: Sets, weights: Any, metric: Any, linear: Any = None) -> None:
        self._batches: dict[str, tuple[int, ...]] = {}
        arrays = {"c": c, "A": A, "b": b, "weights": weights, "metric": metric, "linear": linear}
        matching_labels({}, arrays, K, is_batch=True)
        c = self.array("c", c)
        if c.ndim == 0:
            raise InputError("c must have at least one dimension")
        self.accept("c", c, 1, finite=True)
        super().__init__(A, b, K, weights, metric, c.shape[-1])
        linear = None if linear is None else self.vector("linear", linear, self.n)
        try:
            np.broadcast_shapes(*set(self._batches.values()))
        except ValueError:
            shapes = ", ".join(f"{name} has {shape}" for name, shape in self._batches.items() if shape)
            raise InputError(f"the batch dimensions do not broadcast: {shapes}") from None

        forms, values = zip(self.P, *(part.matrix for part in self.rows), strict=True)
        self.matrices = Matrices(forms, values)
        weighted = forms[0].times(values[0], c)
        self.vectors = Vectors(-weighted if linear is None else linear - weighted, *self.limits())

    def array(self, name: str, value: Any) -> Any:
        return as_array(name, value, limited=False)

    def sparse(self, name: str, value: Any) -> tuple[Sparse, Any] | None:
        """None if the value is no sparse matrix. All items share one, so it is read as for a single problem."""
        if not sp.issparse(value):
            return None
        if value.ndim > 2:
            raise InputError(f"{name} is sparse, and so cannot have batch dimensions")
        matrix = as_matrix(name, value, self.n)
        cols = np.repeat(np.arange(self.n), np.diff(matrix.start))
        form = Sparse((matrix.rows, self.n), matrix.index.astype(np.int64), cols)
        return form, self.array(name, np.array(matrix.value))

    def accept(self, name: str, array: Any, rank: int, finite: bool) -> None:
        """Sees every array once. Its last `rank` dimensions are an item's, and may be infinite unless `finite`."""
        key = name if name not in self._batches else f"{name} ({len(self._batches)})"
        self._batches[key] = tuple(array.shape[:-rank])

    def vector(self, name: str, value: Any, size: int, finite: bool = True, fill: bool = True) -> Any:
        array = self.array(name, value)
        array = array.reshape(1) if array.ndim == 0 else array
        if array.shape[-1] != size and not (fill and array.shape[-1] == 1):
            raise InputError(f"{name} has shape {tuple(array.shape)}, but its last dimension must be {size}")
        self.accept(name, array, 1, finite)
        if finite:  # Infinity becomes NaN, or as a limit it would mean that there is none.
            array = array + 0 * array
        return array if array.shape[-1] == size else self.xp.broadcast_to(array, (*array.shape[:-1], size))

    def matrix(self, name: str, value: Any) -> tuple[tuple[Form, Any], int]:
        form: Form
        if sparse := self.sparse(name, value):
            form, values = sparse
        else:
            values = self.array(name, value)
            if values.ndim < 2:
                values = values.reshape((0, self.n) if tuple(values.shape) == (0,) else (1, -1))
            form = Dense((values.shape[-2], values.shape[-1]))
        if form.shape[1] != self.n:
            raise InputError(f"{name} has shape {(*form.batch(values), *form.shape)}, but there are {self.n} variables")
        self.accept(name, values, form.rank, finite=True)
        return (form, values), form.shape[0]

    def sums(self, block: Indices) -> tuple[Form, Any]:
        return Sparse((int(block[-1]) + 1, self.n), block, np.arange(self.n)), self.full(self.n, 1)

    def metric(self, value: Any) -> tuple[Form, Any]:
        (form, values), height = self.matrix("metric", value)
        if height != self.n:
            raise InputError(f"metric has shape {(*form.batch(values), *form.shape)}, but there are {self.n} variables")
        return self.symmetric(form, values)

    def symmetric(self, form: Form, values: Any) -> tuple[Form, Any]:
        """The objective depends on nothing else of the metric."""
        if isinstance(form, Sparse):
            both = Sparse(form.shape, np.append(form.rows, form.cols), np.append(form.cols, form.rows))
            return both, self.join([values, values]) / 2
        return form, (values + values.swapaxes(-1, -2)) / 2

    def diagonal(self, weights: Any) -> tuple[Form, Any]:
        return Diagonal((self.n, self.n)), weights

    def ball(self, member: Ball) -> NoReturn:
        raise no_ball()

    def transpose_times(self, matrix: tuple[Form, Any], y: Any) -> Any:
        return matrix[0].transpose_times(matrix[1], y)

    def full(self, size: int, value: float) -> Any:
        return self.array("", np.full(size, value, float))

    def join(self, vectors: list[Any]) -> Any:
        if len(vectors) < 2:
            return vectors[0] if vectors else self.full(0, 0)
        shape = np.broadcast_shapes(*{tuple(vector.shape[:-1]) for vector in vectors})
        return self.xp.concatenate([self.xp.broadcast_to(v, (*shape, v.shape[-1])) for v in vectors], axis=-1)


def no_ball() -> Unsupported:
    return Unsupported(
        "batches and layers take no Ball: use project or Projector.map, whose results have derivatives, or for a layer"
        " cvxpylayers with cvxpy_ssnproj.layers.LayerSolver"
    )


def check_values(matrices: Matrices, vectors: Vectors, has_linear: bool) -> None:
    """These are mistakes in the model, unlike NaN, and so are errors for the whole batch."""
    form, values = matrices.forms[0], matrices.values[0]
    if isinstance(form, Diagonal):
        check_weights(values)
    if not (has_linear or values.any(axis=tuple(range(-form.rank, 0))).all()):
        raise no_distance(not isinstance(form, Diagonal))
    if vectors.penalty is not None:
        check_penalty("penalty", vectors.penalty)
