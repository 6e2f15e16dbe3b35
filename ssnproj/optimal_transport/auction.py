"""A near-optimal plan for linear transport, by the auction algorithm with epsilon-scaling and a multiscale start.

An auction is fast if its prices start within a few epsilons of their final values. So each phase starts from the prices
of the previous one, and the first from a coarse problem on sampled nodes, which is solved recursively.
"""

import itertools
from dataclasses import replace

import numpy as np

from ssnproj._kernels import Auction, Network, ScannedCosts
from ssnproj.base.arrays import Indices, Vector
from ssnproj.base.tolerances import ROUNDING
from ssnproj.monitor.monitor import Monitor
from ssnproj.optimal_transport.problem import TransportProblem
from ssnproj.optimal_transport.routes import Routes

# Arcs on each row's shortlist. A longer list is rebuilt less often, but makes each bid slower.
TREE_QUOTA, SCAN_QUOTA = 20, 28
# A shortlist is rebuilt once its best arc may be this many epsilons worse than an unlisted one. Without such slack,
# ties would force constant rebuilds.
SHORTLIST_SLACK = 12
COARSENING, COARSEST = 4, 32  # The coarse problem keeps one node in COARSENING, and at least COARSEST a side.
# A column starts at the price at which up to this many rows of the coarse problem would bid for it. Erring low is
# cheap: a low price is soon bid up, whereas all other prices must rise to meet a high one.
INITIAL_BIDDERS = 16
# Epsilon is divided by this between phases. Global price updates allow more on sparse costs.
REDUCTION, SPARSE_REDUCTION = 4, 8
# The last epsilon is gap / depth, where gap is the median difference between a row's two best arcs. More phases save
# simplex pivots, whose cost grows with the number of nodes, so depth does too. Phases on sparse costs need no search
# and go deeper. A coarse problem is only an approximation, and has depth 1.
NODES_PER_DEPTH, MAX_DEPTH, SPARSE_NODES_PER_DEPTH = 2000, 16, 500
MIN_GAP = 1 / 64  # Relative to the first epsilon. A smaller gap is treated as a tie.
# A phase that exceeds this many bids per node, or shortlist rebuilds per row, is continued with a larger epsilon.
MAX_BIDS, MAX_SEARCHES = 300, 6


class EpsilonScaling:
    def __init__(self, problem: TransportProblem, monitor: Monitor, spread: float, is_coarse: bool = False) -> None:
        """Runs all phases. `spread` is a typical difference between costs."""
        self.problem, self.monitor, self.spread = problem, monitor, spread
        self.network = Network(problem.kernel, *problem.marginals.balanced(), monitor.settings.thread_count)
        g, coarse_epsilon = self._initial_potentials()
        quota = SCAN_QUOTA if isinstance(problem.kernel, ScannedCosts) else TREE_QUOTA
        self.auction = Auction(self.network, g, quota, SHORTLIST_SLACK, monitor.clock)
        gaps = self.auction.gaps()
        gap = float(np.median(gaps[np.isfinite(gaps)])) if np.isfinite(gaps).any() else 0.0
        self.epsilon = max(min(gap, spread), coarse_epsilon)  # Ties make the gap tiny.
        monitor.stage = "sample" if is_coarse else "auction"
        # With k rows per column, the rows that decide a column's price have gaps about k times smaller.
        rows_per_column = max(1, problem.rows.size / problem.cols.size)
        nodes = sum(problem.shape)
        depth = rows_per_column * (1 if is_coarse else min(max(nodes / NODES_PER_DEPTH, 1), MAX_DEPTH))
        if isinstance(problem.cost, Routes):
            depth = max(depth, MAX_DEPTH, nodes / SPARSE_NODES_PER_DEPTH)
        self._run_phases(max(min(gap, spread), MIN_GAP * self.epsilon) / depth)

    def _initial_potentials(self) -> tuple[Vector, float]:
        """Initial column potentials from the coarse problem, and the epsilon at which they were found."""
        problem, monitor = self.problem, self.monitor
        cold = np.zeros(problem.cols.size + (problem.marginals.mass is not None)), self.spread
        if isinstance(problem.cost, Routes) or max(problem.shape) <= 2 * COARSEST:  # Sampling would drop sparse arcs.
            return cold
        sample = _coarsened(problem)
        coarse = EpsilonScaling(sample, monitor, self.spread, is_coarse=True)
        if not coarse.is_complete:
            return cold
        y = coarse.auction.potentials()
        m = sample.rows.size
        transposed = problem.cost._kernel(sample.rows, problem.cols, transposed=True)
        rank = 1 + min(INITIAL_BIDDERS - 1, m // INITIAL_BIDDERS)
        g = transposed.c_transform(y[:m], rank, monitor.settings.thread_count, monitor.clock)
        if problem.marginals.mass is not None:
            g = np.append(np.minimum(g, -y[m]), y[-1])
        return np.where(np.isfinite(g), g, 0), coarse.epsilon

    @property
    def is_complete(self) -> bool:
        """Whether the last phase assigned all the supply, up to rounding."""
        return bool(self.auction.unassigned() <= ROUNDING * self.problem.marginals.source.sum())

    def _run_phases(self, last_epsilon: float) -> None:
        """Reduces epsilon to `last_epsilon`. Stops early if it had to be raised, or if the cost stops changing."""
        self._run_phase()
        epsilon, cost = np.inf, np.inf
        while self.is_complete and last_epsilon < self.epsilon < epsilon and not self.monitor.limit():
            last_cost = cost
            cost = self.auction.cost()
            if np.isclose(last_cost, cost, rtol=ROUNDING, atol=0):
                break
            epsilon = self.epsilon
            self.epsilon /= SPARSE_REDUCTION if isinstance(self.problem.cost, Routes) else REDUCTION
            self.auction.reset_flow()
            self._run_phase()

    def _run_phase(self) -> None:
        """One auction. Raises epsilon whenever the budget runs out, until it exceeds every cost."""
        auction, monitor = self.auction, self.monitor
        budget = MAX_BIDS * sum(self.problem.shape), MAX_SEARCHES * self.problem.rows.size
        for failures in itertools.count():
            if monitor.limit():
                return
            bids = auction.bids()
            is_over = auction.run(self.epsilon, *budget, monitor.clock)
            monitor.record(auction.unassigned(), self.epsilon, auction.bids() - bids, False)
            if is_over or self.is_complete or (self.epsilon > self.spread and self.epsilon > self.problem.largest):
                return
            self.epsilon *= REDUCTION ** max(failures, 1)  # Accelerating, as some flow may need arcs that cost 1e9.


def _coarsened(problem: TransportProblem) -> TransportProblem:
    rng = np.random.default_rng(0)
    marginals = problem.marginals

    def sample_side(masses: Vector) -> tuple[Indices, Vector]:
        """Stratified sampling by mass. The sampled masses are nearly equal, which suits an auction."""
        if masses.size <= 2 * COARSEST:
            return np.arange(masses.size), masses
        count = max(masses.size // COARSENING, COARSEST)
        totals = np.cumsum(masses)
        share = totals[-1] / count
        drawn = np.searchsorted(totals, share * (np.arange(count) + rng.random(count))).clip(max=masses.size - 1)
        nodes, repeats = np.unique(drawn, return_counts=True)
        return nodes, share * repeats

    rows, source = sample_side(marginals.source)
    columns, target = sample_side(marginals.target)
    return TransportProblem(
        problem.cost, problem.rows[rows], problem.cols[columns], replace(marginals, source=source, target=target)
    )
