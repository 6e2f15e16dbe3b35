from enum import Enum
from typing import Any

from ssnproj._stubs.base import ArrayReader, Clock, Program
from ssnproj._stubs.termination import Residuals
from ssnproj.base.arrays import Vector
from ssnproj.base.tolerances import Tolerance

def suits_dense_engine(n: int, rows: int, inequalities: int, entries: float, /) -> bool: ...

class DenseEnd(Enum):
    OPTIMAL = 0
    EMPTY = 1
    LIMIT = 2
    UNUSUAL = 3

class DenseRule:
    def __init__(self, tolerance: Tolerance, cancelled: float, nearly_feasible: float, max_steps: float) -> None: ...

class ArrayDoor:
    def __init__(self, reader: ArrayReader, rule: DenseRule, time_limit: float, /) -> None: ...
    def solve(
        self, P: Any, q: Any, G: Any, h: Any, A: Any, b: Any, lb: Any, ub: Any
    ) -> tuple[Vector, Vector, Vector, Vector, float, float, int, bytes, float] | None: ...

class Condensed:
    residuals: Residuals | None
    steps: bytes
    def solve(
        self,
        program: Program,
        rule: DenseRule,
        start: tuple[Vector, Vector] | None,
        resumes: bool,
        clock: Clock | None,
        seconds: float,
    ) -> DenseEnd: ...
    def answer(self) -> tuple[Vector, Vector, Vector, float, float, float, bytes]: ...
    def point(self) -> tuple[Vector, Vector]: ...
