"""Continuation with column generation, for problems with far more columns than rows.

A stage solves one problem of the `Schedule`, on about ten columns per row, and its y is a close start for the next.
Between stages all columns are priced: those that should be free join the set, and those far from it leave. Stages
are solved loosely until the last, in which no column leaves, so that the loop is finite.

A column's score is its s - lower at the end of the schedule. It is positive on the support. A column outside the
working set with a positive score is violated.
"""

import dataclasses

import numpy as np

from ssnproj._kernels import Dual, TimeUp
from ssnproj.algorithms.semismooth.columns import Columns
from ssnproj.algorithms.semismooth.linearisation import Linearisation
from ssnproj.algorithms.semismooth.newton import Newton
from ssnproj.algorithms.semismooth.progress import Progress
from ssnproj.algorithms.semismooth.rounding import RhsPerturbation
from ssnproj.algorithms.semismooth.schedule import Schedule
from ssnproj.base.arrays import Indices, Vector
from ssnproj.base.tolerances import CANCELLED, ROUNDING, Tolerance
from ssnproj.linalg.normal_equations import NormalEquations
from ssnproj.monitor.monitor import Monitor
from ssnproj.problem.form import Problem
from ssnproj.termination.candidate import Candidate, Stop

# Sizes are in columns per row.
INITIAL_COLUMNS = 4  # The initial working set.
QUOTA = 4  # The most that one pricing adds, at first. Half as many are kept besides the support.

LOOSE = Tolerance(0, 0.2, small_rows=1)
# The steps of an inexact stage, and the growth of sigma after it. The second of each is for a poor working set.
LOOSE_STEPS, POOR_STEPS = 12, 3
GROWTH, POOR_GROWTH = 4, 2
LARGE_RESIDUAL = 0.5  # Sigma does not grow after an unsolved stage whose residual is above this fraction of |b|.
STAGES = 500
WARM_STEPS = 30  # A start that needs more steps, or more stages, is stale.


