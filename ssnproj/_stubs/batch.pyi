from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ssnproj._stubs.active_set import DenseRule
from ssnproj._stubs.base import Clock
from ssnproj.base.arrays import Vector

def solve_batch(
    hessian: Vector,
    blocks: Sequence[Vector],
    are_small: bool,
    q: Vector,
    low: Vector,
    high: Vector,
    lower: Vector,
    upper: Vector,
    price: Vector | None,
    rule: DenseRule,
    threads: int,
    clock: Clock,
    x: Vector,
    y: Vector,
    w: Vector,
    end: NDArray[np.int8],
    record: bool,
) -> list[tuple[float, float, int, bytes]]: ...
def solve_on_faces(
    hessian: Vector,
    blocks: Sequence[Vector],
    are_small: bool,
    rank: NDArray[np.int8],
    force: Vector,
    given: Vector,
    threads: int,
    clock: Clock,
    move: Vector,
    response: Vector,
) -> None: ...
