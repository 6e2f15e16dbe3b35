"""The set {Ax = b, x in K} as rows and bounds, and the way back from their multipliers to those of K."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._kernels import Matrix
from ..base.arrays import Indices, Vector
from ..base.errors import InputError
from ..base.names import name_rows
from ..base.qp import Softness
from ..sets import Box, GeneralizedBox, Orthant, Polyhedron, SimpleSet, Simplex
from .inputs import as_matrix, as_rows, as_vector, stack, to_scipy

Sets = SimpleSet | Sequence[SimpleSet] | None


class Part(NamedTuple):
    """What one set contributes: limits on rows, bounds on x, or for a simplex both."""

    name: str
    rows: tuple[Matrix, Vector, Vector] | None = None
    bounds: tuple[Vector, Vector] | None = None
    penalty: Vector | None = None


class Region:
    """Holds copies of the user's data, with the rows of A first and then those of each set in turn."""

    def __init__(self, A: Any, b: Any, K: Sets, n: int) -> None:
        self.is_list = isinstance(K, list | tuple)
        self._parts = [_part(member, n) for member in members(K)]
        names = [part.name for part in self._parts]
        named = [
            (part.name if names.count(part.name) == 1 else f"{part.name} in K[{k}]", part.rows)
            for k, part in enumerate(self._parts)
            if part.rows
        ]
        self.equalities = 0
        if equalities := as_rows(("A", "b"), A, b, n, finite=True):
            named.insert(0, ("A", (*equalities, equalities[1])))
            self.equalities = equalities[1].size

        self.matrix = stack([rows[0] for _, rows in named], n)
        self.low, self.high = (np.concatenate([np.zeros(0), *(rows[k] for _, rows in named)]) for k in (1, 2))
        self.blocks = [(name, rows[0].rows) for name, rows in named]
        is_simplex = np.repeat(
            [name.startswith("Simplex") for name, _ in named], [height for _, height in self.blocks] or 0
        )
        self.simplex_rows = np.flatnonzero(is_simplex)
        self.soft = self._soften()

        self.lower, self.upper = np.full(n, -np.inf), np.full(n, np.inf)
        for part in self._parts:
            if part.bounds:
                np.maximum(self.lower, part.bounds[0], out=self.lower)
                np.minimum(self.upper, part.bounds[1], out=self.upper)

    def _soften(self) -> Softness | None:
        """A row that may be violated for nothing loses its limits."""
        if all(part.penalty is None for part in self._parts):
            return None
        price = np.full(self.low.size, np.inf)
        first = self.equalities
        for part in self._parts:
            height = part.rows[0].rows if part.rows else 0
            price[first : first + height] = np.inf if part.penalty is None else part.penalty
            first += height
        is_free = price == 0
        self.low[is_free], self.high[is_free], price[is_free] = -np.inf, np.inf, np.inf
        return None if np.isinf(price).all() else Softness(price, price, np.zeros(price.size))

    def arguments(self) -> dict[str, Any]:
        """A, b and K, as a user could have given them."""
        sets = [set_of(part) for part in self._parts]
        m = self.equalities
        return {
            "A": to_scipy(self.matrix.take_rows(np.arange(m))),
            "b": self.low[:m],
            "K": as_given(sets, self.is_list),
        }

    def gave_way(self, y: Vector) -> str:
        """What to add to a message about the soft rows whose multipliers have reached their prices."""
        if self.soft is None:
            return ""
        rows = np.flatnonzero(np.abs(y) == self.soft.below)
        return f"; {name_rows(self.blocks, rows)} gave way" if rows.size else ""

    def multipliers(self, y: Vector, w: Vector) -> Any:
        """The w of each set, from the multipliers of all rows and all bounds."""
        shares = []
        first = self.equalities
        for part in self._parts:
            share = None
            if part.bounds and len(self._parts) == 1:
                share = w
            elif part.bounds:  # A bound's multiplier goes to the first set that has that bound.
                share = w * np.where(w < 0, part.bounds[0] == self.lower, part.bounds[1] == self.upper)
                w = w - share
            if part.rows:
                own = y[first : first + part.rows[0].rows]
                first += own.size
                share = 0 - own if share is None else share - part.rows[0].transpose_times(own)
            shares.append(share)
        if self.is_list:
            return tuple(shares)
        return shares[0] if shares else np.zeros(0)


