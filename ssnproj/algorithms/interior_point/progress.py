"""What the interior-point method should do after a step."""

import math
from enum import Enum, auto

from ssnproj._kernels import InteriorPoint
from ssnproj.base.tolerances import ROUNDING
from ssnproj.linalg.kkt import KktSystem

NEAR = 1e-8  # The error at which polishing is first tried.
SETTLED = 1e-4  # Or at this one, if the last step did not change the predicted active set.
NEARER = 100  # The gain that earns another try.
DEEP = 1e-10  # From here on, further steps may blur the active set as much as they sharpen it.
FEASIBLE = 1e-9  # A residual that stalls below this is the linear solver's, and no sign of infeasibility.
# Steps without halving the primal residual, before y is tried as a certificate, and before the method gives up.
DOUBT, STUCK = 3, 21
DIVERGED = 1e8  # The growth of x that suggests an unbounded problem.
PATIENCE = 40  # Steps without a smaller error.
POOR = 10  # A linear solve with this many times the error that the step can bear calls for more precision.


class Action(Enum):
    GO_ON = auto()
    POLISH = auto()
    TRY_CERTIFICATE = auto()
    POLISH_AND_STOP = auto()
    STOP = auto()


class Progress:
    def __init__(self, system: KktSystem, is_patient: bool) -> None:
        self._system, self._is_patient = system, is_patient
        self._polished = self._least_error = self._least_residual = math.inf
        self._idle_error = self._idle_residual = self._poor = 0

    @property
    def is_deep(self) -> bool:
        return self._polished <= DEEP

    def next_action(self, method: InteriorPoint) -> Action:
        gap, residual = method.gap, method.infeasibility
        error = max(gap, residual, method.dual_infeasibility)
        if not math.isfinite(error):
            return Action.STOP
        self._count(error, residual, method.solve_error)
        if self._idle_error > (PATIENCE if gap > ROUNDING else DOUBT) or gap < ROUNDING**2:
            self._polished = 0
            return Action.POLISH_AND_STOP
        if error <= self._polished / NEARER and error <= (NEAR if method.changes else SETTLED):
            self._polished = error
            return Action.POLISH
        if not self._is_patient and (self._idle_residual > STUCK or self._poor > DOUBT or method.growth > DIVERGED):
            return Action.STOP
        return Action.TRY_CERTIFICATE if self._idle_residual and self._idle_residual % DOUBT == 0 else Action.GO_ON

    def _count(self, error: float, residual: float, solve_error: float) -> None:
        """The steps since the error fell, since the residual halved, and since a linear solve was good."""
        self._idle_error += 1
        if error < self._least_error:
            self._least_error, self._idle_error = error, 0
        self._idle_residual += 1
        if residual < self._least_residual / 2 or residual <= FEASIBLE:
            self._least_residual, self._idle_residual = max(residual, FEASIBLE), 0
        self._poor = 0 if solve_error <= POOR or self._system.raise_precision() else self._poor + 1
