"""The steps of a solve. Listing them takes longer than a small solve, so they stay packed until they are read."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ssnproj.status import Step

PIVOT_BYTES = 24  # Three doubles.

Record = tuple[str, float, float, int, bool, float]
"""The fields of a `Step` but its number, with the residual in place of eta."""


class Pivots(NamedTuple):
    """Steps of the dense engine, as it packs them. All have the time of the last."""

    stage: str
    packed: bytes
    time: float

    def records(self) -> Iterator[Record]:
        for residual, size, pivots in np.frombuffer(self.packed).reshape(-1, 3).tolist():
            yield self.stage, residual, size, int(pivots), False, self.time


class History(Sequence[Step]):
    def __init__(self, parts: list[Record | Pivots], length: int, b_norm: float) -> None:
        self._packed, self._length = (parts, b_norm), length
        self._listed: tuple[Step, ...] | None = None

    @property
    def _steps(self) -> tuple[Step, ...]:
        if self._listed is None:
            parts, b_norm = self._packed
            records = (record for part in parts for record in (part.records() if isinstance(part, Pivots) else [part]))
            self._listed = tuple(step_of(number, record, b_norm) for number, record in enumerate(records, 1))
        return self._listed

    def __getitem__(self, index: Any) -> Any:
        return self._steps[index]

    def __len__(self) -> int:
        return self._length

    def __eq__(self, other: object) -> bool:
        return self._steps == other

    def __add__(self, other: Sequence[Step]) -> tuple[Step, ...]:
        return self._steps + tuple(other)

    def __repr__(self) -> str:
        return repr(self._steps)

    def __reduce__(self) -> tuple[Any, ...]:
        return tuple, (self._steps,)


def step_of(number: int, record: Record, b_norm: float) -> Step:
    stage, residual, *rest = record
    return Step(number, stage, residual / (1 + b_norm), *rest)  # type: ignore[arg-type]
