from ..arrays import Vector
from .base import Blas, Clock, Program

class Kkt:
    flops: float
    solve_flops: float

class DenseKkt(Kkt):
    def __init__(self, program: Program, on_variables: bool, blas: Blas, /) -> None: ...

class SparseKkt(Kkt):
    def __init__(self, program: Program, blas: Blas, clock: Clock, /) -> None: ...

class PreciseKkt(Kkt):
    def __init__(self, program: Program, clock: Clock, /) -> None: ...

class Faces:
    changes: int
    violation: float
    solve_error: float
    residual: float
    def __init__(self, program: Program, x: Vector, y: Vector, /) -> None: ...
    def release(self) -> None: ...
    def look(self, kkt: Kkt, /) -> None: ...
    def step(self, kkt: Kkt, careful: bool, regularisation: float, clock: Clock, /) -> None: ...
    def point(self) -> tuple[Vector, Vector]: ...
    def derivative(
        self, kkt: Kkt, force: Vector, shift: Vector, regularisation: float, clock: Clock, /
    ) -> tuple[Vector, Vector]: ...

class Barrier:
    infeasibility: float
    dual_infeasibility: float
    gap: float
    residual: float
    step_size: float
    solve_error: float
    growth: float
    changes: int
    pairs: int
    def __init__(self, program: Program, kkt: Kkt, clock: Clock, /) -> None: ...
    def step(self, kkt: Kkt, clock: Clock, /) -> None: ...
    def rounded(self) -> tuple[Vector, Vector]: ...
    def multipliers(self) -> Vector: ...
