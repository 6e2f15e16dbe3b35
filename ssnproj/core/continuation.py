"""Continuation on a working set, for problems with far more columns than rows.

A stage solves the problem for sigma * c, on some ten columns a row. At small sigma the solution is spread out and
easy to find; each stage's y, scaled up, is a close start for the next, until sigma is 1. Between stages all
columns are priced: those that should be free join the set, and those far from it leave. Stages are solved
loosely until the last, in which no column leaves, so that the loop is finite.
"""

import numpy as np

from .._kernels import Dual, TimeUp
from ..arrays import Indices, Vector
from ..tolerances import CANCELLED, ROUNDING, Tolerance
from .columns import Columns
from .linearisation import Linearisation
from .monitor import Monitor
from .newton import Newton
from .outcome import Outcome, Stop
from .problem import Problem
from .progress import Progress
from .rounding import Repairs
from .system import System

# Sizes are in columns a row.
SEED = 4  # The first set.
QUOTA = 4  # The most that one pricing adds, at first.
SPARE = 2  # What is kept besides the support.
# By how many columns the last pricing found missing, the set is unsettled, nearly right, or settled.
UNSETTLED, NEARLY_RIGHT, SETTLED = 1.0, 0.3, 0.02

LOOSE = Tolerance(0, 0.2)
LOOSE_STEPS, UNSETTLED_STEPS = 12, 3
GROWTH, UNSETTLED_GROWTH = 4, 2  # Of sigma.
ROUNDS = 500
WARM_ROUNDS, WARM_STEPS = 6, 30  # A start that needs more is stale.


