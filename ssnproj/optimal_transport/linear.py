"""The linear problem on a large table, exactly.

1. Auctions find a plan that is nearly optimal.
2. Pivots on its spanning forest make it optimal on the routes that the last auction left in doubt.
3. All routes are priced. Those that the potentials violate join the others, and step 2 goes on.

An auction that runs into a dead end has proved that the mass cannot be placed. If one leaves mass stranded for any
other reason, steps 2 and 3 first run with a penalty on it. Either that places it, or the potentials split into two
levels that no route descends, which is a proof too.
"""

import numpy as np

from ssnproj._kernels import NetworkSimplex, TimeUp, misses
from ssnproj.base.arrays import Indices, Mask, Vector
from ssnproj.base.tolerances import NEARLY_FEASIBLE
from ssnproj.monitor.monitor import Monitor
from ssnproj.optimal_transport.auction import Bidding
from ssnproj.optimal_transport.problem import Plan, Table
from ssnproj.status import Status
from ssnproj.termination import statuses
from ssnproj.termination.solution import Solution

WIDE = 3  # Columns to a row, beyond which the table is turned, though a stored one is then read across its order.
DOUBT = 64  # In epsilons: how much dearer than the best of its row a route of the first working set may be.
WIDEST = 1000  # Potentials so many times the costs of the plan still leave ten digits.
LARGEST_PENALTY = 1e300  # Leaves room to add a few.


UNDECIDED = (
    "the plan must take costs so far apart in size that the rounding error of the largest may hide a better use of the"
    " smallest"
)

Misses = tuple[float, float, float]
"""The errors of a plan's sums: the largest over its tolerance, their share of all the mass, and their norm."""


def grade(misses: Misses, is_decided: bool) -> tuple[Status, str]:
    """The status of a plan whose potentials violate no route, as far as can be told."""
    excess, share, _ = misses
    if excess <= 1 and is_decided:
        return Status.optimal, "the optimality conditions hold on every route"
    if excess <= 1:
        return Status.inaccurate, UNDECIDED
    if share <= 2 * NEARLY_FEASIBLE:
        return Status.inaccurate, (
            f"the masses are infeasible by rounding only (relative violation {share:.1e}), as when data has"
            " passed through single precision; x is optimal for slightly different masses"
        )
    return Status.numerical_error, f"the plan misses the masses, by {excess:.2g} times the tolerance"


def solve_linear(table: Table, monitor: Monitor) -> Plan:
    """The rows bid. A row that fills many columns raises their prices one by one, so the longer side should be rows."""
    m, n = table.shape
    if n <= WIDE * m:
        return LinearTransport(table, monitor).solve()
    plan = LinearTransport(table.turned(), monitor).solve()
    plan.solution.y = np.roll(plan.solution.y, m)
    j, i = np.divmod(plan.cells, m)
    return Plan(plan.solution, i * n + j)


