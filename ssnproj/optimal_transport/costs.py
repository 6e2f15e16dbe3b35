"""The interface to a cost: a dense matrix, a sparse one, or distances between points."""

from abc import ABC, abstractmethod

from ssnproj._kernels import Costs
from ssnproj.base.arrays import Indices


class Cost(ABC):
    shape: tuple[int, int]

    @property
    def _arc_count(self) -> int:
        """An upper bound on the number of arcs."""
        return self.shape[0] * self.shape[1]

    @abstractmethod
    def _largest(self) -> float:
        """An upper bound on |cost| over the finite costs."""

    @abstractmethod
    def _kernel(self, rows: Indices, cols: Indices, transposed: bool = False) -> Costs:
        """The submatrix of these rows and columns, as the compiled code reads it."""

    @abstractmethod
    def _transposed(self) -> "Cost":
        """The cost with rows and columns exchanged."""

    def _reordered(self, rows: Indices, cols: Indices) -> tuple[Indices, Indices]:
        """The same rows and columns, ordered so that similar ones are adjacent, if that is known."""
        return rows, cols
