from typing import overload

from ssnproj._stubs.base import Clock
from ssnproj._stubs.linalg import Kkt
from ssnproj._stubs.problem import Problem
from ssnproj.base.arrays import Vector

class InteriorPoint:
    primal_residual: float
    dual_residual: float
    gap: float
    row_violation: float
    step_size: float
    solve_error: float
    growth: float
    mu: float
    tau: float
    infeasibility: float
    start_quality: float
    changes: int
    @overload
    def __init__(self, problem: Problem, kkt: Kkt, clock: Clock, /) -> None: ...
    @overload
    def __init__(self, problem: Problem, kkt: Kkt, x: Vector, y: Vector, /) -> None: ...
    def find_step(self, kkt: Kkt, damping: float, clock: Clock, /) -> None: ...
    def take_step(self, kkt: Kkt, /) -> None: ...
    def snap_to_active_set(self, kkt: Kkt, /) -> tuple[Vector, Vector]: ...
    def farkas_vector(self, kkt: Kkt, clock: Clock, /) -> Vector: ...
    def iterate(self) -> tuple[Vector, Vector]: ...
