"""The simple sets that K is made of. A list of them is their intersection."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

Limit = ArrayLike | Sequence[float | None] | None


@dataclass(frozen=True)
class Orthant:
    """x >= 0."""


@dataclass(frozen=True, eq=False)
class Box:
    """lower <= x <= upper. Each is a scalar or a vector, in which None or infinity is no limit."""

    lower: Limit
    upper: Limit


@dataclass(frozen=True, eq=False)
class Simplex:
    """x >= 0 with sum(x) = total, or that on each of the consecutive blocks of the given sizes.

    `total` is a scalar, or has an entry for each block.
    """

    total: ArrayLike = 1.0
    sizes: ArrayLike | None = None


@dataclass(frozen=True, eq=False)
class GeneralizedBox:
    """lower <= Bx <= upper, for a dense or sparse B.

    With a `penalty` the rows are soft: a violation v adds penalty * v to the objective. It is a scalar or a vector, and
    infinity is hard.
    """

    B: Any
    lower: Limit
    upper: Limit
    penalty: ArrayLike | None = None


@dataclass(frozen=True, eq=False)
class Polyhedron:
    """Gx >= g, as in the paper. Note that qpsolvers has Gx <= h. `penalty` is as for a GeneralizedBox."""

    G: Any
    g: Limit
    penalty: ArrayLike | None = None


@dataclass(frozen=True, eq=False)
class Ball:
    """(x - center)' metric (x - center) <= radius^2.

    The centre is the origin by default. The metric is dense or sparse, positive semidefinite, and by default I.
    """

    radius: float
    center: ArrayLike | None = None
    metric: Any = None


SimpleSet = Orthant | Box | Simplex | GeneralizedBox | Polyhedron | Ball
