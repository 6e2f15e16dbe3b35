"""The compiled loops. The headers in `cpp/` document them."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from .arrays import Indices, Vector

class TimeUp(Exception): ...

class Clock:
    def __init__(self, limit: float, poll: Callable[[], None] | None = None) -> None: ...

def norm(v: Vector, /) -> float: ...
def inverse_or_zero(v: Vector, /) -> Vector: ...

class Matrix:
    rows: int
    cols: int
    entries: int
    start: NDArray[np.int32]
    index: NDArray[np.int32]
    value: Vector
    @staticmethod
    def from_dense(dense: Vector, /) -> Matrix: ...
    @staticmethod
    def from_columns(rows: int, start: NDArray[np.int32], index: NDArray[np.int32], value: Vector, /) -> Matrix: ...
    @staticmethod
    def stack(blocks: Sequence[Matrix], /) -> Matrix: ...
    def is_finite(self) -> bool: ...
    def longest_column(self) -> int: ...
    def row_counts(self) -> Indices: ...
    def row_norms(self) -> Vector: ...
    def only_diagonal(self) -> Vector | None: ...
    def take_rows(self, kept: Indices, /) -> Matrix: ...
    def take_columns(self, kept: Indices, /) -> Matrix: ...
    def with_slacks(self, rows: Indices, /) -> Matrix: ...
    def transposed(self) -> Matrix: ...
    def equals(self, other: Matrix, /) -> bool: ...
    def times(self, x: Vector, power: int = 0) -> Vector: ...
    def transpose_times(self, y: Vector, power: int = 0) -> Vector: ...

class Dual:
    """The vectors are views, which follow the point as it moves. Only b may be written to."""

    b: Vector
    lower: Vector
    upper: Vector
    row_norm: Vector
    d: Vector
    y: Vector
    s: Vector
    x: Vector
    theta: Vector
    scale: Vector
    gradient: Vector
    residual: float
    def __init__(self, A: Matrix, row_norm: Vector, /) -> None: ...
    def limit(self, b: Vector, lower: Vector, upper: Vector, least_scale: float, /) -> None: ...
    def place(self, c: Vector, d: Vector, y: Vector, /) -> None: ...
    def refresh(self) -> None: ...
    def error(self, eps_abs: float, eps_rel: float, /) -> float: ...
    def aim(self, direction: Vector, /) -> float: ...
    def probe(self, step: float, /) -> tuple[float, float]: ...
    def exact_step(self) -> float: ...
    def move(self, step: float, /) -> None: ...
    def relax(self, by_row: Matrix, rows: Indices, /) -> None: ...
    def centre(self, h: Vector, q: Vector, base: Vector, kappa: float, centres: Vector, y: Vector, /) -> None: ...
    def recentre(self, h: Vector, q: Vector, base: Vector, kappa: float, /) -> None: ...
    def stationarity(self, h: Vector, q: Vector, base: Vector, /) -> tuple[float, float, float]: ...

class Barrier:
    y: Vector
    theta: Vector
    scale: Vector
    residual: float
    infeasibility: float
    mu: float
    products: float
    objective: float
    def __init__(
        self,
        A: Matrix,
        b: Vector,
        h: Vector,
        q: Vector,
        lower: Vector,
        upper: Vector,
        row_norm: Vector,
        least_scale: float,
        x: Vector,
        y: Vector,
        margin: Vector,
        mu: float,
        /,
    ) -> None: ...
    def linearise(self, damping: Vector, /) -> None: ...
    def rhs(self, target: float, second_order: bool, /) -> Vector: ...
    def direct(self, dy: Vector, /) -> tuple[float, float]: ...
    def mu_after(self, primal_step: float, dual_step: float, /) -> float: ...
    def move(self, primal_step: float, dual_step: float, /) -> None: ...
    def rounded(self, factor: float, /) -> Vector: ...

class Blas: ...

class Gram:
    def factor(self, theta: Vector, shift: Vector, tolerance: float, guard: float, clock: Clock, /) -> int: ...
    def solve(self, rhs: Vector, /) -> Vector: ...

class DenseGram(Gram):
    def __init__(self, A: Matrix, blas: Blas, /) -> None: ...

class SparseGram(Gram):
    flops: float
    def __init__(self, A: Matrix, pattern: Vector, border: Indices, blas: Blas, clock: Clock, /) -> None: ...

class CgResult:
    solution: Vector
    iterations: int
    converged: bool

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

class PivotRule:
    def __init__(
        self, monotone: bool, long_steps: bool, flat: float, rounding: float, doubt: float, budget: float
    ) -> None: ...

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
def price_table(
    table: Vector, sigma: float, y: Vector, kept: Indices, quota: int, floor: float, clock: Clock, /
) -> Priced: ...
def crossed_bounds(lower: Vector, upper: Vector, /) -> Indices: ...

class Residuals:
    w: Vector
    objective: float
    violation: float
    def __init__(
        self,
        A: Matrix,
        row_norm: Vector,
        low: Vector,
        high: Vector,
        lower: Vector,
        upper: Vector,
        px: Vector,
        q: Vector,
        x: Vector,
        y: Vector,
        least_x: float,
        least_gradient: float,
        /,
    ) -> None: ...
    def primal(self, eps_abs: float, eps_rel: float, /) -> float: ...
    def dual(self, eps_abs: float, eps_rel: float, excuse: float, /) -> float: ...
    def gap(self, eps_abs: float, eps_rel: float, /) -> float: ...
