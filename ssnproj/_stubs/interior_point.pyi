from typing import overload

from ssnproj._stubs.base import Blas, Clock, Matrix, Program
from ssnproj.base.arrays import Vector

class Outline:
    variables: int
    rows: int
    entries: int
    curvature_entries: int
    equalities: int
    fixed: int
    flat: int
    has_flat_cost: bool
    has_compliance: bool
    is_crossed: bool
    least_curvature: float
    most_curvature: float
    b_norm: float
    q_norm: float
    def __init__(self, program: Program, /) -> None: ...

class Lengths:
    squares: float
    longest: int
    single: int
    @staticmethod
    def of_columns(A: Matrix, /) -> Lengths: ...
    @staticmethod
    def of_rows(A: Matrix, /) -> Lengths: ...

class Kkt:
    flops: float
    def adopt(self, program: Program, /) -> bool: ...

class DenseKkt(Kkt):
    def __init__(self, program: Program, on_variables: bool, blas: Blas, /) -> None: ...

class SparseKkt(Kkt):
    def __init__(self, program: Program, blas: Blas, clock: Clock, earlier: SparseKkt | None, /) -> None: ...

class PreciseKkt(Kkt):
    def __init__(self, program: Program, clock: Clock, /) -> None: ...

class IterativeKkt(Kkt):
    def __init__(self, program: Program, factors: Kkt, /) -> None: ...

class PrimalDualActiveSet:
    changes: int
    violation: float
    solve_error: float
    residual: float
    @overload
    def __init__(self, program: Program, x: Vector, y: Vector, /) -> None: ...
    @overload
    def __init__(self, program: Program, kkt: Kkt, /) -> None: ...
    def step(self, kkt: Kkt, careful: bool, regularisation: float, clock: Clock, /) -> None: ...
    def walk(self, kkt: Kkt, regularisation: float, clock: Clock, /) -> float: ...
    def drawn_in(self, kkt: Kkt, clock: Clock, /) -> tuple[Vector, Vector] | None: ...
    def point(self) -> tuple[Vector, Vector]: ...
    def derivative(
        self, kkt: Kkt, force: Vector, shift: Vector, regularisation: float, clock: Clock, /
    ) -> tuple[Vector, Vector]: ...

class InteriorPoint:
    infeasibility: float
    dual_infeasibility: float
    gap: float
    residual: float
    step_size: float
    solve_error: float
    growth: float
    warmth: float
    changes: int
    @overload
    def __init__(self, program: Program, kkt: Kkt, clock: Clock, /) -> None: ...
    @overload
    def __init__(self, program: Program, kkt: Kkt, x: Vector, y: Vector, /) -> None: ...
    def step(self, kkt: Kkt, damping: float, clock: Clock, /) -> None: ...
    def rounded(self, kkt: Kkt, /) -> tuple[Vector, Vector]: ...
    def multipliers(self) -> Vector: ...
