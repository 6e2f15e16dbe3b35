"""The termination check: gives each candidate a status on the original problem, and keeps the best."""

import math
from dataclasses import replace

import numpy as np

from ssnproj._kernels import Residuals, norm, residuals, verify_certificate
from ssnproj.base.arrays import Vector
from ssnproj.base.tolerances import INACCURATE, WELL_WITHIN
from ssnproj.monitor.monitor import Monitor
from ssnproj.problem.form import Point, Problem
from ssnproj.problem.names import name_rows
from ssnproj.status import Status
from ssnproj.termination import statuses
from ssnproj.termination.candidate import Candidate, Stop
from ssnproj.termination.solution import Solution
from ssnproj.workspace import Pause, Workspace

# Looking a member up is slow.
_INFEASIBLE, _UNBOUNDED, _OPTIMAL = Stop.INFEASIBLE, Stop.UNBOUNDED, Status.optimal
_RANK = {status: rank for rank, status in enumerate(Status)}
_UNRANKED = len(_RANK), True, math.inf  # Points rank by status, then shifted limits first, then by error.
_NO_MERIT = math.inf, math.inf
_UNSETTLED = Status.inaccurate, Status.numerical_error


class TerminationCheck:
    __slots__ = "_best", "_last", "_merit", "_monitor", "_most_feasible", "_problem", "_rank", "_reach", "far"

    def __init__(self, problem: Problem, monitor: Monitor) -> None:
        self._problem, self._monitor = problem, monitor
        self._best: Solution | None = None
        # For a limit: the last point, and the one with the least violation and then the least objective.
        self._last: Solution | None = None
        self._most_feasible: Solution | None = None
        self._rank, self._merit = _UNRANKED, _NO_MERIT
        self._reach = 0.0
        self.far: tuple[Candidate, Residuals, str] | None = None
        """A far point that is the best so far, with its residuals and its algorithm. It waits for `allow`."""

    def accepts(self, candidate: Candidate, algorithm: str) -> bool:
        """Whether the solve should end, because no later candidate would be better."""
        problem, certificate = self._problem, candidate.certificate
        if certificate is not None and candidate.stop is _INFEASIBLE:
            return self.accepts_certificate(certificate, algorithm)
        if certificate is not None and candidate.stop is _UNBOUNDED:
            return self._keep(statuses.unbounded(problem, certificate), algorithm)
        checked = candidate.residuals or residuals(problem, candidate.x, candidate.y)
        if not problem.q_norm:
            candidate, checked = self._exact_fit(candidate, checked)
        if checked.error(self._monitor.settings.tolerance) <= WELL_WITHIN and checked.distance <= 1:
            self._best = _solution(problem, candidate, checked, _OPTIMAL, statuses.OPTIMAL, algorithm)
            self.far = None
            return True
        return self._accepts_inexact(candidate, checked, algorithm)

    def accepts_certificate(self, y: Vector, algorithm: str, is_needed: bool = False) -> bool:
        """One whose gap rounding could explain counts only if it `is_needed`: moving the limits did not help."""
        found = verify_certificate(self._problem, y)
        if found is None or not (found.is_beyond_rounding or is_needed):
            return False
        return self._keep(statuses.infeasible(self._problem, self._monitor.blocks, found.y), algorithm)

    def allow(self, reach: float) -> bool:
        """From now on, points count up to this distance. Returns whether the far one is then accepted."""
        assert self.far is not None
        (candidate, _, algorithm), self._reach = self.far, reach
        return self.accepts(replace(candidate, stop=Stop.CONVERGED), algorithm)

    def conclude(self, start: Point | None, pause: Pause | None, attempt: object, workspace: Workspace) -> Solution:
        """The best candidate. The workspace gets the point from which the next solve should start."""
        if self._best is None or self._best.status in _UNSETTLED:
            if self._monitor.limit():
                return self._pause(start or self._problem.origin(), pause, attempt, workspace)
            if pause is not None:
                self.accepts(Candidate(Stop.STALLED, *pause.best), "presolve")
            if self._best is None:
                self.accepts(Candidate(Stop.STALLED, *self._problem.origin()), "presolve")
            start = None  # It may be the cause of the failure.
        best = self._best
        assert best is not None
        point = (best.x, best.y) if best.status in statuses.SOLVED else start
        workspace.last, workspace.progress = point and (self._problem, point, None), None
        return best

    def _pause(self, start: Point, before: Pause | None, attempt: object, workspace: Workspace) -> Solution:
        """The start competes too, as does the answer of a paused solve. The next solve starts at the last point."""
        problem, last = self._problem, self._last
        for x, y in [start, before.best] if before else [start]:
            self.accepts(Candidate(Stop.STALLED, np.clip(x, problem.lower, problem.upper), y), "presolve")
        best = self._best
        assert best is not None
        if best.status is Status.numerical_error or self.far:  # Relative residuals then tell no points apart.
            best = self._most_feasible or best
        if best.status in _UNSETTLED:
            best.status, best.message = statuses.at_limit(self._monitor)
        point = (last.x, last.y) if last and last.has_point else start
        workspace.last = problem, point, Pause(attempt, (best.x, best.y))
        return best

    def _accepts_inexact(self, candidate: Candidate, checked: Residuals, algorithm: str) -> bool:
        tolerance, certificate = self._monitor.settings.tolerance, candidate.certificate
        error = checked.error(tolerance)
        is_converged = candidate.stop is Stop.CONVERGED
        is_shifted = is_converged and certificate is not None
        is_too_far = is_shifted and error > 1 and not statuses.is_nearly_feasible(checked)
        if is_too_far and certificate is not None and self.accepts_certificate(certificate, algorithm, True):
            return True

        rounded = None if certificate is None else name_rows(self._monitor.blocks, certificate)
        status, message = statuses.of_point(checked, tolerance, rounded)
        is_far = checked.distance > max(self._reach, 1)
        if is_far and status is _OPTIMAL:
            status, message, error = Status.inaccurate, statuses.FAR, math.inf
        had_passed = self._best is not None and self._best.status is _OPTIMAL
        found = self._last = _solution(self._problem, candidate, checked, status, message, algorithm)
        violation = found.primal_residual if is_far or checked.primal(tolerance) > 1 else 0
        if (merit := (violation, found.objective)) < self._merit:
            self._merit, self._most_feasible = merit, found
        if (rank := (_RANK[status], not is_shifted, error)) < self._rank:
            self._rank, self._best = rank, found
            self.far = (candidate, checked, algorithm) if is_far else None
        if is_far:
            return self.far is not None and message is statuses.FAR and not self._reach
        if status is _OPTIMAL or had_passed:  # A point that barely passes waits for one more, which may be exact.
            return is_converged or had_passed
        # If the limits were shifted, or the tolerance is below rounding, no other point would do better.
        is_final = is_shifted or (is_converged and checked.error(tolerance.attainable()) <= 1)
        return is_final and status is Status.inaccurate

    def _exact_fit(self, candidate: Candidate, checked: Residuals) -> tuple[Candidate, Residuals]:
        """If the objective is a sum of squares that has all but vanished, its variables and y are rounding error.

        No relative test can pass on those. This puts zeros in their place, if the point then passes.
        """
        problem, x = self._problem, candidate.x
        if problem.hessian_entries or problem.soft is not None or not problem.linear:
            return candidate, checked
        curvature, least = problem.P.diagonal, INACCURATE * norm(x)
        if not 0 < checked.objective <= float(curvature.max()) * least * least:
            return candidate, checked
        origin, zeros = problem.origin()
        fit = Candidate(candidate.stop, np.where(curvature > 0, origin, x), zeros, candidate.certificate)
        fit_checked, tolerance = residuals(problem, fit.x, zeros), self._monitor.settings.tolerance
        is_better = fit_checked.error(tolerance) <= min(max(checked.error(tolerance), WELL_WITHIN), 1)
        return (fit, fit_checked) if is_better else (candidate, checked)

    def _keep(self, proof: Solution | None, algorithm: str) -> bool:
        if proof is not None:
            self._best, self.far, proof.algorithm = proof, None, algorithm
        return proof is not None


def _solution(
    problem: Problem, candidate: Candidate, checked: Residuals, status: Status, message: str, algorithm: str
) -> Solution:
    return Solution(
        status, message, candidate.x, candidate.y, *checked.report(problem.b_norm), algorithm, candidate.linearisation
    )