class Continuation:
    def __init__(self, source: Columns, monitor: Monitor, tolerance: Tolerance, whole: Problem | None = None) -> None:
        """`whole` is the problem with all columns, if it is stored. The log measures the iterates on it."""
        self.source, self.monitor, self.tolerance, self._whole = source, monitor, tolerance, whole
        self.perturbation = RhsPerturbation()

    def solve(self, warm: tuple[Indices, Vector] | None = None) -> Candidate:
        """`warm` is a support and its multipliers. The candidate's x is on `self.columns`."""
        m = self.source.rows
        if warm is not None:
            self.schedule = Schedule.finished(m)
            self._restrict(*warm)
            candidate = self._run(WARM_STEPS, WARM_STEPS, is_poor=False)
            if candidate.stop is not Stop.STALLED:
                return candidate
        self._restrict(self.source.seed(INITIAL_COLUMNS * m), np.zeros(m))
        self.schedule = Schedule.starting(self.problem, self._slacks_start, may_lag=not self.source.has_soft_rows)
        return self._run(STAGES, np.inf, is_poor=True)

    def _run(self, stages: int, steps: float, is_poor: bool) -> Candidate:
        """The working set is poor if the last pricing found at least as many violated columns as there are rows."""
        final = Progress(self.tolerance, steps)
        self.quota = QUOTA
        last_start = self.y
        for _ in range(stages):
            last = self.schedule.is_finished and not is_poor
            self.monitor.stage = "working set" if self.schedule.is_finished else "continuation"
            dual, newton = self._set_up_stage()
            if not last and self._backtrack(dual, last_start):
                dual, newton = self._set_up_stage()
            last_start = self.y
            final.restart()
            loose = Progress(LOOSE, POOR_STEPS if is_poor else LOOSE_STEPS, exact=False)
            stop = newton.run(dual, final if last else loose)
            newton.system.forget_graph()  # Pricing is when memory peaks.
            self.score = (dual.s - self.problem.lower) / self.factor
            try:
                if stop is Stop.INFEASIBLE:
                    if self._add_blockers(dual, newton.certificate.y) or self.perturbation.accept(
                        newton.certificate, dual
                    ):
                        continue
                    return Candidate(stop, np.array(dual.x), np.array(dual.y), newton.certificate.y)
                if stop is Stop.LIMIT or (stop is Stop.STALLED and (last or not np.isfinite(dual.residual))):
                    return self._candidate(dual, newton, stop)
                if not last:
                    is_poor = self._advance(dual, stop is Stop.CONVERGED)
                elif self._is_complete(dual):
                    return self._candidate(dual, newton, stop)
            except TimeUp:
                return self._candidate(dual, newton, Stop.LIMIT)
            del dual, newton
        return self._candidate(*self._set_up_stage(), Stop.STALLED)

    def _restrict(self, columns: Indices, y: Vector) -> None:
        self.columns = np.array(columns)
        self.y = np.array(y)
        self.problem = self.source.restrict(columns)

    @property
    def _slacks_start(self) -> int:
        return int(np.searchsorted(self.columns, self.source.first_slack))

    def _set_up_stage(self) -> tuple[Dual, Newton]:
        problem = self.problem
        d = 1 / self.problem.h
        score = d * (problem.A.transpose_times(self.y) - problem.q) - problem.lower
        self.factor = self.schedule.factors(problem.A)
        if self.source.has_soft_rows:
            self.factor[self._slacks_start :] = 1
        d *= self.factor
        if not self.schedule.is_finished:  # A row that lags is solved to its own scale.
            problem = dataclasses.replace(problem, row_norm=problem.row_norm * self.schedule.row_lag)
        dual = problem.dual(self.perturbation.shift)
        dual.place(problem.lower + self.factor * score, d, np.zeros(self.y.size))
        dual.y[:] = self.y
        system = NormalEquations(problem.A, d, sparse_theta=True)
        whole = self._whole
        iterate = None if whole is None else lambda: (whole, self.expanded(whole, dual.x), dual.y)
        return dual, Newton(system, None, self.monitor, iterate=iterate)

    def expanded(self, whole: Problem, x: Vector) -> Vector:
        """With the columns outside the working set at their lower bounds."""
        out = whole.lower.copy()
        out[self.columns] = x
        return out

    def _backtrack(self, dual: Dual, last_start: Vector) -> bool:
        """Minimises the new working set's dual function on the segment from y back to the last stage's start.

        If few columns constrain y, a stage can overshoot the breakpoints of columns outside its set.
        """
        way_back = last_start - self.y
        if not dual.aim(way_back) < 0:
            return False
        self.y = self.y + min(dual.exact_step(), 1) * way_back
        return True

    def _advance(self, dual: Dual, solved: bool) -> bool:
        """Sets up the next inexact stage, and returns whether the working set was poor."""
        m = self.source.rows
        columns = self.columns
        score = self.score[: self._slacks_start]
        support = score[score > 0]
        surplus = score.size - support.size - self.quota * m // 2
        if surplus > 0:
            columns = np.delete(columns, np.flatnonzero(~(score >= np.partition(score, surplus)[surplus])))
        floor = -support.mean() if support.size else -np.inf
        priced = self.source.price(1.0, dual.y, columns, self.quota, floor, self.monitor.clock)
        is_poor = priced.violated >= m
        if self.schedule.is_finished and priced.violated > self.quota * m / 2:
            self.quota = max(self.quota, 2 * support.size // m)  # A dense support is reached in few rounds.
        self._restrict(priced.columns, dual.y)
        # A larger sigma magnifies the error in y, so a stage on the right set is solved first.
        if not self.schedule.is_finished and (solved or dual.residual <= LARGE_RESIDUAL * np.linalg.norm(dual.b)):
            if is_poor:
                self.schedule.sigma *= POOR_GROWTH
            elif solved:
                self.schedule.sigma *= GROWTH
        return is_poor

    def _is_complete(self, dual: Dual) -> bool:
        """Adds the columns that should be free by more than the rounding error of s, if there are any."""
        terms = dual.theta * self.problem.A.transpose_times(np.abs(dual.y), 1)
        floor = ROUNDING / 10 * terms.max(initial=0)
        priced = self.source.price(1.0, dual.y, self.columns, self.quota, floor, self.monitor.clock)
        if priced.violated:
            self._restrict(priced.columns, dual.y)
        return not priced.violated

    def _add_blockers(self, dual: Dual, ray: Vector) -> bool:
        """Adds columns that stop the dual function from falling along the ray, if there are any."""
        source = self.source
        clock = self.monitor.clock
        far = 1e100  # So far that the bounds do not count.
        unit = (self.problem.A.transpose_times(np.abs(ray), 1) / self.problem.h).max(initial=0) or np.abs(ray).max()
        ray = ray / unit
        blockers = source.price(0.0, far * ray, self.columns, self.quota, far * CANCELLED, clock)
        if not blockers.violated:
            self.y = np.array(dual.y)
            return False
        # Prefer the columns that block first along the ray. The stage then restarts, because its steps along the ray
        # have taken y away from the solution.
        distance = np.abs(self.score).max(initial=0)
        nearest = source.price(1.0, self.y + distance * ray, self.columns, self.quota, 0.0, clock)
        self._restrict((nearest if nearest.violated else blockers).columns, self.y)
        self.quota += 1
        return True

    def _candidate(self, dual: Dual, newton: Newton, stop: Stop) -> Candidate:
        linearisation = Linearisation(self.problem, newton.system, np.array(dual.s), newton.system.d, self.columns)
        return Candidate(stop, np.array(dual.x), np.array(dual.y), self.perturbation.ray, None, linearisation)
