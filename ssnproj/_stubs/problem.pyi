from typing import Any

from ssnproj._stubs.base import Matrix
from ssnproj.base.arrays import Indices, Mask, Vector
from ssnproj.problem.form import SoftRows

class Hessian:
    @property
    def diagonal(self) -> Vector: ...
    @property
    def matrix(self) -> Matrix | None:
        """The whole of P, unless it is diagonal."""
    def __init__(self, diagonal: Vector, matrix: Matrix | None = None) -> None: ...
    def times(self, x: Vector, /) -> Vector: ...
    def take(self, kept: Indices, /) -> Hessian: ...
    def equals(self, other: Hessian, /) -> bool: ...

class Problem:
    """The standard form of `problem/form.py`. Its attributes are read-only, and nobody may write to its arrays."""

    P: Hessian
    q: Vector
    A: Matrix
    low: Vector
    high: Vector
    lower: Vector
    upper: Vector
    soft: SoftRows | None
    cones: tuple[int, ...]
    """The sizes of the second-order cones, which are the last rows."""
    is_convex: bool
    """False if P is not known to be semidefinite. Only `driver.py` takes such a problem."""

    pattern_stamp: int
    """Two problems share it only if A and P have their entries in the same places."""
    value_stamp: int
    """Two share it only if they differ in no more than q and the values of finite limits and penalties."""

    n: int
    m: int
    linear_rows: int
    """Those before the cones."""
    entries: int
    hessian_entries: int
    """Zero if P is diagonal."""
    equalities: int
    fixed: int
    linear: int
    """The variables without curvature."""
    has_linear_cost: bool
    """Whether one of those has a cost."""
    has_compliance: bool
    is_trivial: bool
    """Whether it has crossed limits, or no variables."""
    b_norm: float
    q_norm: float

    def __init__(
        self,
        P: Hessian,
        q: Vector,
        A: Matrix,
        low: Vector,
        high: Vector,
        lower: Vector,
        upper: Vector,
        soft: SoftRows | None = None,
        is_convex: bool = True,
        cones: tuple[int, ...] = (),
    ) -> None: ...
    def replace(self, **changes: Any) -> Problem: ...
    def after(self, previous: Problem, /) -> Problem:
        """A new problem has stamps of its own. This copy has those of `previous`, and its matrices, where they fit."""
    def origin(self) -> tuple[Vector, Vector]:
        """The x within the bounds that is nearest to zero, and y = 0."""

class Lengths:
    squares: float
    longest: int
    singletons: int
    @staticmethod
    def of_columns(A: Matrix, /) -> Lengths: ...
    @staticmethod
    def of_rows(A: Matrix, /) -> Lengths: ...

class ArrayReader:
    def __init__(self, by_columns: tuple[type, ...], by_rows: tuple[type, ...], /) -> None: ...
    def is_vector(self, value: object, size: int, finite: bool, /) -> bool: ...
    def replacement(self, value: object, old: object, finite: bool, /) -> Vector | None: ...
    def matrix(self, value: object, cols: int, /) -> Matrix | None: ...
    def hessian(self, value: object, n: int, /) -> Hessian | None: ...
    def problem(
        self, P: object, q: object, G: object, h: object, A: object, b: object, lb: object, ub: object, /
    ) -> Problem | None: ...

def negated(y: Vector, begin: int = 0, end: int = ...) -> Vector: ...
def ranges(indices: Indices, most: int = ...) -> str: ...

LEADING: int

def name_row(blocks: list[tuple[str, int]], row: int, /) -> str: ...
def name_rows(blocks: list[tuple[str, int]], y: Vector | Mask | Indices, /) -> str: ...
