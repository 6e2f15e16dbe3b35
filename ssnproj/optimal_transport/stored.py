"""A table that the caller has stored. It is read where it lies."""

import copy
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ssnproj._kernels import Costs, table_costs
from ssnproj.base.arrays import Indices
from ssnproj.base.errors import InputError
from ssnproj.optimal_transport.costs import Cost
from ssnproj.problem.inputs import as_array

BLOCK = 2**16  # Entries that are surveyed at a time: they stay in the cache, and no temporary is large.


class StoredTable(Cost):
    """The cost is sign * values - offset."""

    def __init__(self, name: str, value: Any, sign: float, may_shift: bool = True) -> None:
        self.values = as_table(name, value)
        self.sign = sign
        self.shape = self.values.shape[0], self.values.shape[1]
        extremes = sign * np.array([(block.min(), block.max()) for block in self._blocks()], float)
        least, most = float(extremes.min()), float(extremes.max())
        if not least > -math.inf:
            i, j = np.unravel_index(self.values.argmin() if sign > 0 else self.values.argmax(), self.shape)
            raise InputError(f"{name}[{i}, {j}] is {self.values[i, j]}")
        # A constant changes only the potentials. Within a factor of two it comes off exactly, and saves its digits.
        is_narrow = 0 < most <= 2 * least < math.inf or -math.inf < 2 * most <= least < 0
        self.offset = least if may_shift and is_narrow else 0.0

    def _sum_of_squares(self) -> float:
        """Of the finite entries."""
        total = 0.0
        for block in self._blocks():
            entries = block.astype(float, copy=False)
            squares = np.einsum("ij,ij", entries, entries)
            total += squares if np.isfinite(squares) else np.square(entries[np.isfinite(entries)]).sum()
        return float(total)

    def _largest(self) -> float:
        costs = (self.sign * block.astype(float) - self.offset for block in self._blocks())
        return max(float(np.abs(block).max(initial=0, where=np.isfinite(block))) for block in costs)

    def _kernel(self, down: Indices, across: Indices, transposed: bool = False) -> Costs:
        if transposed:
            return table_costs(self.values.T, across, down, self.sign, self.sign * self.offset)
        return table_costs(self.values, down, across, self.sign, self.sign * self.offset)

    def _transposed(self) -> "StoredTable":
        turned = copy.copy(self)
        turned.values = self.values.T
        turned.shape = self.shape[1], self.shape[0]
        return turned

    def _blocks(self) -> Iterator[NDArray[Any]]:
        table = self.values.T if self.values.flags.f_contiguous else self.values
        height = 1 + BLOCK // table.shape[1]
        return (table[first : first + height] for first in range(0, len(table), height))


def as_table(name: str, value: Any) -> NDArray[Any]:
    """A matrix in single or double precision, and in the caller's own memory if it is either."""
    if type(value) not in (np.ndarray, np.memmap) or value.dtype != np.float32:
        value = as_array(name, value, limited=False)
    if value.ndim != 2 or not value.size:
        raise InputError(f"{name} must be a matrix with at least one entry, but has shape {value.shape}")
    return np.asarray(value) if value.flags.aligned else np.array(value)
