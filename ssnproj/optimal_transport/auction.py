"""A plan that is nearly optimal for the linear problem, by auctions with a falling epsilon, from coarse to fine.

An auction is quick if its prices start within a few epsilons of their ends. So each auction starts from the one
before, and the first from a sample of the rows and columns, which was solved in the same way.
"""

import itertools
from dataclasses import replace

import numpy as np

from ssnproj._kernels import Auction, Network, ScannedCosts
from ssnproj.base.arrays import Indices, Vector
from ssnproj.base.tolerances import ROUNDING
from ssnproj.monitor.monitor import Monitor
from ssnproj.optimal_transport.problem import Table
from ssnproj.optimal_transport.routes import Routes

# The routes on a row's shortlist. A longer list is searched for less often, and is slower to use.
TREE_QUOTA, SCAN_QUOTA = 20, 28
# In epsilons: how much a row may lose by keeping to its list. With ties, every list is soon a little stale.
PATIENCE = 12
COARSENING, COARSEST = 4, 32  # A sample has one line in so many, but no fewer than so many.
# A column starts at the price at which so many rows of the sample want it. Too low a price is soon bid up, whereas all
# other prices must rise to meet one that is too high.
DEMAND = 16
FALL, ROUTES_FALL = 4, 8  # Of epsilon, from one auction to the next. On Routes, updates of all prices allow more.
START = 2  # The least first epsilon, over the last one of the sample. With ties, the gaps would give a tiny one.
# How far epsilon falls below the typical gap between a row's two best routes. Each further auction saves pivots, which
# cost more as their trees grow. Auctions on Routes need no search, and go deeper. A sample need be no more exact than
# it is faithful.
LINES_PER_DEPTH, DEEPEST, ROUTES_LINES_PER_DEPTH = 2000, 16, 500
LEAST_GAP = 1 / 64  # Of the first epsilon. Less than that is taken for a tie.
# An auction that needs more bids for each line has too small an epsilon for its prices, and raises it. So does a first
# auction that needs more searches for each row.
BIDS, FIRST_SEARCHES = 300, 6


class Bidding:
    def __init__(self, table: Table, monitor: Monitor, spread: float, is_sample: bool = False) -> None:
        """Runs the auctions. `spread` is a typical difference between costs."""
        self.table, self.monitor, self.spread = table, monitor, spread
        self.network = Network(table.kernel, *table.marginals.balanced(), monitor.settings.thread_count)
        g, coarse_epsilon = self._start()
        quota = SCAN_QUOTA if isinstance(table.kernel, ScannedCosts) else TREE_QUOTA
        self.auction = Auction(self.network, g, quota, PATIENCE, monitor.clock)
        gaps = self.auction.gaps()
        gap = float(np.median(gaps[np.isfinite(gaps)])) if np.isfinite(gaps).any() else 0.0
        self.epsilon = max(min(gap, spread), coarse_epsilon * START)
        monitor.stage = "sample" if is_sample else "auction"
        # With many rows to a column, the rows that decide its price have gaps so many times smaller.
        crowding = max(1, table.down.size / table.across.size)
        lines = sum(table.shape)
        depth = crowding * (1 if is_sample else min(max(lines / LINES_PER_DEPTH, 1), DEEPEST))
        if isinstance(table.cost, Routes):
            depth = max(depth, DEEPEST, lines / ROUTES_LINES_PER_DEPTH)
        self._descend(max(min(gap, spread), LEAST_GAP * self.epsilon) / depth)

    def _start(self) -> tuple[Vector, float]:
        """Potentials for the columns, and the epsilon at which they were found."""
        table, monitor = self.table, self.monitor
        cold = np.zeros(table.across.size + (table.marginals.mass is not None)), self.spread
        if isinstance(table.cost, Routes) or max(table.shape) <= 2 * COARSEST:  # A sample would lose the routes.
            return cold
        sample = _sample(table)
        coarse = Bidding(sample, monitor, self.spread, is_sample=True)
        if not coarse.is_complete:
            return cold
        y = coarse.auction.potentials()
        m = sample.down.size
        crossing = table.cost._kernel(sample.down, table.across, transposed=True)
        rank = 1 + min(DEMAND - 1, m // DEMAND)
        g = crossing.c_transform(y[:m], rank, monitor.settings.thread_count, monitor.clock)
        if table.marginals.mass is not None:
            g = np.append(np.minimum(g, -y[m]), y[-1])
        return np.where(np.isfinite(g), g, 0), coarse.epsilon

    @property
    def is_complete(self) -> bool:
        """Whether the last auction placed all the mass, but for rounding."""
        return bool(self.auction.unplaced() <= ROUNDING * self.table.marginals.source.sum())

    def _descend(self, last_epsilon: float) -> None:
        """Ends early if epsilon has to rise again, or if the cost of the plan stays put, as it soon does with ties."""
        self._hold(FIRST_SEARCHES)
        epsilon, cost = np.inf, np.inf
        while self.is_complete and last_epsilon < self.epsilon < epsilon and not self.monitor.limit():
            last_cost = cost
            cost = self.auction.cost()
            if np.isclose(last_cost, cost, rtol=ROUNDING, atol=0):
                break
            epsilon = self.epsilon
            self.epsilon /= ROUTES_FALL if isinstance(self.table.cost, Routes) else FALL
            self.auction.reopen()
            self._hold(BIDS)

    def _hold(self, searches: int) -> None:
        """One auction. Once epsilon is beyond all costs, raising it is of no more use."""
        auction, monitor = self.auction, self.monitor
        budget = BIDS * sum(self.table.shape), searches * self.table.down.size
        for failures in itertools.count():
            if monitor.limit():
                return
            bids = auction.bids()
            is_over = auction.run(self.epsilon, *budget, monitor.clock)
            monitor.record(auction.unplaced(), self.epsilon, auction.bids() - bids, False)
            if is_over or self.is_complete or (self.epsilon > self.spread and self.epsilon > self.table.largest):
                return
            self.epsilon *= FALL ** max(failures, 1)  # Ever faster, since some mass may need routes that cost 1e9.


def _sample(table: Table) -> Table:
    rng = np.random.default_rng(0)
    marginals = table.marginals

    def thin(masses: Vector) -> tuple[Indices, Vector]:
        """One line from each equal share of the mass. So the masses become equal, which suits an auction."""
        if masses.size <= 2 * COARSEST:
            return np.arange(masses.size), masses
        count = max(masses.size // COARSENING, COARSEST)
        totals = np.cumsum(masses)
        share = totals[-1] / count
        drawn = np.searchsorted(totals, share * (np.arange(count) + rng.random(count))).clip(max=masses.size - 1)
        lines, repeats = np.unique(drawn, return_counts=True)
        return lines, share * repeats

    rows, source = thin(marginals.source)
    columns, target = thin(marginals.target)
    return Table(table.cost, table.down[rows], table.across[columns], replace(marginals, source=source, target=target))
