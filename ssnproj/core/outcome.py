"""What a solve of the standard form returns."""

from dataclasses import dataclass
from enum import Enum, auto

from ..arrays import Vector
from .dual.linearisation import Linearisation


class Stop(Enum):
    """Why a loop ended."""

    CONVERGED = auto()
    RAY = auto()  # The dual function falls for ever along a direction, so the set is empty.
    STALLED = auto()  # Out of progress, or out of the steps that the caller allowed.
    LIMIT = auto()  # The user's limit on steps or time.


@dataclass
class Outcome:
    stop: Stop
    x: Vector
    y: Vector
    ray: Vector | None = None
    """A Farkas vector. Unless the stop is RAY, rounding can explain it, and b was moved to close its gap."""
    linearisation: Linearisation | None = None
