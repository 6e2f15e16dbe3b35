"""Files of values by name: a solution to write, and a point to read."""

import csv
from pathlib import Path
from typing import TextIO

import numpy as np

from ssnproj.base.arrays import Vector
from ssnproj.base.errors import InputError
from ssnproj.files.model import Model
from ssnproj.files.text import number, numbered_lines, quoted, read_text
from ssnproj.result import Result

HEADER = "kind,name,value,dual"


def write_solution(file: TextIO, model: Model, result: Result) -> None:
    """As CSV. A dual is the rate at which the model's own objective changes with the bound or limit that is active."""
    sign = -1 if model.maximize else 1
    print(HEADER, file=file)
    table = csv.writer(file, lineterminator="\n")
    for kind, names, values, duals in (
        ("column", model.column_names, result.x, -sign * result.w),
        ("row", model.row_names, model.A @ result.x, sign * result.y),
    ):
        table.writerows((kind, *row) for row in zip(names, (values + 0).tolist(), (duals + 0).tolist(), strict=True))


def read_point(path: Path, model: Model) -> Vector:
    """From a name and a number on each line, from a solution, or from numbers alone in the order of the columns."""
    lines = [(place, line.strip()) for place, line in numbered_lines(read_text(path)) if line.lstrip()[0] != "#"]
    columns = {name: j for j, name in enumerate(model.column_names)}
    entries = _entries(lines, columns)
    if all(not name for _, name, _ in entries):
        if len(entries) != len(columns):
            raise InputError(f"{path} has {len(entries)} values, but the model has {len(columns)} variables")
        entries = [(place, name, word) for (place, _, word), name in zip(entries, columns, strict=True)]
    point = np.full(len(columns), np.nan)
    for place, name, word in entries:
        try:
            if not name:
                raise InputError(f"expected a variable and a number, as on other lines, not {quoted(word)}")
            value = number(word)
            if name not in columns:
                raise InputError(f"the model has no variable {quoted(name)}")
            if not np.isnan(point[columns[name]]):
                raise InputError(f"{name} already has a value")
            point[columns[name]] = value
        except InputError as error:
            raise InputError(f"{path}, line {place}: {error}") from None
    for j in np.flatnonzero(np.isnan(point)).tolist():
        raise InputError(f"{path} has no value for {model.column_names[j]}")
    return point


def _entries(lines: list[tuple[int, str]], columns: dict[str, int]) -> list[tuple[int, str, str]]:
    """The line, the name if there is one, and the number of each value."""
    if lines and lines[0][1] == HEADER:
        rows = ((place, [*next(csv.reader([line])), "", ""]) for place, line in lines[1:])
        return [(place, cells[1], cells[2]) for place, cells in rows if cells[0] != "row"]
    if len(lines) == 1 and len(columns) > 1 and not lines[0][1][0].isalpha():
        return [(place, "", word) for place, line in lines for word in line.replace(",", " ").split()]
    entries = []
    for place, line in lines:
        *name, word = line.rsplit(maxsplit=1)
        if (before := line.rpartition(",")[0].strip()) in columns and not (name and name[0] in columns):
            name, word = [before], line.rpartition(",")[2].strip()
        entries.append((place, "".join(name), word))
    return entries
