"""The part of a transport problem that the solvers see, and what they give back."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ssnproj._kernels import Costs
from ssnproj.base.arrays import Indices, Vector
from ssnproj.optimal_transport.costs import Cost
from ssnproj.optimal_transport.marginals import Marginals
from ssnproj.optimal_transport.routes import Routes
from ssnproj.problem.names import name_rows
from ssnproj.status import Status
from ssnproj.termination.solution import Solution

SAMPLE = 1000  # Cells that show the scale of the costs.


@dataclass
class Table:
    """Some rows and columns of a cost. Its cells are numbered row by row, and its lines are rows and then columns."""

    cost: Cost
    down: Indices
    across: Indices
    marginals: Marginals
    """Of these lines alone."""
    is_turned: bool = False
    """Whether its rows are the caller's columns."""

    @staticmethod
    def with_mass(cost: Cost, marginals: Marginals, arranged: bool) -> "Table":
        """Leaves out the lines that can hold nothing."""
        most = np.inf if marginals.mass is None else marginals.mass
        down, across = (
            np.flatnonzero((np.minimum(masses, most) > 0) | (marginals.reg_m is not None))
            for masses in (marginals.source, marginals.target)
        )
        if arranged and down.size:
            down, across = cost._arranged(down, across)
        kept = replace(marginals, source=marginals.source[down], target=marginals.target[across])
        return Table(cost, down, across, kept)

    def turned(self) -> "Table":
        marginals = replace(self.marginals, source=self.marginals.target, target=self.marginals.source)
        return Table(self.cost._transposed(), self.across, self.down, marginals, not self.is_turned)

    @property
    def shape(self) -> tuple[int, int]:
        return self.down.size, self.across.size

    @property
    def lines(self) -> Indices:
        """The caller's number for each line."""
        if self.is_turned:
            return np.concatenate([self.cost.shape[1] + self.down, self.across])
        return np.concatenate([self.down, self.cost.shape[0] + self.across])

    @cached_property
    def kernel(self) -> Costs:
        return self.cost._kernel(self.down, self.across)

    @cached_property
    def transposed_kernel(self) -> Costs:
        return self.cost._kernel(self.down, self.across, transposed=True)

    @cached_property
    def spread(self) -> float:
        """A typical difference between costs. It is positive."""
        rng = np.random.default_rng(0)
        m, n = self.shape
        if isinstance(self.cost, Routes):
            costs = rng.choice(self.cost.sparse.data, SAMPLE) if self.cost._routes else np.zeros(0)
        else:
            costs = self.kernel.at(rng.integers(0, m * n, SAMPLE))
        # A low quantile of the steps up from the least, because most costs may be there only to forbid their routes.
        steps = np.unique(costs[np.isfinite(costs)])
        if steps.size > 1:
            return float(steps[steps.size // 2] - steps[steps.size // 10])
        return float(np.abs(steps).sum()) or 1.0

    @cached_property
    def largest(self) -> float:
        """A bound on the size of the finite costs. It may take a pass over them."""
        return self.cost._largest()

    def name(self, lines: Indices) -> str:
        m, n = self.cost.shape[::-1] if self.is_turned else self.cost.shape
        return name_rows([("the table", m), ("its transpose", n)], np.sort(self.lines[lines]))

    def infeasible(self, ray: Vector) -> "Plan":
        """`ray` has been checked against every route."""
        ray = ray[: sum(self.shape)]
        certificate = np.full(sum(self.cost.shape), -1.0)
        certificate[self.lines] = ray / (np.abs(ray).max() or 1)
        what = f"the sums of {self.name(np.flatnonzero(ray))}" if self.marginals.mass is None else "so much mass"
        nothing = np.zeros(0)
        y = np.full(ray.size, np.nan)
        message = f"the allowed routes cannot carry {what}"
        solution = Solution(Status.infeasible, message, nothing, y, nothing, np.inf, certificate=certificate)
        return Plan(solution, np.zeros(0, np.int64))


@dataclass
class Plan:
    solution: Solution
    """Its x is on `cells`, and its y holds the potentials of the table's lines, in the units of the cost."""
    cells: Indices
