"""`project_batch`: arrays in, and arrays out."""

from dataclasses import dataclass, field
from time import perf_counter
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ssnproj.base.arrays import Vector
from ssnproj.base.errors import InputError, Unsupported
from ssnproj.batch.answers import solve
from ssnproj.batch.operators import Dense, Form
from ssnproj.batch.reading import BatchReader, check_values
from ssnproj.problem.arguments import Sets
from ssnproj.problem.convexity import indefinite_metric
from ssnproj.problem.inputs import as_hessian
from ssnproj.settings import Options, Settings, Unpack


@dataclass(frozen=True, eq=False)
class BatchResult:
    """The fields of `Result` of the same names, with the dimensions of the batch in front."""

    x: Vector
    """NaN for an item without a point, as are its multipliers."""
    y: Vector
    w: Any = field(repr=False)
    """An array, or a tuple of them if K is a list."""
    status: NDArray[np.object_]
    """Members of `Status`. It is `numerical_error` for an item with NaN in its data."""


def project_batch(
    c: ArrayLike,
    A: Any = None,
    b: ArrayLike | None = None,
    K: Sets = None,
    *,
    weights: ArrayLike | None = None,
    metric: Any = None,
    linear: ArrayLike | None = None,
    **settings: Unpack[Options],
) -> BatchResult:
    """`project` for many items. Every array, those inside K too, may have leading dimensions, which broadcast.

    An item that is infeasible, or has NaN, has its own status. `time_limit` and `threads` cover the whole batch.
    """
    started = perf_counter()
    parsed = Settings.parse(settings)
    with np.errstate(all="ignore"):  # Overflow and NaN show in the status.
        read = _StrictReader(c, A, b, K, weights, metric, linear)
        vectors = read.vectors
        check_values(read.matrices, vectors, linear is not None)
        try:
            answers = solve(read.matrices, vectors, read.blocks, parsed, started)
        except Unsupported:
            raise indefinite_metric() from None
        w = read.multipliers(answers.y, answers.w, vectors.lower, vectors.upper)
    return BatchResult(answers.x, answers.y[..., : read.equalities].copy(), w, answers.status)


class _StrictReader(BatchReader):
    """What all items share must be valid, as for `project`."""

    def accept(self, name: str, array: Any, rank: int, finite: bool) -> None:
        super().accept(name, array, rank, finite)
        if array.ndim == rank and (is_invalid := ~np.isfinite(array) if finite else np.isnan(array)).any():
            raise InputError(f"{name} has an entry that is {array[is_invalid][0]}")

    def symmetric(self, form: Form, values: Any) -> tuple[Form, Any]:
        """The least symmetric item is read as for a single problem, which may refuse it."""
        if not isinstance(form, Dense):
            as_hessian("metric", form.matrix(values), self.n)
        elif np.array_equal(values, transposed := values.swapaxes(-1, -2)):
            return form, values
        else:
            unit = np.sqrt(np.abs(form.diagonal(values)))
            skew = np.nan_to_num(np.abs(values - transposed) / unit[..., None] / unit[..., None, :]).max(axis=(-1, -2))
            worst = values[np.unravel_index(np.argmax(skew * np.isfinite(values).all(axis=(-1, -2))), skew.shape)]
            if np.isfinite(worst).all():
                as_hessian("metric", worst, self.n)
        return super().symmetric(form, values)
