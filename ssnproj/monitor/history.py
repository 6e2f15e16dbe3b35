"""The steps of a solve. Listing them takes longer than a small solve, so they stay packed until they are read."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ssnproj.status import Step

Record = tuple[str, float, float, int, bool, float]
"""The fields of a `Step` but its number."""
Packed = tuple[str, bytes, float, float]
"""Steps of the active-set method: their stage, three doubles for each, 1 + |b|, and the time of the last."""


def unpacked(part: Any) -> Iterator[Record]:
    if not isinstance(part[1], bytes):
        yield part
        return
    stage, steps, scale, time = part
    for residual, size, pivots in np.frombuffer(steps).reshape(-1, 3).tolist():
        yield stage, residual / scale, size, int(pivots), False, time


class History(Sequence[Step]):
    """It compares, prints and pickles as a tuple."""

    __slots__ = "_length", "_listed", "_parts"

    def __init__(self, parts: list[Record | Packed], length: int) -> None:
        self._parts, self._length = parts, length
        self._listed: tuple[Step, ...] | None = None

    @property
    def _steps(self) -> tuple[Step, ...]:
        if self._listed is None:
            records = (record for part in self._parts for record in unpacked(part))
            self._listed = tuple(Step(number, *record) for number, record in enumerate(records, 1))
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
