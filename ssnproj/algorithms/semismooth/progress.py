"""When a run of the Newton loop is over."""

import math

from ssnproj._kernels import Dual
from ssnproj.base.tolerances import Tolerance
from ssnproj.termination.candidate import Stop

PATIENCE = 1000  # Steps without halving the residual. The plain iteration needs hundreds on transport.
QUICK = 100  # A step within the tolerance must gain this factor to earn another.


class Progress:
    def __init__(self, tolerance: Tolerance, steps: float = math.inf, exact: bool = True) -> None:
        """With `exact`, the loop goes on past the tolerance for as long as that is quick."""
        self.tolerance = tolerance.attainable()
        self.steps = steps
        self.aim = tolerance.aim() if exact else tolerance
        self.restart()

    def restart(self) -> None:
        """For a changed problem. The steps that are left stay as they are."""
        self._best = math.inf
        self._idle = 0

    def acceptable(self, dual: Dual) -> bool:
        return dual.error(*self.tolerance) <= 1

    def stop(self, dual: Dual) -> Stop | None:
        """None if the loop should take another step."""
        error = dual.error(*self.aim)
        if error <= 1:
            return Stop.CONVERGED
        if (error > self._best / QUICK or self.steps <= 0) and self.acceptable(dual):
            return Stop.CONVERGED
        self._best, self._idle = (error, 0) if error < self._best / 2 else (self._best, self._idle + 1)
        if self.steps <= 0 or self._idle > PATIENCE or math.isnan(error):
            return Stop.STALLED
        self.steps -= 1
        return None
