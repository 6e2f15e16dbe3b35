from ..arrays import Indices, Vector
from .base import Matrix

def least_scale(
    h: Vector, q: Vector, lower: Vector, upper: Vector, low: Vector, high: Vector, row_norm: Vector, fraction: float, /
) -> float: ...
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
    def primal(self, eps_abs: float, eps_rel: float, small_rows: float, /) -> float: ...
    def dual(self, eps_abs: float, eps_rel: float, excuse: float, /) -> float: ...
    def gap(self, eps_abs: float, eps_rel: float, /) -> float: ...
