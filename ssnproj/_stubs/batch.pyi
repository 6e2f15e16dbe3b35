from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ssnproj._stubs.base import Clock
from ssnproj.base.arrays import Vector
from ssnproj.base.tolerances import Tolerance

def solve_batch(
    hessian: Vector,
    blocks: Sequence[Vector],
    are_small: bool,
    q: Vector,
    low: Vector,
    high: Vector,
    lower: Vector,
    upper: Vector,
    penalty: Vector | None,
    tolerance: Tolerance,
    max_steps: float,
    threads: int,
    clock: Clock,
    x: Vector,
    y: Vector,
    w: Vector,
    end: NDArray[np.int8],
) -> None: ...
def solve_on_active_sets(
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
