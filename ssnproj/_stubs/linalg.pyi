from ssnproj._stubs.base import Blas, Clock, Matrix
from ssnproj._stubs.problem import Problem
from ssnproj.base.arrays import Vector

def fill_reducing_order(A: Matrix, factorisations: int, clock: Clock, /) -> tuple[list[int], float, float]: ...

class Gram:
    def factor(self, theta: Vector, shift: Vector, tolerance: float, guard: float, clock: Clock, /) -> int: ...
    def solve(self, rhs: Vector, /) -> Vector: ...

class DenseGram(Gram):
    def __init__(self, A: Matrix, blas: Blas, /) -> None: ...

class SparseGram(Gram):
    flops: float
    def __init__(self, A: Matrix, pattern: Vector, blas: Blas, clock: Clock, /) -> None: ...

class CgResult:
    solution: Vector
    iterations: int
    converged: bool

def is_convex(P: Matrix, diagonal: Vector, slack: float, blas: Blas, clock: Clock, /) -> bool: ...
def conjugate_gradients(
    a: Matrix,
    theta: Vector,
    shift: Vector,
    rhs: Vector,
    unit: Vector,
    factors: Gram | None,
    tolerance: float,
    max_iterations: int,
    clock: Clock,
) -> CgResult: ...

class GraphSolver:
    def __init__(self, A: Matrix, /) -> None: ...
    def prepare(self, theta: Vector, shift: Vector, zero_pivot: float, /) -> int: ...
    def has_core(self) -> bool: ...
    def solve(self, rhs: Vector, unit: Vector, tolerance: float, max_iterations: int, clock: Clock, /) -> CgResult: ...

class Kkt:
    flops: float
    def adopt(self, problem: Problem, /) -> bool: ...

class DenseKkt(Kkt):
    def __init__(self, problem: Problem, on_variables: bool, blas: Blas, /) -> None: ...

class SparseKkt(Kkt):
    def __init__(self, problem: Problem, blas: Blas, clock: Clock, /) -> None: ...

class PreciseKkt(Kkt):
    def __init__(self, problem: Problem, clock: Clock, /) -> None: ...

class ConeKkt(Kkt):
    def __init__(self, problem: Problem, /) -> None: ...
    def rotated_matrix(self) -> Matrix: ...
    def use(self, back_end: Kkt, /) -> None: ...

class IterativeKkt(Kkt):
    def __init__(self, problem: Problem, factors: Kkt, /) -> None: ...

def natural_units(problem: Problem, /) -> Vector:
    """A typical diagonal entry of the KKT matrix for each variable and each row."""
