"""A solution that says more about an empty set than its certificate does."""

from dataclasses import dataclass, fields
from typing import NamedTuple, TypeVar

import numpy as np

from ssnproj.base.arrays import Indices, Vector
from ssnproj.problem.names import Blocks
from ssnproj.termination.solution import Solution

Kind = TypeVar("Kind", bound="Answer")


class Conflict(NamedTuple):
    """Rows, and the lower and the upper bounds of variables, that no point meets."""

    rows: Indices
    lower: Indices
    upper: Indices
    is_irreducible: bool
    """Whether it was proved that a point meets all but any one of them."""


@dataclass
class Answer(Solution):
    conflict: Conflict | None = None
    """With infeasible="explain"."""
    moves: Vector | None = None
    """With infeasible="nearest": how far each row's limit was moved. It is negative where a low limit fell."""
    blocks: Blocks | None = None

    @classmethod
    def of(cls: type[Kind], solution: Solution) -> Kind:
        return cls(*[getattr(solution, name) for name in _FIELDS])

    def statistics(self) -> dict[str, object]:
        """A conflict and the moves are given for each block of rows, by its name."""
        statistics = super().statistics()
        ends = np.cumsum([0, *(height for _, height in self.blocks or ())]) if self.blocks else ()
        spans = [(name, ends[k], ends[k + 1]) for k, (name, _) in enumerate(self.blocks or ())]
        if (conflict := self.conflict) is not None:
            rows = {name: conflict.rows[(a <= conflict.rows) & (conflict.rows < b)] - a for name, a, b in spans}
            statistics["conflict"] = rows | {"lb": conflict.lower, "ub": conflict.upper}
            statistics["irreducible"] = conflict.is_irreducible
        if self.moves is not None:
            statistics["moves"] = {name: self.moves[a:b] for name, a, b in spans}
        return statistics


_FIELDS = [field.name for field in fields(Solution)]
