"""What the interior-point method should do after a step."""

import math
from enum import Enum, auto

from ssnproj._kernels import InteriorPoint
from ssnproj.base.tolerances import ROUNDING
from ssnproj.linalg.kkt import KktSystem

POLISH_ERROR = 1e-8  # The error at which polishing is first tried.
EARLY_ERROR = 1e-4  # Or at this one, if the last step did not change the predicted active set.
REPOLISH_GAIN = 100  # Polishing is tried again when the error has fallen by this factor.
FINAL_ERROR = 1e-10  # From here on, further steps may blur the active set as much as they sharpen it.
FEASIBLE = 1e-9  # A residual that stalls below this is the linear solver's, and no sign of infeasibility.
# Steps without halving the primal residual, before y is tried as a certificate, and before the method gives up.
SHORT_STALL, LONG_STALL = 3, 21
DIVERGED = 1e8  # The growth of x that suggests an unbounded problem.
PATIENCE = 40  # Steps without a smaller error.
POOR_SOLVE = 10  # A KKT solve whose residual is this many times its tolerance calls for a remedy.
DAMPING = 100  # The cheap remedy: the dual regularisation grows by this, so that pivots lose fewer digits.


class Action(Enum):
    CONTINUE = auto()
    POLISH = auto()
    TRY_CERTIFICATE = auto()
    POLISH_AND_STOP = auto()
    STOP = auto()


class Progress:
    def __init__(self, system: KktSystem, is_patient: bool) -> None:
        self.damping = 1.0
        self._system, self._is_patient = system, is_patient
        self._polished = self._least_error = self._least_residual = math.inf
        self._error_stall = self._stall = self._poor = 0

    @property
    def is_final(self) -> bool:
        return self._polished <= FINAL_ERROR

    def next_action(self, method: InteriorPoint) -> Action:
        gap, residual = method.gap, method.primal_residual
        error = max(gap, residual, method.dual_residual)
        if not math.isfinite(error):
            return Action.STOP
        self._count(error, residual, method.solve_error)
        if self._error_stall > (PATIENCE if gap > ROUNDING else SHORT_STALL) or gap < ROUNDING**2:
            self._polished = 0
            return Action.POLISH_AND_STOP
        if error <= self._polished / REPOLISH_GAIN and error <= (POLISH_ERROR if method.changes else EARLY_ERROR):
            self._polished = error
            return Action.POLISH
        is_stuck = self._stall > LONG_STALL or self._poor > SHORT_STALL or method.growth > DIVERGED
        if is_stuck and not self._is_patient:
            return Action.STOP
        return Action.TRY_CERTIFICATE if self._stall and self._stall % SHORT_STALL == 0 else Action.CONTINUE

    def _count(self, error: float, residual: float, solve_error: float) -> None:
        """The steps since the error fell, since the residual halved, and since a linear solve was good."""
        self._error_stall += 1
        if error < self._least_error:
            self._least_error, self._error_stall = error, 0
        self._stall += 1
        if residual < self._least_residual / 2 or residual <= FEASIBLE:
            self._least_residual, self._stall = max(residual, FEASIBLE), 0
        if solve_error <= POOR_SOLVE:
            self._poor = 0
        elif self.damping == 1 and not self._system.is_precise:
            self.damping = DAMPING
        elif self._system.raise_precision():
            self._poor, self.damping = 0, 1.0
        else:
            self._poor += 1
