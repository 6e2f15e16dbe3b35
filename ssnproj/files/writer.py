"""Writes MPS, with every digit that a number needs to be read back exactly."""

import gzip
import math
from collections.abc import Iterator
from decimal import Context, Decimal
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import scipy.sparse as sp

from ssnproj.base.errors import InputError

if TYPE_CHECKING:
    from ssnproj.files.model import Model

EXACT = Context(prec=400, traps=[])
"""Adds the decimal forms of two limits without rounding. In doubles, there may be no range that joins them."""
FIELD = 8  # The width of a name in fixed MPS, the only form in which it may hold a space.


def write_mps(model: "Model", path: Path) -> None:
    if path.name.lower().endswith((".lp", ".lp.gz")):
        raise InputError(f"{path}: only MPS is written, and other programs would take this name for an LP file")
    _check_names([*model.row_names, *model.column_names])
    for i in np.flatnonzero(model.low > model.high).tolist():
        raise InputError(f"MPS cannot hold row {model.row_names[i]}, whose lower limit is above its upper one")
    with (gzip.open if path.suffix == ".gz" else open)(path, "wt", encoding="utf-8", newline="\n") as file:
        file.writelines(f"{line}\n" for line in _lines(model))


def _check_names(names: list[str]) -> None:
    is_fixed = max(map(len, names), default=0) <= FIELD
    for name in names:
        words = name.split()
        if not words or not name.isprintable() or name != name.strip() or {"*", "$", "'MARKER'"} & set(words):
            raise InputError(f"MPS cannot hold the name {name!r}")
        if len(words) > 1 and not is_fixed:
            raise InputError(f"MPS can hold the space in {name!r} only if no name has more than {FIELD} characters")


def _lines(model: "Model") -> Iterator[str]:
    rows, columns, sign = model.row_names, model.column_names, -1 if model.maximize else 1
    taken = set(rows)
    objective = next(name for k in range(len(rows) + 1) if (name := f"OBJ{k or ''}") not in taken)
    limits = [_row(low, high) for low, high in zip(model.low.tolist(), model.high.tolist(), strict=True)]

    yield "NAME"
    if model.maximize:
        yield "OBJSENSE\n    MAX"
    yield f"ROWS\n N  {objective}"
    yield from (f" {kind}  {name}" for name, (kind, _, _) in zip(rows, limits, strict=True))
    yield "COLUMNS"
    for j, (column, cost) in enumerate(zip(columns, model.q.tolist(), strict=True)):
        entries = _entries(model.A, j)
        if cost or not entries:
            yield _line(column, objective, sign * cost)
        yield from (_line(column, rows[i], value) for i, value in entries)
    yield "RHS"
    if model.constant:
        yield _line("RHS", objective, -model.constant)
    yield from (_line("RHS", name, side) for name, (_, side, _) in zip(rows, limits, strict=True) if side)
    yield "RANGES"
    yield from (_line("RANGE", name, width) for name, (_, _, width) in zip(rows, limits, strict=True) if width)
    yield "BOUNDS"
    for column, lb, ub in zip(columns, model.lb.tolist(), model.ub.tolist(), strict=True):
        yield from (_line("BOUND", column, value, kind) for kind, value in _bounds(lb, ub))
    if model.P.nnz:
        yield "QUADOBJ"
        for j, column in enumerate(columns):
            yield from (_line(column, columns[i], sign * value) for i, value in _entries(model.P, j) if i >= j)
    yield "ENDATA"


def _row(low: float, high: float) -> tuple[str, float, Decimal | None]:
    """Its type, right-hand side and range. The side is the smaller limit, so that a reader in doubles loses little."""
    if low == high:
        return "E", low, None
    width = EXACT.subtract(Decimal(repr(high)), Decimal(repr(low))) if math.isfinite(high - low) else None
    return ("G", low, width) if abs(low) < abs(high) else ("L", high, width)


def _bounds(lb: float, ub: float) -> Iterator[tuple[str, float | None]]:
    if lb == ub:
        yield "FX", lb
        return
    if lb == -math.inf:
        yield "FR" if ub == math.inf else "MI", None
    elif lb or ub < 0:  # Alone, a negative upper bound would lift the lower bound of zero.
        yield "LO", lb
    if ub < math.inf:
        yield "UP", ub


def _entries(matrix: sp.csc_array, column: int) -> list[tuple[int, float]]:
    span = slice(*matrix.indptr[column : column + 2])
    return list(zip(matrix.indices[span].tolist(), matrix.data[span].tolist(), strict=True))


def _line(first: str, second: str, value: float | Decimal | None, kind: str = "") -> str:
    """Both fixed and free MPS, unless a name is too long for the one or holds a space."""
    digits = "" if value is None else str(value).replace("inf", "1e30")
    return f" {kind:2} {first:{FIELD}}  {second:{FIELD}}  {digits}".rstrip()
