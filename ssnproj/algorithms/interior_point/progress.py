"""What the barrier should do after a step."""

import math
from enum import Enum, auto

from ssnproj._kernels import InteriorPoint
from ssnproj.base.tolerances import ROUNDING
from ssnproj.linalg.kkt import KktSystem

NEAR = 1e-8  # The error at which the face is first tried.
SETTLED = 1e-4  # Or at this one, if the last step did not change the face.
NEARER = 100  # The gain that earns another try.
DEEP = 1e-10  # From here on, further steps may blur the face as much as they sharpen it.
FEASIBLE = 1e-9  # A residual that stalls below this is the linear solver's, and no sign of an empty set.
# Steps without halving the residual, before y is tried as a certificate, and before a diagnosis is asked for.
DOUBT, STUCK = 3, 21
RUNAWAY = 1e8  # The growth of x that suggests an objective without a minimum.
PATIENCE = 40  # Steps without a smaller error.
POOR = 10  # A linear solve with this many times the error that the step can bear calls for a remedy.
DAMPING = 100  # The cheap one: the rows' regularisation grows by this, so that pivots lose fewer digits.


class Advice(Enum):
    GO_ON = auto()
    TRY_FACE = auto()
    TRY_CERTIFICATE = auto()
    DIAGNOSE = auto()  # Given once.
    FINISH = auto()  # The face gets a last try.
    FAIL = auto()


class Watch:
    def __init__(self, system: KktSystem) -> None:
        self.damping = 1.0
        self._system = system
        self._tried = self._least_error = self._least_residual = math.inf
        self._idle_error = self._idle_residual = self._poor = 0
        self._has_diagnosed = False

    @property
    def is_deep(self) -> bool:
        return self._tried <= DEEP

    def advise(self, barrier: InteriorPoint) -> Advice:
        gap, residual = barrier.gap, barrier.infeasibility
        error = max(gap, residual, barrier.dual_infeasibility)
        if not math.isfinite(error):
            return Advice.FAIL
        self._count(error, residual, barrier.solve_error)
        if self._idle_error > (PATIENCE if gap > ROUNDING else DOUBT) or gap < ROUNDING**2:
            self._tried = 0
            return Advice.FINISH
        if error <= self._tried / NEARER and error <= (NEAR if barrier.changes else SETTLED):
            self._tried = error
            return Advice.TRY_FACE
        if not self._has_diagnosed and (self._idle_residual > STUCK or self._poor > DOUBT or barrier.growth > RUNAWAY):
            self._has_diagnosed = True
            return Advice.DIAGNOSE
        return Advice.TRY_CERTIFICATE if self._idle_residual and self._idle_residual % DOUBT == 0 else Advice.GO_ON

    def _count(self, error: float, residual: float, solve_error: float) -> None:
        """The steps since the error fell, since the residual halved, and since a linear solve was good."""
        self._idle_error += 1
        if error < self._least_error:
            self._least_error, self._idle_error = error, 0
        self._idle_residual += 1
        if residual < self._least_residual / 2 or residual <= FEASIBLE:
            self._least_residual, self._idle_residual = max(residual, FEASIBLE), 0
        if solve_error <= POOR:
            self._poor = 0
        elif self.damping == 1 and not self._system.is_precise:
            self.damping = DAMPING
        elif self._system.sharpen():
            self._poor, self.damping = 0, 1.0
        else:
            self._poor += 1
            self.damping = 1.0 if self._system.is_precise else DAMPING**2