def members(K: Sets) -> list[SimpleSet]:
    if K is None:
        return []
    sets: list[Any] = list(K) if isinstance(K, list | tuple) else [K]
    for member in sets:
        if not isinstance(member, SimpleSet):
            raise InputError(
                "K must be an Orthant(), Box, Simplex, GeneralizedBox or Polyhedron, or a list of these, not"
                f" {member if isinstance(member, type) else type(member).__name__}"
            )
    return sets


def as_given(sets: list[SimpleSet], is_list: bool) -> Sets:
    """The inverse of `members`."""
    if is_list:
        return sets
    return sets[0] if sets else None


def set_of(part: Part) -> SimpleSet:
    if part.rows is None:
        assert part.bounds is not None
        return Orthant() if part.name == "Orthant" else Box(*part.bounds)
    matrix, low, high = part.rows
    if part.name == "Simplex":
        return Simplex(low, matrix.row_counts())
    if part.name == "G":
        return Polyhedron(to_scipy(matrix), low, part.penalty)
    return GeneralizedBox(to_scipy(matrix), low, high, part.penalty)


def simplex_blocks(sizes: Any, n: int) -> Indices:
    """The simplex that each variable belongs to."""
    sizes = as_vector("Simplex.sizes", n if sizes is None else sizes)
    if (sizes < 1).any() or (sizes % 1).any() or sizes.sum() != n:
        raise InputError(f"Simplex.sizes must be positive whole numbers that add up to {n}")
    return np.repeat(np.arange(sizes.size), sizes.astype(np.int64))


def _penalty(member: GeneralizedBox | Polyhedron, size: int) -> Vector | None:
    if member.penalty is None:
        return None
    name = f"{type(member).__name__}.penalty"
    penalty = as_vector(name, member.penalty, size, finite=False, fill=True).copy()
    if (penalty < 0).any():
        raise InputError(f"{name}[{penalty.argmin()}] is {penalty.min()}, but a penalty cannot be negative")
    return penalty


def _part(member: SimpleSet, n: int) -> Part:
    def limits(lower: Any, upper: Any, size: int) -> tuple[Vector, Vector]:
        name = type(member).__name__
        return (
            as_vector(f"{name}.lower", -np.inf if lower is None else lower, size, finite=False, fill=True).copy(),
            as_vector(f"{name}.upper", np.inf if upper is None else upper, size, finite=False, fill=True).copy(),
        )

    match member:
        case Orthant():
            return Part("Orthant", bounds=(np.zeros(n), np.full(n, np.inf)))
        case Box(lower, upper):
            return Part("Box", bounds=limits(lower, upper, n))
        case GeneralizedBox(B, lower, upper):
            B = as_matrix("B", B, n)
            return Part("B", rows=(B, *limits(lower, upper, B.rows)), penalty=_penalty(member, B.rows))
        case Polyhedron(G, g):
            G = as_matrix("G", G, n)
            g = as_vector("g", g, G.rows, finite=False, fill=True).copy()
            return Part("G", rows=(G, g, np.full(G.rows, np.inf)), penalty=_penalty(member, G.rows))
        case Simplex(total, sizes):
            block = simplex_blocks(sizes, n).astype(np.int32)
            totals = as_vector("Simplex.total", total, int(block[-1]) + 1, fill=True).copy()
            sums = Matrix.from_columns(totals.size, np.arange(n + 1, dtype=np.int32), block, np.ones(n))
            return Part("Simplex", (sums, totals, totals), (np.zeros(n), np.full(n, np.inf)))
