"""From the arguments of `project`, with leading dimensions, to the standard form.

It looks only at shapes, and uses only what NumPy and PyTorch share, so that gradients flow back through it.
"""

import functools
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from ..base.errors import InputError
from ..reading.inputs import as_array, check_size
from ..reading.region import Sets, members, simplex_blocks
from ..sets import Box, GeneralizedBox, Orthant, Polyhedron, SimpleSet, Simplex
from .operators import Dense, Diagonal, Form, Sparse
from .problems import Matrices, Vectors


class Part(NamedTuple):
    """What A or one set contributes: limits on rows, bounds on x, or for a simplex both."""

    name: str
    matrix: tuple[Form, Any] | None = None
    limits: tuple[Any, Any] | None = None
    bounds: tuple[Any, Any] | None = None
    penalty: Any = None


class Reader:
    """A subclass for another library of arrays sets `xp`, and overrides `array` and `sparse`."""

    xp: ModuleType = np

    def __init__(self, c: Any, A: Any, b: Any, K: Sets, weights: Any, metric: Any) -> None:
        self.batches: dict[str, tuple[int, ...]] = {}
        self.c = self.array("c", c)
        if self.c.ndim == 0 or self.c.shape[-1] == 0:
            raise InputError("c has no entries" if self.c.ndim else "c must have at least one dimension")
        self.n = self.c.shape[-1]
        self.accept("c", self.c, 1, finite=True)
        self.hessian = self._hessian(weights, metric)
        self.equalities = self._equalities(A, b)
        self.sets = [self._part(member) for member in members(K)]
        try:
            self.shape = np.broadcast_shapes(*set(self.batches.values()))
        except ValueError:
            shapes = ", ".join(f"{name} has {shape}" for name, shape in self.batches.items() if shape)
            raise InputError(f"the batch dimensions do not broadcast: {shapes}") from None

        self._rows = [part for part in [*self.equalities, *self.sets] if part.matrix]
        forms, values = zip(self.hessian, *(part.matrix for part in self._rows if part.matrix), strict=True)
        self.matrices = Matrices(forms, values)
        self.blocks = list(zip((part.name for part in self._rows), self.matrices.heights, strict=True))

    def vectors(self) -> Vectors:
        xp = self.xp
        heights = self.matrices.heights
        low, high = (self._join([part.limits[k] for part in self._rows if part.limits]) for k in (0, 1))
        bounds = [part.bounds for part in self.sets if part.bounds] or [self._no_limits(self.n)]
        lower = functools.reduce(xp.maximum, [pair[0] for pair in bounds])
        upper = functools.reduce(xp.minimum, [pair[1] for pair in bounds])
        price = None
        if any(part.penalty is not None for part in self._rows):
            pairs = zip(self._rows, heights, strict=True)
            price = self._join([self._full(h, np.inf) if p.penalty is None else p.penalty for p, h in pairs])
        return Vectors(-self.hessian[0].times(self.hessian[1], self.c), low, high, lower, upper, price)

    def array(self, name: str, value: Any) -> Any:
        return as_array(name, value, limited=False)

    def sparse(self, name: str, value: Any) -> tuple[Sparse, Any] | None:
        """None if the value is no sparse matrix."""
        if not sp.issparse(value):
            return None
        check_size(name, *value.shape, value.nnz)
        if value.ndim > 2:
            raise InputError(f"{name} is sparse, and so cannot have batch dimensions")
        entries = sp.coo_array(value.reshape(1, -1) if value.ndim == 1 else value)
        rows, cols = entries.row.astype(np.int64), entries.col.astype(np.int64)
        return Sparse(entries.shape, rows, cols), self.array(name, entries.data)

    def accept(self, name: str, array: Any, rank: int, finite: bool) -> None:
        """Sees every array once. Its last `rank` dimensions are an item's, and may be infinite unless `finite`."""
        self.batches[name if name not in self.batches else f"{name} ({len(self.batches)})"] = tuple(array.shape[:-rank])

    def _vector(self, name: str, value: Any, size: int, finite: bool = False, fill: bool = True) -> Any:
        array = self.array(name, value)
        array = array.reshape(1) if array.ndim == 0 else array
        if array.shape[-1] != size and not (fill and array.shape[-1] == 1):
            raise InputError(f"{name} has shape {tuple(array.shape)}, but its last dimension must be {size}")
        self.accept(name, array, 1, finite)
        return array if array.shape[-1] == size else self.xp.broadcast_to(array, (*array.shape[:-1], size))

    def _matrix(self, name: str, value: Any) -> tuple[Form, Any]:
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
        return form, values

    def _hessian(self, weights: Any, metric: Any) -> tuple[Form, Any]:
        n = self.n
        if metric is None:
            return Diagonal((n, n)), self._full(n, 1) if weights is None else self._vector("weights", weights, n, True)
        if weights is not None:
            raise InputError("give weights or a metric, but not both")
        form, values = self._matrix("metric", metric)
        if form.shape[0] != n:
            raise InputError(f"metric has shape {(*form.batch(values), *form.shape)}, but there are {n} variables")
        return self.symmetric(form, values)

    def symmetric(self, form: Form, values: Any) -> tuple[Form, Any]:
        """The objective depends on nothing else of the metric."""
        if isinstance(form, Sparse):
            both = Sparse(form.shape, np.append(form.rows, form.cols), np.append(form.cols, form.rows))
            return both, self._join([values, values]) / 2
        return form, (values + values.swapaxes(-1, -2)) / 2

    def _equalities(self, A: Any, b: Any) -> list[Part]:
        if A is None and b is None:
            return []
        if A is None or b is None:
            raise InputError("b is given without A" if A is None else "A is given without b")
        matrix = self._matrix("A", A)
        b = _nan_if_infinite(self._vector("b", b, matrix[0].shape[0], finite=True, fill=False))
        return [Part("A", matrix, (b, b))]

    def _part(self, member: SimpleSet) -> Part:
        kind = type(member).__name__
        n = self.n

        def limits(lower: Any, upper: Any, size: int) -> tuple[Any, Any]:
            return (
                self._vector(f"{kind}.lower", -np.inf if lower is None else lower, size),
                self._vector(f"{kind}.upper", np.inf if upper is None else upper, size),
            )

        def price(penalty: Any, size: int) -> Any:
            return None if penalty is None else self._vector(f"{kind}.penalty", penalty, size)

        match member:
            case Orthant():
                return Part(kind, bounds=(self._full(n, 0), self._full(n, np.inf)))
            case Box(lower, upper):
                return Part(kind, bounds=limits(lower, upper, n))
            case GeneralizedBox(B, lower, upper, penalty):
                matrix = self._matrix("B", B)
                m = matrix[0].shape[0]
                return Part("B", matrix, limits(lower, upper, m), None, price(penalty, m))
            case Polyhedron(G, g, penalty):
                matrix = self._matrix("G", G)
                m = matrix[0].shape[0]
                return Part("G", matrix, (self._vector("g", g, m), self._full(m, np.inf)), None, price(penalty, m))
            case Simplex(total, sizes):
                block = simplex_blocks(sizes, n)
                sums = Sparse((int(block[-1]) + 1, n), block, np.arange(n))
                totals = _nan_if_infinite(self._vector("Simplex.total", total, sums.shape[0], finite=True))
                return Part(kind, (sums, self._full(n, 1)), (totals, totals), (self._full(n, 0), self._full(n, np.inf)))

    def _full(self, size: int, value: float) -> Any:
        return self.array("", np.full(size, value, float))

    def _no_limits(self, size: int) -> tuple[Any, Any]:
        return self._full(size, -np.inf), self._full(size, np.inf)

    def _join(self, vectors: list[Any]) -> Any:
        if len(vectors) < 2:
            return vectors[0] if vectors else self._full(0, 0)
        shape = np.broadcast_shapes(*{tuple(vector.shape[:-1]) for vector in vectors})
        return self.xp.concatenate([self.xp.broadcast_to(v, (*shape, v.shape[-1])) for v in vectors], axis=-1)


def check_signs(matrices: Matrices, vectors: Vectors) -> None:
    """These are mistakes in the model, unlike NaN, and so are errors for the whole batch."""
    if isinstance(matrices.forms[0], Diagonal):
        weights = matrices.values[0]
        if (weights < 0).any() or not weights.any(axis=-1).all():
            raise InputError("weights must not be negative, nor all be zero")
    elif not matrices.values[0].any(axis=tuple(range(-matrices.forms[0].rank, 0))).all():
        raise InputError("metric must not be zero")
    if vectors.price is not None and (vectors.price < 0).any():
        raise InputError(f"a penalty is {np.nanmin(vectors.price)}, but a penalty cannot be negative")


def _nan_if_infinite(sides: Any) -> Any:
    """As a limit, infinity would mean that there is none."""
    return sides + 0 * sides
