from typing import Any, overload

from ssnproj._stubs.base import Clock
from ssnproj._stubs.linalg import Kkt
from ssnproj._stubs.problem import Problem
from ssnproj._stubs.termination import Residuals, Stop
from ssnproj.base.arrays import Vector
from ssnproj.base.tolerances import Tolerance

ACTIVE_SET_STEP_BYTES: int

class ActiveSetSolver:
    def solve(
        self,
        problem: Problem,
        start: tuple[Vector, Vector] | None,
        most_variables: int,
        tolerance: Tolerance,
        max_steps: float,
        clock: Clock,
        trace: list[tuple[Vector, Vector]] | None,
        /,
    ) -> tuple[Stop, Vector | None, Any, Residuals | None, bytes]: ...

class PrimalDualActiveSet:
    changes: int
    misaligned: int
    violation: float
    solve_error: float
    residual: float
    @overload
    def __init__(self, problem: Problem, x: Vector, y: Vector, /) -> None: ...
    @overload
    def __init__(self, problem: Problem, /) -> None: ...
    def step(self, kkt: Kkt, refine: bool, regularisation: float, clock: Clock, /) -> None: ...
    def update_active_set(self, adds: bool, drops: bool, /) -> int: ...
    def copy(self) -> PrimalDualActiveSet: ...
    def pivot(self, kkt: Kkt, regularisation: float, clock: Clock, /) -> float: ...
    def point(self) -> tuple[Vector, Vector]: ...
    def derivative(
        self, kkt: Kkt, minus_dq: Vector, shift: Vector, regularisation: float, clock: Clock, /
    ) -> tuple[Vector, Vector]: ...
