from ssnproj._stubs.base import Clock, Matrix
from ssnproj._stubs.linalg import DenseGram, SparseGram
from ssnproj._stubs.problem import Problem
from ssnproj.base.arrays import Indices, Vector

def least_scale(problem: Problem, /) -> float: ...

class Dual:
    """The vectors are views, which follow the point as it moves. Only b and y may be written to."""

    b: Vector
    lower: Vector
    upper: Vector
    d: Vector
    y: Vector
    s: Vector
    x: Vector
    theta: Vector
    scale: Vector
    gradient: Vector
    residual: float
    relative_residual: float
    def __init__(self, A: Matrix, row_norm: Vector, /) -> None: ...
    def limit(self, b: Vector, lower: Vector, upper: Vector, least_scale: float, /) -> None: ...
    def place(self, c: Vector, d: Vector, y: Vector, /) -> None: ...
    def refresh(self) -> None: ...
    def has_drifted(self, h: Vector, rounding: float, /) -> bool: ...
    def error(self, eps_abs: float, eps_rel: float, small_rows: float, /) -> float: ...
    def aim(self, direction: Vector, /) -> float: ...
    def probe(self, step: float, /) -> tuple[float, float]: ...
    def exact_step(self) -> float: ...
    def move(self, step: float, /) -> None: ...
    def relax(self, by_row: Matrix, rows: Indices, /) -> None: ...
    def centre(self, h: Vector, q: Vector, base: Vector, kappa: float, centres: Vector, y: Vector, /) -> None: ...
    def recentre(self, h: Vector, q: Vector, base: Vector, kappa: float, /) -> None: ...
    def stationarity(self, h: Vector, q: Vector, base: Vector, /) -> tuple[float, float, float]: ...

class PivotRule:
    def __init__(self, monotone: bool, long_steps: bool, null_tolerance: float, budget: float) -> None: ...

class Corrected:
    pivots: int
    redundant: int
    complete: bool
    ray: Vector | None

def correct_by_components(dual: Dual, rule: PivotRule, clock: Clock, /) -> Corrected: ...
def correct_by_ldl(dual: Dual, gram: SparseGram, rule: PivotRule, clock: Clock, /) -> Corrected: ...
def correct_by_blocks(dual: Dual, gram: DenseGram, rule: PivotRule, clock: Clock, /) -> Corrected: ...

class Priced:
    columns: Indices
    violated: int

def price_columns(
    a: Matrix,
    c: Vector,
    d: Vector,
    lower: Vector,
    sigma: float,
    y: Vector,
    kept: Indices,
    quota: int,
    floor: float,
    clock: Clock,
    /,
) -> Priced: ...
