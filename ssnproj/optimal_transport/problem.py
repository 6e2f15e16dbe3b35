"""The transport problem that the algorithms see, and the solution that they return."""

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

SAMPLE = 1000  # Number of costs sampled to estimate their scale.


@dataclass
class TransportProblem:
    """Transport between a subset of the rows and columns of `cost`.

    With shape (m, n), arc (i, j) is cell i * n + j. The nodes are the m rows followed by the n columns.
    """

    cost: Cost
    rows: Indices
    cols: Indices
    marginals: Marginals
    """Restricted to `rows` and `cols`."""
    is_transposed: bool = False
    """Whether its rows are the caller's columns."""

    @staticmethod
    def without_empty_nodes(cost: Cost, marginals: Marginals, reorder: bool) -> "TransportProblem":
        """Drops the nodes that can carry no flow. With `reorder`, sorts the rest for memory locality."""
        most = np.inf if marginals.mass is None else marginals.mass
        rows, cols = (
            np.flatnonzero((np.minimum(masses, most) > 0) | (marginals.reg_m is not None))
            for masses in (marginals.source, marginals.target)
        )
        if reorder and rows.size:
            rows, cols = cost._reordered(rows, cols)
        kept = replace(marginals, source=marginals.source[rows], target=marginals.target[cols])
        return TransportProblem(cost, rows, cols, kept)

    def transposed(self) -> "TransportProblem":
        marginals = replace(self.marginals, source=self.marginals.target, target=self.marginals.source)
        return TransportProblem(self.cost._transposed(), self.cols, self.rows, marginals, not self.is_transposed)

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows.size, self.cols.size

    @property
    def nodes(self) -> Indices:
        """The index of each node in the caller's y."""
        if self.is_transposed:
            return np.concatenate([self.cost.shape[1] + self.rows, self.cols])
        return np.concatenate([self.rows, self.cost.shape[0] + self.cols])

    @cached_property
    def kernel(self) -> Costs:
        return self.cost._kernel(self.rows, self.cols)

    @cached_property
    def transposed_kernel(self) -> Costs:
        return self.cost._kernel(self.rows, self.cols, transposed=True)

    @cached_property
    def spread(self) -> float:
        """A typical difference between costs. It is positive."""
        rng = np.random.default_rng(0)
        m, n = self.shape
        if isinstance(self.cost, Routes):
            costs = rng.choice(self.cost.sparse.data, SAMPLE) if self.cost._arc_count else np.zeros(0)
        else:
            costs = self.kernel.at(rng.integers(0, m * n, SAMPLE))
        # The median minus the first decile of the distinct costs. Large quantiles may be big-M costs.
        distinct = np.unique(costs[np.isfinite(costs)])
        if distinct.size > 1:
            return float(distinct[distinct.size // 2] - distinct[distinct.size // 10])
        return float(np.abs(distinct).sum()) or 1.0

    @cached_property
    def largest(self) -> float:
        """An upper bound on |cost| over the finite costs. May take a pass over all of them."""
        return self.cost._largest()

    def name(self, nodes: Indices) -> str:
        m, n = self.cost.shape[::-1] if self.is_transposed else self.cost.shape
        return name_rows([("the plan", m), ("its transpose", n)], np.bincount(self.nodes[nodes], minlength=m + n))

    def infeasible(self, ray: Vector) -> "TransportSolution":
        """The result for a Farkas certificate `ray`, which the caller has verified on every arc."""
        ray = ray[: sum(self.shape)]
        certificate = np.full(sum(self.cost.shape), -1.0)
        certificate[self.nodes] = ray / (np.abs(ray).max() or 1)
        what = f"the sums of {self.name(np.flatnonzero(ray))}" if self.marginals.mass is None else "the requested mass"
        nothing = np.zeros(0)
        y = np.full(ray.size, np.nan)
        message = f"the allowed routes cannot carry {what}"
        solution = Solution(Status.infeasible, message, nothing, y, nothing, np.inf, certificate=certificate)
        return TransportSolution(solution, np.zeros(0, np.int64))


@dataclass
class TransportSolution:
    solution: Solution
    """x holds the flows on `cells`. y holds the potentials of the problem's nodes, in the units of the cost."""
    cells: Indices
