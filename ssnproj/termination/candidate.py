"""What a route offers as an answer."""

from dataclasses import dataclass
from enum import Enum, auto

from ssnproj._kernels import Residuals
from ssnproj.algorithms.semismooth.linearisation import Linearisation
from ssnproj.base.arrays import Vector

Point = tuple[Vector, Vector]
"""x and y."""


class Stop(Enum):
    """Why a loop ended, or paused."""

    CONVERGED = auto()  # The point is as exact as this route can make it.
    RAY = auto()  # The dual function falls for ever along a direction, so the set is empty.
    STALLED = auto()  # Out of progress, or out of the steps that the caller allowed.
    LIMIT = auto()  # The user's limit on steps or time.
    SUSPECT = auto()  # The barrier behaves as if there were no solution.


@dataclass
class Outcome:
    stop: Stop
    x: Vector
    y: Vector
    ray: Vector | None = None
    """A Farkas vector. Unless the stop is RAY, rounding can explain it, and the limits were moved to close its gap."""
    linearisation: Linearisation | None = None
    residuals: Residuals | None = None
    """If the route has computed them."""
