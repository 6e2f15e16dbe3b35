"""A dense cost matrix, read in place from the caller's memory."""

import copy
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ssnproj._kernels import Costs, matrix_costs
from ssnproj.base.arrays import Indices
from ssnproj.base.errors import InputError
from ssnproj.optimal_transport.costs import Cost
from ssnproj.problem.inputs import as_array

BLOCK = 2**16  # Entries processed at a time, so that they stay in cache and temporaries stay small.


class MatrixCost(Cost):
    """The cost is sign * values - offset."""

    def __init__(self, name: str, value: Any, sign: float, may_shift: bool = True) -> None:
        self.values = as_cost_matrix(name, value)
        self.sign = sign
        self.shape = self.values.shape[0], self.values.shape[1]
        extremes = sign * np.array([(block.min(), block.max()) for block in self._blocks()], float)
        least, most = float(extremes.min()), float(extremes.max())
        if not least > -math.inf:
            i, j = np.unravel_index(self.values.argmin() if sign > 0 else self.values.argmax(), self.shape)
            raise InputError(f"{name}[{i}, {j}] is {self.values[i, j]}")
        # Shifting all costs changes only the potentials. If they are within a factor of two of each other, subtracting
        # the least is exact (Sterbenz's lemma) and saves digits.
        is_narrow = 0 < most <= 2 * least < math.inf or -math.inf < 2 * most <= least < 0
        self.offset = least if may_shift and is_narrow else 0.0

    def _sum_of_squares(self) -> float:
        """The sum of the squares of the finite entries."""
        total = 0.0
        for block in self._blocks():
            entries = block.astype(float, copy=False)
            squares = np.einsum("ij,ij", entries, entries)
            total += squares if np.isfinite(squares) else np.square(entries[np.isfinite(entries)]).sum()
        return float(total)

    def _largest(self) -> float:
        costs = (self.sign * block.astype(float) - self.offset for block in self._blocks())
        return max(float(np.abs(block).max(initial=0, where=np.isfinite(block))) for block in costs)

    def _kernel(self, rows: Indices, cols: Indices, transposed: bool = False) -> Costs:
        if transposed:
            return matrix_costs(self.values.T, cols, rows, self.sign, self.sign * self.offset)
        return matrix_costs(self.values, rows, cols, self.sign, self.sign * self.offset)

    def _transposed(self) -> "MatrixCost":
        transposed = copy.copy(self)
        transposed.values = self.values.T
        transposed.shape = self.shape[1], self.shape[0]
        return transposed

    def _blocks(self) -> Iterator[NDArray[Any]]:
        matrix = self.values.T if self.values.flags.f_contiguous else self.values
        height = 1 + BLOCK // matrix.shape[1]
        return (matrix[first : first + height] for first in range(0, len(matrix), height))


def as_cost_matrix(name: str, value: Any) -> NDArray[Any]:
    """A float32 or float64 matrix. Input of either type is not copied, unless it is misaligned."""
    if type(value) not in (np.ndarray, np.memmap) or value.dtype != np.float32:
        value = as_array(name, value, limited=False)
    if value.ndim != 2 or not value.size:
        raise InputError(f"{name} must be a matrix with at least one entry, but has shape {value.shape}")
    return np.asarray(value) if value.flags.aligned else np.array(value)
