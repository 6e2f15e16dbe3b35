"""What the arguments of `project` mean: from A, b, K and the metric to the standard form, and back.

`space.py` reads one problem with this, and `batch/reading.py` many. They differ only in how they hold an
array. Nothing here looks at a value, or uses what NumPy and PyTorch do not share, so gradients flow back through it.
"""

import functools
from abc import ABC, abstractmethod
from collections.abc import Sequence
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from ssnproj.base.arrays import Indices
from ssnproj.base.errors import InputError
from ssnproj.problem.inputs import as_vector, refuse_sets, without_none
from ssnproj.sets import Ball, Box, GeneralizedBox, Orthant, Polyhedron, SimpleSet, Simplex

Sets = SimpleSet | Sequence[SimpleSet] | None


class Part(NamedTuple):
    """What A or one set contributes: limits on rows, bounds on x, for a simplex both, or a ball."""

    name: str
    matrix: Any = None
    limits: tuple[Any, Any] | None = None
    bounds: tuple[Any, Any] | None = None
    penalty: Any = None
    ball: Any = None


class Limits(NamedTuple):
    """Of all rows and all variables. `penalty` is None if no set has a penalty, and else infinite for a hard row."""

    low: Any
    high: Any
    lower: Any
    upper: Any
    penalty: Any


