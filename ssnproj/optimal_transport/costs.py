"""What the solvers ask of a cost, however it is held."""

from abc import ABC, abstractmethod

from ssnproj._kernels import Costs
from ssnproj.base.arrays import Indices


class Cost(ABC):
    shape: tuple[int, int]

    @property
    def _routes(self) -> int:
        """At most so many routes are allowed."""
        return self.shape[0] * self.shape[1]

    @abstractmethod
    def _largest(self) -> float:
        """A bound on the size of the finite costs."""

    @abstractmethod
    def _kernel(self, down: Indices, across: Indices, transposed: bool = False) -> Costs:
        """The given rows and columns, for the compiled searches."""

    @abstractmethod
    def _transposed(self) -> "Cost":
        """The cost of going the other way."""

    def _arranged(self, down: Indices, across: Indices) -> tuple[Indices, Indices]:
        """The same rows and columns, with like next to like as far as that is known."""
        return down, across
