from ssnproj._stubs.base import Clock, Matrix
from ssnproj.base.arrays import Indices, Vector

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