class ArgumentReader(ABC):
    """The rows are those of A, and then those of each set in turn."""

    xp: ModuleType = np

    def __init__(self, A: Any, b: Any, K: Sets, weights: Any, metric: Any, n: int) -> None:
        if n == 0:
            raise InputError("c has no entries")
        self.n = n
        self.is_list = isinstance(K, list | tuple)
        self.sets = list(map(self._part, members(K)))
        self.rows: list[Part] = []
        self.blocks: list[tuple[str, int]] = []
        self.equalities = 0
        if A is not None or b is not None:
            self._add_equalities(A, b)
        names = [part.name for part in self.sets]
        for k, part in enumerate(self.sets):
            if part.limits:
                name = part.name if names.count(part.name) == 1 else f"{part.name} in K[{k}]"
                self.rows.append(part)
                self.blocks.append((name, part.limits[0].shape[-1]))

        if metric is None:
            self.P = self.diagonal(self.full(n, 1) if weights is None else self.vector("weights", weights, n))
        elif weights is None:
            self.P = self.metric(metric)
        else:
            raise InputError("give weights or a metric, but not both")

    def limits(self) -> Limits:
        low, high, lower, upper = [], [], [], []
        is_soft = False
        for part in self.rows:
            assert part.limits
            low.append(part.limits[0])
            high.append(part.limits[1])
            is_soft |= part.penalty is not None
        for part in self.sets:
            if part.bounds:
                lower.append(part.bounds[0])
                upper.append(part.bounds[1])
        penalty = None
        if is_soft:
            pairs = zip(self.rows, self.blocks, strict=True)
            penalty = self.join(
                [self.full(m, np.inf) if part.penalty is None else part.penalty for part, (_, m) in pairs]
            )
        return Limits(
            self.join(low),
            self.join(high),
            functools.reduce(self.xp.maximum, lower) if lower else self.full(self.n, -np.inf),
            functools.reduce(self.xp.minimum, upper) if upper else self.full(self.n, np.inf),
            penalty,
        )

    def multipliers(self, y: Any, w: Any, lower: Any, upper: Any, of_balls: dict[int, float] | None = None) -> Any:
        """The w of K, from the multipliers of all rows and all bounds. `lower` and `upper` are those of `limits`.

        `of_balls` has the multiplier of each ball, by its place in K.
        """
        shares = []
        first = self.equalities
        for k, part in enumerate(self.sets):
            share: Any = None
            if part.bounds and part.bounds[0] is lower:  # No other set has bounds.
                share = w
            elif part.bounds:  # A bound's multiplier goes to the first set that has that bound.
                share = w * np.where(w < 0, part.bounds[0] == lower, part.bounds[1] == upper)
                w = w - share
            elif part.ball and of_balls:
                share = of_balls[k]
            if part.limits:
                own = y[..., first : first + part.limits[0].shape[-1]]
                first += own.shape[-1]
                share = 0 - own if share is None else share - self.transpose_times(part.matrix, own)
            shares.append(share)
        if self.is_list:
            return tuple(shares)
        return shares[0] if shares else np.zeros((*w.shape[:-1], 0))

    @abstractmethod
    def vector(self, name: str, value: Any, size: int, finite: bool = True, fill: bool = True) -> Any:
        """With `fill`, one number stands for `size` copies."""

    @abstractmethod
    def matrix(self, name: str, value: Any) -> tuple[Any, int]:
        """With its height."""

    @abstractmethod
    def sums(self, block: Indices) -> Any:
        """The matrix whose row k adds up the variables of block k."""

    @abstractmethod
    def metric(self, value: Any) -> Any: ...

    @abstractmethod
    def diagonal(self, weights: Any) -> Any:
        """The metric of weights that `vector` has read."""

    @abstractmethod
    def ball(self, member: Ball) -> Any: ...

    @abstractmethod
    def transpose_times(self, matrix: Any, y: Any) -> Any: ...

    @abstractmethod
    def full(self, size: int, value: float) -> Any: ...

    @abstractmethod
    def join(self, vectors: list[Any]) -> Any: ...

    def _add_equalities(self, A: Any, b: Any) -> None:
        if A is None or b is None:
            refuse_sets(*(("b", b) if A is None else ("A", A)))
            raise InputError("b is given without A" if A is None else "A is given without b")
        matrix, self.equalities = self.matrix("A", A)
        b = self.vector("b", b, self.equalities, fill=False)
        self.rows.append(Part("A", matrix, (b, b)))
        self.blocks.append(("A", self.equalities))

    def _part(self, member: SimpleSet) -> Part:
        n = self.n
        match member:
            case Orthant():
                return Part("Orthant", bounds=(self.full(n, 0), self.full(n, np.inf)))
            case Box(lower, upper):
                return Part("Box", bounds=self._interval("Box", lower, upper, n))
            case GeneralizedBox(B, lower, upper, penalty):
                matrix, m = self.matrix("B", B)
                limits = self._interval("GeneralizedBox", lower, upper, m)
                return Part("B", matrix, limits, None, self._penalty("GeneralizedBox", penalty, m))
            case Polyhedron(G, g, penalty):
                matrix, m = self.matrix("G", G)
                limits = self.vector("g", without_none(g, -np.inf), m, finite=False), self.full(m, np.inf)
                return Part("G", matrix, limits, None, self._penalty("Polyhedron", penalty, m))
            case Simplex(total, sizes):
                block = _simplex_blocks(sizes, n)
                totals = self.vector("Simplex.total", total, int(block[-1]) + 1)
                return Part("Simplex", self.sums(block), (totals, totals), (self.full(n, 0), self.full(n, np.inf)))
            case Ball():
                return Part("Ball", ball=self.ball(member))

    def _interval(self, kind: str, lower: Any, upper: Any, size: int) -> tuple[Any, Any]:
        return (
            self.vector(f"{kind}.lower", without_none(lower, -np.inf), size, finite=False),
            self.vector(f"{kind}.upper", without_none(upper, np.inf), size, finite=False),
        )

    def _penalty(self, kind: str, penalty: Any, size: int) -> Any:
        return (
            None
            if penalty is None
            else self.vector(f"{kind}.penalty", without_none(penalty, np.inf), size, finite=False)
        )


def members(K: Sets) -> list[SimpleSet]:
    if K is None:
        return []
    sets: list[Any] = list(K) if isinstance(K, list | tuple) else [K]
    for member in sets:
        if not isinstance(member, SimpleSet):
            raise InputError(
                "K must be an Orthant(), Box, Simplex, GeneralizedBox, Polyhedron or Ball, or a list of these, not"
                f" {member if isinstance(member, type) else type(member).__name__}"
            )
    return sets


def as_given(sets: list[SimpleSet], is_list: bool) -> Sets:
    """The inverse of `members`."""
    if is_list:
        return sets
    return sets[0] if sets else None


def _simplex_blocks(sizes: Any, n: int) -> Indices:
    """The simplex that each variable belongs to."""
    if sizes is None:
        return np.zeros(n, np.int64)
    sizes = as_vector("Simplex.sizes", sizes)
    if (sizes < 1).any() or (sizes % 1).any() or sizes.sum() != n:
        raise InputError(f"Simplex.sizes must be positive whole numbers that add up to {n}")
    return np.repeat(np.arange(sizes.size), sizes.astype(np.int64))
