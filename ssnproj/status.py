"""What a solve reports about itself."""

from enum import Enum
from typing import NamedTuple


class Status(str, Enum):
    """How a solve ended. Each member equals its name as a string."""

    optimal = "optimal"
    """The optimality conditions were checked on the caller's data, and hold to the tolerance."""
    inaccurate = "inaccurate"
    """They hold to 1e-8 but not to the tolerance, or the data is infeasible by rounding only."""
    infeasible = "infeasible"
    """The set is empty, and a verified certificate proves it."""
    unbounded = "unbounded"
    """The objective falls for ever along a verified direction."""
    iteration_limit = "iteration_limit"
    time_limit = "time_limit"
    numerical_error = "numerical_error"
    """Progress stopped short of the tolerance."""

    def __str__(self) -> str:
        return self.value


class Step(NamedTuple):
    """One Newton step."""

    iteration: int
    """Counts from 1, over all stages."""
    stage: str
    """The outer loop that took the step."""
    eta: float
    """The paper's residual |Ax - b| / (1 + |b|) after the step, on the stage's own problem."""
    step_size: float
    pivots: int
    """The pivots of the correction before the step."""
    regularized: bool
    """Whether the Newton matrix had to be regularised."""
    time: float
    """Seconds since the solve began."""
