"""What an algorithm puts forward for the termination check."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ssnproj._kernels import Residuals, Stop, find_certificate
from ssnproj.base.arrays import Vector
from ssnproj.problem.form import Problem

__all__ = ["Candidate", "Stop", "infeasibility_from"]

_NOTHING = np.zeros(0)


@dataclass(slots=True)
class Candidate:
    stop: Stop
    x: Vector
    y: Vector
    certificate: Vector | None = None
    """A Farkas vector if the stop is INFEASIBLE, and a direction if it is UNBOUNDED.

    Beside a point, it is a Farkas vector that rounding explains, and the point is for limits moved to close its gap.
    """
    residuals: Residuals | None = None
    """Of x and y, if the algorithm has computed them on the problem that it was given."""
    linearisation: Any = None
    """What the algorithm leaves for derivatives, if anything."""

    @staticmethod
    def infeasible(certificate: Vector) -> "Candidate":
        return Candidate(Stop.INFEASIBLE, _NOTHING, _NOTHING, certificate)


def infeasibility_from(problem: Problem, y: Vector) -> Candidate | None:
    """A candidate if y, less its noise, is a Farkas vector with a gap that rounding cannot explain."""
    found = find_certificate(problem, y)
    return Candidate.infeasible(found.y) if found and found.is_beyond_rounding else None
