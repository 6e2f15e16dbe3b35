"""The array types of the package, and pickling for the compiled one."""

import copyreg
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._kernels import Matrix

Vector: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]


def _rebuild(rows: int, start: Any, index: Any, value: Vector) -> Matrix:
    return Matrix.from_columns(rows, start, index, value)


copyreg.pickle(Matrix, lambda A: (_rebuild, (A.rows, A.start, A.index, A.value)))
