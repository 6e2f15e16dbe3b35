"""When a run of the Newton loop is over."""

import math

from ssnproj._kernels import Dual
from ssnproj.base.tolerances import Tolerance
from ssnproj.termination.candidate import Stop

PATIENCE = 1000  # Steps without halving the residual. The plain iteration needs hundreds on transport.


class Progress:
    def __init__(self, tolerance: Tolerance, steps: float = math.inf, exact: bool = True) -> None:
        """With `exact`, the loop goes on past the tolerance for as long as each step halves the error."""
        self.tolerance = tolerance.attainable()
        self.steps = steps
        self.aim = tolerance.aim() if exact else tolerance
        self.restart()

    def restart(self) -> None:
        """For a changed problem. The steps that are left stay as they are."""
        self._best = math.inf
        self._stalled = 0

    def acceptable(self, dual: Dual) -> bool:
        return dual.error(*self.tolerance) <= 1

    def stop(self, dual: Dual) -> Stop | None:
        """None if the loop should take another step."""
        error = dual.error(*self.aim)
        if error <= 1:
            return Stop.CONVERGED
        is_halved = error < self._best / 2
        if (not is_halved or self.steps <= 0) and self.acceptable(dual):
            return Stop.CONVERGED
        self._best, self._stalled = (error, 0) if is_halved else (self._best, self._stalled + 1)
        if self.steps <= 0 or self._stalled > PATIENCE or math.isnan(error):
            return Stop.STALLED
        self.steps -= 1
        return None