class Continuation:
    def __init__(self, source: Columns, monitor: Monitor, tolerance: Tolerance) -> None:
        self.source, self.monitor, self.tolerance = source, monitor, tolerance
        self.repairs = Repairs()

    def solve(self, warm: tuple[Indices, Vector] | None = None) -> Outcome:
        """`warm` is a support and its multipliers. The outcome's x is on `self.columns`."""
        if warm is not None:
            self.sigma, self.quota = 1.0, QUOTA
            self._restrict(*warm)
            outcome = self._run(0, WARM_ROUNDS, WARM_STEPS)
            if outcome.stop is not Stop.STALLED:
                return outcome
        self.sigma, self.quota = 1.0, QUOTA
        self._restrict(self.source.seed(SEED * self.source.rows), np.zeros(self.source.rows))
        self.sigma = _first_sigma(self.problem)
        return self._run(self.source.rows, ROUNDS, np.inf)

    def _run(self, violated: float, rounds: int, steps: float) -> Outcome:
        m, final = self.source.rows, Progress(self.tolerance, steps)
        for _ in range(rounds):
            last = self.sigma == 1 and violated < NEARLY_RIGHT * m
            self.monitor.stage = "working set" if self.sigma == 1 else "continuation"
            dual, newton = self._place()
            final.restart()
            loose = Progress(LOOSE, UNSETTLED_STEPS if violated >= UNSETTLED * m else LOOSE_STEPS, exact=False)
            stop = newton.run(dual, final if last else loose)
            try:
                if stop is Stop.RAY:
                    if self._block(dual, newton.certificate.y) or self.repairs.accept(newton.certificate, dual):
                        continue
                    return Outcome(stop, np.array(dual.x), np.array(dual.y), newton.certificate.y)
                if stop is Stop.LIMIT or (last and stop is Stop.STALLED):
                    return self._outcome(dual, newton, stop)
                if not last:
                    violated = self._advance(dual, violated, stop is Stop.CONVERGED)
                elif self._is_complete(dual):
                    return self._outcome(dual, newton, stop)
            except TimeUp:
                return self._outcome(dual, newton, Stop.LIMIT)
        return self._outcome(*self._place(), Stop.STALLED)

    def _restrict(self, columns: Indices, y: Vector) -> None:
        self.columns, self.y, self.problem = np.array(columns), np.array(y), self.source.restrict(columns)

    def _place(self) -> tuple[Dual, Newton]:
        problem, d = self.problem, 1 / self.problem.h
        dual = problem.dual(self.repairs.shift)
        dual.place(-self.sigma * problem.q * d, d, self.y)
        system = System(problem.A, d, split_long_columns=False, sparse_theta=True)
        return dual, Newton(system, None, self.monitor)

    def _advance(self, dual: Dual, violated: float, solved: bool) -> float:
        """Sets up the next loose stage, and returns how many columns were found to be missing."""
        m, score = self.source.rows, dual.s - self.problem.lower
        support = score[score > 0]
        surplus = score.size - support.size - SPARE * m
        columns = self.columns[score >= np.partition(score, surplus)[surplus]] if surplus > 0 else self.columns
        if self.sigma < 1 and violated < SETTLED * m:
            violated = SETTLED * m  # Every other stage goes without a pass.
        else:
            floor = -support.mean() if support.size else -np.inf
            priced = self.source.price(self.sigma, dual.y, columns, self.quota, floor, self.monitor.clock)
            columns, violated = priced.columns, priced.violated
            if self.sigma == 1 and violated > self.quota * m / 2:
                self.quota = max(self.quota, support.size // m)  # A dense support is reached by doubling.
        # Scaling y scales its error too, so a stage on the right set is solved before sigma grows.
        growth = UNSETTLED_GROWTH if violated >= UNSETTLED * m else GROWTH if solved else 1
        sigma = min(1.0, growth * self.sigma)
        self._restrict(columns, dual.y * (sigma / self.sigma))
        self.sigma = sigma
        return violated

    def _is_complete(self, dual: Dual) -> bool:
        """Adds the columns that should be free by more than the rounding error of s, if there are any."""
        terms = dual.theta * self.problem.A.transpose_times(np.abs(dual.y), 1)
        floor = ROUNDING / 10 * terms.max(initial=0)
        priced = self.source.price(1.0, dual.y, self.columns, self.quota, floor, self.monitor.clock)
        if priced.violated:
            self._restrict(priced.columns, dual.y)
        return not priced.violated

    def _block(self, dual: Dual, ray: Vector) -> bool:
        """Adds columns that stop the dual function from falling along the ray, if there are any."""
        source, clock, far = (
            self.source,
            self.monitor.clock,
            1e100,
        )  # Far enough that the bounds do not count.
        unit = (dual.d * self.problem.A.transpose_times(np.abs(ray), 1)).max(initial=0) or np.abs(ray).max()
        ray = ray / unit
        blockers = source.price(0.0, far * ray, self.columns, self.quota, far * CANCELLED, clock)
        if not blockers.violated:
            self.y = np.array(dual.y)
            return False
        # Better than any blockers are the first ones that y would meet.
        reach = 1e3 * np.median(np.abs(dual.s)) if self.columns.size else 0
        nearest = source.price(self.sigma, dual.y + reach * ray, self.columns, self.quota, 0.0, clock)
        self._restrict((nearest if nearest.violated else blockers).columns, dual.y)
        self.quota += 1
        return True

    def _outcome(self, dual: Dual, newton: Newton, stop: Stop) -> Outcome:
        linearisation = Linearisation(self.problem, newton.system, np.array(dual.s), newton.system.d, self.columns)
        return Outcome(stop, np.array(dual.x), dual.y / self.sigma, self.repairs.ray, linearisation)


def _first_sigma(problem: Problem) -> float:
    """Where the differences within sigma * c are about as large as the entries of x."""
    if not problem.A.entries:
        return 1.0
    size = np.abs(problem.b).sum() / np.abs(problem.A.value).sum()
    c = (problem.q / problem.h)[:: 1 + problem.q.size // 1000]
    # Quantiles, because a few costs may be there only to forbid their routes.
    low, high = np.sort(c)[[c.size // 10, c.size // 2]]
    spread = (high - low) or np.abs(c - high).mean()
    return min(1.0, 4 * size / spread) if size > 0 and spread > 0 else 1.0
