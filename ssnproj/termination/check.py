"""The termination check: gives each candidate a status on the original problem, and keeps the best."""

import math

import numpy as np

from ssnproj._kernels import Residuals, norm, residuals, verify_certificate
from ssnproj.base.arrays import Vector
from ssnproj.base.tolerances import INACCURATE, WELL_WITHIN
from ssnproj.monitor.monitor import Monitor
from ssnproj.problem.form import Problem
from ssnproj.problem.names import name_rows
from ssnproj.status import Status
from ssnproj.termination import statuses
from ssnproj.termination.candidate import Candidate, Stop
from ssnproj.termination.solution import Solution
from ssnproj.workspace import Workspace

# Looking a member up is slow.
_CONVERGED, _INFEASIBLE, _UNBOUNDED, _OPTIMAL = Stop.CONVERGED, Stop.INFEASIBLE, Stop.UNBOUNDED, Status.optimal
_RANK = {status: rank for rank, status in enumerate(Status)}
_UNSETTLED = Status.inaccurate, Status.numerical_error


class TerminationCheck:
    _best: Solution | None = None
    _rank = len(_RANK), True, math.inf  # Of the best point: by status, then shifted limits first, then by error.

    def __init__(self, problem: Problem, monitor: Monitor) -> None:
        self._problem, self._monitor = problem, monitor

    def accepts(self, candidate: Candidate, algorithm: str) -> bool:
        """Whether the solve should end, because no later candidate would be better."""
        stop, certificate = candidate.stop, candidate.certificate
        if certificate is not None and stop is _INFEASIBLE:
            return self.accepts_certificate(certificate, algorithm)
        if certificate is not None and stop is _UNBOUNDED:
            return self._keep(statuses.unbounded(self._problem, certificate), algorithm)
        return self._accepts_point(candidate, algorithm)

    def accepts_certificate(self, y: Vector, algorithm: str, is_needed: bool = False) -> bool:
        """One whose gap rounding could explain counts only if it `is_needed`: moving the limits did not help."""
        found = verify_certificate(self._problem, y)
        if found is None or not (found.is_beyond_rounding or is_needed):
            return False
        return self._keep(statuses.infeasible(self._problem, self._monitor.blocks, found.y), algorithm)

    def conclude(self, workspace: Workspace) -> Solution:
        """The best candidate. If it is no answer and a limit was reached, that is its status."""
        if self._best is None:
            self._accepts_point(Candidate(Stop.STALLED, *self._problem.origin()), "presolve")
        assert self._best is not None
        if self._best.status in _UNSETTLED and self._monitor.limit():
            self._best.status, self._best.message = statuses.at_limit(self._monitor)
        if self._best.status in statuses.SOLVED:
            workspace.remember(self._problem, self._best.x, self._best.y)
        return self._best

    def _accepts_point(self, candidate: Candidate, algorithm: str) -> bool:
        problem, tolerance = self._problem, self._monitor.settings.tolerance
        x, y, certificate = candidate.x, candidate.y, candidate.certificate
        checked = candidate.residuals or residuals(problem, x, y)
        error = checked.error(tolerance)
        if problem.linear and (fit := self._exact_fit(x, checked, error)):
            x, y, checked, error = fit
        is_converged = candidate.stop is _CONVERGED
        is_shifted = is_converged and certificate is not None
        is_too_far = is_shifted and error > 1 and not statuses.is_nearly_feasible(checked)
        if is_too_far and certificate is not None and self.accepts_certificate(certificate, algorithm, True):
            return True

        rounded = None if certificate is None else name_rows(self._monitor.blocks, certificate)
        status, message = statuses.of_point(checked, tolerance, rounded, error)
        had_passed = self._best is not None and self._best.status is _OPTIMAL
        if (rank := (_RANK[status], not is_shifted, error)) < self._rank:
            self._rank, self._best = rank, Solution.at(x, y, checked, status, message, problem.b_norm)
            self._best.algorithm = algorithm
            if x is candidate.x:
                self._best.linearisation = candidate.linearisation
        if status is _OPTIMAL:  # A point that barely passes is kept, and the next that passes decides.
            return is_converged or had_passed or error <= WELL_WITHIN
        # If the limits were shifted, or the tolerance is below rounding, no other point would do better.
        is_final = is_shifted or (is_converged and checked.error(tolerance.attainable()) <= 1)
        return is_final and status is Status.inaccurate

    def _exact_fit(self, x: Vector, checked: Residuals, error: float) -> tuple[Vector, Vector, Residuals, float] | None:
        """If the objective is a sum of squares that has all but vanished, its variables and y are rounding error.

        No relative test can pass on those. This gives the point with zeros in their place, if that does no worse.
        """
        problem = self._problem
        if problem.q_norm or problem.hessian_entries or problem.soft is not None:
            return None
        curvature = problem.P.diagonal
        if not 0 < checked.objective <= float(curvature.max()) * (least := INACCURATE * norm(x)) * least:
            return None
        origin, zeros = problem.origin()
        fit = np.where(curvature > 0, origin, x)
        checked = residuals(problem, fit, zeros)
        fit_error = checked.error(self._monitor.settings.tolerance)
        return (fit, zeros, checked, fit_error) if fit_error <= min(max(error, WELL_WITHIN), 1) else None

    def _keep(self, proof: Solution | None, algorithm: str) -> bool:
        if proof is not None:
            self._best, proof.algorithm = proof, algorithm
        return proof is not None
