from enum import Enum

from ssnproj._stubs.problem import Problem
from ssnproj.base.arrays import Vector
from ssnproj.base.tolerances import Tolerance

ROUNDING: float
CANCELLED: float
SINGLE_PRECISION: float
WELL_WITHIN: float

class Stop(Enum):
    CONVERGED = 0
    STALLED = 1
    LIMIT = 2
    INFEASIBLE = 3
    UNBOUNDED = 4

def residuals(problem: Problem, x: Vector, y: Vector, /) -> Residuals: ...
def verify_certificate(problem: Problem, y: Vector, /) -> Farkas | None: ...
def weights_in(problem: Problem, y: Vector, /) -> Vector: ...
def name_certificate(problem: Problem, blocks: list[tuple[str, int]], y: Vector, /) -> str: ...
def find_certificate(problem: Problem, y: Vector, /) -> Farkas | None: ...

class Residuals:
    w: Vector
    objective: float
    penalty: float
    shift: float
    distance: float
    data_size: float
    def primal(self, tolerance: Tolerance, /) -> float: ...
    def dual(self, tolerance: Tolerance, /) -> float: ...
    def error(self, tolerance: Tolerance, /) -> float: ...
    def report(self, b_norm: float, /) -> tuple[Vector, float, float, float, float, float, float]:
        """w, the objective, the penalty, eta, the primal and the dual residual, and the gap."""

class Farkas:
    y: Vector
    magnitude: Vector
    violation: float
    is_beyond_rounding: bool
