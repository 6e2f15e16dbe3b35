"""The results file: a CSV with a row for each run. Later releases must go on reading every format."""

import csv
import io
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from .readers import DataError, read_text

FORMAT = 3
HISTORY_LENGTH = 1000  # keeps a cell within what spreadsheets and CSV readers accept


class Record(NamedTuple):
    """A row of the file, after its format number."""

    suite: str
    instance: str
    solver: str
    version: str
    accuracy: float
    threads: int
    time_limit: float
    status: str  # solved, inaccurate, failed, time_limit, outrun, crashed or skipped
    seconds: float | None = None
    error: float | None = None
    iterations: int | None = None
    note: str = ""
    history: tuple[float, ...] = ()
    worst_seconds: float | None = None  # of a sequence's steps, whose mean is `seconds`. Since format 2
    p99_seconds: float | None = None  # their 99th percentile. Since format 3

    @property
    def key(self) -> tuple[str, str, str]:
        return self.suite, self.instance, self.solver

    @property
    def solve_time(self) -> float | None:
        """The seconds that it took, if the instance was solved."""
        return self.seconds if self.status == "solved" else None


COLUMNS = ("format", *Record._fields)
_CONDITIONS = {"accuracy": float, "threads": int, "time_limit": float}
_MEASUREMENTS = {"seconds": float, "error": float, "iterations": int, "worst_seconds": float, "p99_seconds": float}
_ADDED_IN = {"worst_seconds": 2, "p99_seconds": 3}


def load(path: Path) -> list[Record]:
    """The latest record of each run. A last line that an interruption cut short is left out."""
    text = io.StringIO(read_text(path), newline=None).read()
    rows = csv.reader(io.StringIO(text[: text.rfind("\n") + 1] or text))
    header = tuple(next(rows, COLUMNS))
    if header[:1] != COLUMNS[:1]:
        raise DataError(f"{path}: not a results file, whose first line is {','.join(COLUMNS)}")
    records = {}
    for row in filter(any, rows):
        try:
            if int(row[0]) > FORMAT:
                raise ValueError(f"format {row[0]} needs a later release of ssnproj")
            record = _parse(dict(zip(header, row, strict=False)))
        except (KeyError, ValueError) as error:
            cause = f"no cell for {error}" if isinstance(error, KeyError) else error
            raise DataError(f"{path}, line {rows.line_num}: {cause}") from error
        records[record.key] = record
    return list(records.values())


def save(path: Path, records: Iterable[Record]) -> None:
    """Replace the file in one step."""
    draft = path.with_suffix(".part")
    draft.write_text(",".join(COLUMNS) + "\n", encoding="utf-8")
    append(draft, *records)
    draft.replace(path)


def append(path: Path, *records: Record) -> None:
    with path.open("a", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(map(_cells, records))


def _cells(record: Record) -> list[object]:
    rounded = {
        **{name: time and f"{time:.4g}" for name, time in record._asdict().items() if name.endswith("seconds")},
        "error": record.error and f"{record.error:.2g}",
        "history": " ".join(f"{eta:.2g}" for eta in record.history[:HISTORY_LENGTH]),
    }
    return [FORMAT, *(record._asdict() | rounded).values()]


def _parse(cells: dict[str, str]) -> Record:
    cells |= {name: "" for name, since in _ADDED_IN.items() if int(cells["format"]) < since}
    fields: dict[str, Any] = {name: cells[name] for name in Record._fields}
    fields |= {name: kind(cells[name]) for name, kind in _CONDITIONS.items()}
    fields |= {name: kind(cells[name]) if cells[name] else None for name, kind in _MEASUREMENTS.items()}
    fields["history"] = tuple(map(float, cells["history"].split()))
    return Record(**fields)
