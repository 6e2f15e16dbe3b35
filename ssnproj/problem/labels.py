"""The labels of pandas arguments. Arrays are read by position, so labels that disagree are refused."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ssnproj.base.errors import InputError
from ssnproj.sets import Box

Labels = dict[tuple[str, str], list[Any]]
"""By the name of an argument and of the axis that they run along."""

_OF_VARIABLES = ("c", "points", "weights", "linear", "center", "q", "lb", "ub", "x0")
_AXES = {
    **dict.fromkeys(_OF_VARIABLES, ("variables",)),
    **dict.fromkeys(("b", "y0", "low", "high", "lower", "upper", "g", "h", "penalty", "total", "sizes"), ("rows",)),
    **dict.fromkeys(("A", "B", "G"), ("rows", "variables")),
    **dict.fromkeys(("P", "metric"), ("variables", "variables")),
    **{"cost": ("sources", "targets"), "source": ("sources",), "target": ("targets",)},
    **{"X": ("sources", "coordinates"), "Y": ("targets", "coordinates")},
}


def matching_labels(known: Labels, arrays: Mapping[str, Any], K: Any = (), is_batch: bool = False) -> Labels:
    """Those of the arrays and of K, added to the known ones. Raises unless all agree."""
    if "pandas" not in sys.modules:
        return known
    labels = known.copy()
    for name, axes, value in _arguments(arrays, K if isinstance(K, list | tuple) else [K]):
        for axis, given in _labels(value, axes, is_batch):
            for (other, its_axis), expected in labels.items():
                if its_axis == axis and len(expected) == len(given) and expected != given:
                    k = next(k for k, pair in enumerate(zip(given, expected, strict=True)) if pair[:1] != pair[1:])
                    raise InputError(
                        f"the labels of {name} disagree with those that {other} was given with: {given[k]!r} in"
                        f" place of {expected[k]!r}. Align them with reindex, or drop them with to_numpy"
                    )
            labels[name, axis] = given
    return labels


def _arguments(arrays: Mapping[str, Any], sets: Sequence[Any]) -> Iterator[tuple[str, Sequence[str], Any]]:
    """Those that may have labels, with their axes. Each set has rows of its own, and so has the G of qpsolvers."""
    for name, value in arrays.items():
        if _is_labelled(value):
            yield (
                name,
                [f"{axis} of G" if axis == "rows" and name in ("G", "h") else axis for axis in _AXES[name]],
                value,
            )
    for k, member in enumerate(sets):
        for name, value in getattr(member, "__dict__", {}).items():
            if _is_labelled(value) and name in _AXES:
                rows = "variables" if isinstance(member, Box) else f"rows of K[{k}]"
                axes = [rows if axis == "rows" else axis for axis in _AXES[name]]
                yield f"{type(member).__name__}.{name} in K[{k}]", axes, value


def _is_labelled(value: Any) -> bool:
    return hasattr(value, "axes") or (type(value) in (list, tuple) and len(value) > 0 and hasattr(value[-1], "axes"))


def _labels(value: Any, axes: Sequence[str], is_batch: bool) -> Iterator[tuple[str, list[Any]]]:
    for part in value if isinstance(value, list | tuple) else [value]:  # A list has a Series for each row.
        indexes = getattr(part, "axes", [])
        if len(indexes) > len(axes) and not is_batch:  # A vector, as a row or a column.
            indexes = [max(indexes, key=len)]
        own = axes[:1] if axes[-1] == "coordinates" and len(indexes) == 1 else axes  # Points on a line.
        for axis, index in zip(reversed(("items", *own)), reversed(indexes), strict=False):
            if len(index) > 1:  # A single entry has no order.
                yield axis, index.tolist()
