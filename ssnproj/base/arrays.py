"""The array types of the package."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ssnproj._kernels import Blas

Vector: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.signedinteger[Any]]
Mask: TypeAlias = NDArray[np.bool_]

BLAS = Blas()