class LinearTransport:
    def __init__(self, table: Table, monitor: Monitor) -> None:
        self.table, self.monitor = table, monitor
        self.simplex: NetworkSimplex | None = None
        marginals = table.marginals
        m, n = table.shape
        self.sums = np.concatenate([marginals.sums, marginals.spares])
        self.sign = np.concatenate([np.ones(m), -np.ones(n), [1, -1]])[: self.sums.size]  # Rows, or columns.
        # The kernels have each spare at the end of its side. Here, as in `sums`, both come last.
        self.order = np.arange(self.sums.size)
        if marginals.mass is not None:
            self.order[m:-1] = np.roll(self.order[m:-1], -1)

    def solve(self) -> Plan:
        try:
            return self._solve()
        except TimeUp:
            return self._plan(*statuses.at_limit(self.monitor))
        except OverflowError as error:
            return self._plan(Status.numerical_error, str(error))

    def _solve(self) -> Plan:
        table = self.table
        bidding = Bidding(table, self.monitor, table.spread)
        if (ray := self._ray(bidding.auction.dead_end()[self.order] > 0)) is not None:
            return table.infeasible(ray)
        simplex = NetworkSimplex(bidding.network, bidding.auction, DOUBT * bidding.epsilon)
        y = bidding.auction.potentials()
        del bidding
        self.simplex = simplex

        if self._misses(simplex.stranded()[self.order])[0] > 1:
            penalty = min(4 * self.sums.size * (table.largest or 1), LARGEST_PENALTY)
            self._pivot(simplex, "feasibility", np.zeros(y.size), penalty)
            if (ray := self._ray(self.sign * simplex.potentials()[self.order] > 0)) is not None:
                return table.infeasible(ray)

        self._pivot(simplex, "pivots", self._tamed(y, simplex), 0.0)
        return self._plan(*self._grade(simplex))

    def _tamed(self, y: Vector, simplex: NetworkSimplex) -> Vector:
        """The starting potentials, centred. If bidding has driven them so far apart as to cost digits, zeros."""
        sign = np.empty(y.size)
        sign[self.order] = self.sign
        y = y - sign * np.median(sign * y)
        scale = np.abs(self.table.kernel.at(self._cells(simplex)[0])).max(initial=self.table.spread)
        return y if np.abs(y).max() <= WIDEST * scale else np.zeros(y.size)

    def _pivot(self, simplex: NetworkSimplex, stage: str, y: Vector, penalty: float) -> None:
        """Steps 2 and 3. Routes never leave the working set, so the loop is finite."""
        monitor = self.monitor
        clock = self.monitor.clock
        counted = simplex.pivots
        monitor.stage = stage
        simplex.plant(y, penalty, clock)
        while not monitor.limit():
            simplex.optimise(clock)
            monitor.record(float(np.linalg.norm(simplex.stranded())), 0.0, simplex.pivots - counted, False)
            counted = simplex.pivots
            if not simplex.price(clock):
                return
        raise TimeUp

    def _ray(self, is_upper: Mask) -> Vector | None:
        """A certificate, if the upper rows reach only the upper columns, and have more mass than those."""
        m, n = self.table.shape
        sums = self.sums
        monitor = self.monitor
        # The other columns then lack as much. The smaller set is the better explanation.
        ray = min(self.sign * is_upper, -self.sign * ~is_upper, key=lambda ray: np.abs(ray) @ sums)
        if ray @ sums <= min(NEARLY_FEASIBLE * (np.abs(ray) @ sums), sums.mean() / 2):
            return None
        only_lower = np.where(is_upper[m : m + n], -np.inf, 0)
        descents = self.table.kernel.c_transform(only_lower, 1, monitor.settings.thread_count, monitor.clock)
        return None if np.isfinite(descents[is_upper[:m]]).any() else np.asarray(ray + 0.0)

    def _misses(self, errors: Vector) -> Misses:
        return misses(errors, self.sums, self.monitor.settings.eps_abs, self.monitor.settings.eps_rel)

    def _errors(self, simplex: NetworkSimplex) -> Vector:
        """Of the plan's sums, against the masses as they were given."""
        i, j, amounts = simplex.plan()
        rows = self.table.down.size + (self.table.marginals.mass is not None)
        sums = np.bincount(i, amounts, self.sums.size) + np.bincount(rows + j, amounts, self.sums.size)
        return np.asarray(sums[self.order] - self.sums)

    def _grade(self, simplex: NetworkSimplex) -> tuple[Status, str]:
        if not np.isfinite(simplex.potentials()).all():
            return Status.numerical_error, "the potentials have overflowed"
        return grade(self._misses(self._errors(simplex)), simplex.is_decided())

    def _cells(self, simplex: NetworkSimplex) -> tuple[Indices, Vector]:
        """The plan, without the spares."""
        m, n = self.table.shape
        i, j, amounts = simplex.plan()
        is_real = (i < m) & (j < n)
        return (i * n + j)[is_real], amounts[is_real]

    def _plan(self, status: Status, message: str) -> Plan:
        lines = sum(self.table.shape)
        simplex = self.simplex
        if simplex is None:
            cells = np.zeros(0, np.int64)
            x = np.zeros(0)
            y = np.zeros(lines)
            errors = self.sums
        else:
            cells, x = self._cells(simplex)
            y = simplex.potentials()[self.order][:lines]
            errors = self._errors(simplex)
        eta = self.monitor.eta(float(np.linalg.norm(errors)))
        return Plan(Solution(status, message, x, y, np.zeros(0), eta=eta), cells)
