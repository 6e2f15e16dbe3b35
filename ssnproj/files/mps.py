"""Reads MPS, free or fixed, with the quadratic sections of QPS."""

import math
import re
from collections.abc import Callable, Container, Iterator
from decimal import Decimal

from ssnproj.base.errors import InputError
from ssnproj.files.draft import Draft, unsupported
from ssnproj.files.model import Model
from ssnproj.files.text import BadLine, number, numbered_lines, quoted
from ssnproj.files.writer import EXACT

Fields = list[str]

FIRST_SECTIONS = ("NAME", "OBJSENSE", "OBJNAME", "ROWS")
OBJECTIVE, DROPPED = -1, -2  # In place of an index, for the rows of type N.

_SENSES = {"MIN": False, "MINIMIZE": False, "MINIMISE": False, "MAX": True, "MAXIMIZE": True, "MAXIMISE": True}
_REFUSED = {
    "SOS": "special ordered sets",
    "SETS": "special ordered sets",
    "INDICATORS": "indicator constraints",
    "QCMATRIX": "quadratic constraints",
    "CSECTION": "cones",
}
_WITH_ARGUMENTS = {"NAME", "OBJSENSE", "OBJNAME", "QSECTION", "QCMATRIX", "CSECTION"}
_DISCRETE = {"BV": "binary", "LI": "integer", "UI": "integer", "SC": "semi-continuous", "SI": "semi-integer"}
_END = re.compile(r"\n[ \t]*ENDATA\b", re.IGNORECASE)
_REMARK = re.compile(r"\s\$(\s.*|$)")
# Fields start in columns 2, 5, 15, 25, 40 and 50. A number that ends its line may be longer than its field.
_FIXED = re.compile(r" (..) (.{8})  (.{8})  (?:(.{12})   (.{8})  )? *(\S*) *")


def read_mps(text: str) -> Model:
    """Fields are the words of a line. If that fails, names may hold spaces, and fields go by their columns."""
    if not _END.search(text):
        raise BadLine(text.rstrip().count("\n") + 1, "the file is cut off: it ends without ENDATA")
    errors = []
    for split in (str.split, _fixed_fields):
        try:
            return _Reader().read(text, split)
        except BadLine as error:
            errors.append(error.with_traceback(None))
    raise max(errors, key=lambda error: error.line)


def _fixed_fields(line: str) -> Fields:
    if not (match := _FIXED.fullmatch(line.expandtabs().rstrip().ljust(24))):
        raise InputError("names hold spaces, but this line does not keep to the columns of fixed MPS")
    return [field.strip() for field in match.groups("") if field.strip()]


class _Reader(Draft):
    """Each section has a method, which takes the fields of one line."""

    def __init__(self) -> None:
        super().__init__()
        self.rows: dict[str, int] = {}
        self.kinds: dict[str, str] = {}  # Of the rows that are constraints.
        self.sides: dict[int, float] = {}
        self.ranges: dict[int, Decimal] = {}
        self.sets: dict[str, str] = {}  # The name of the one set in each of RHS, RANGES and BOUNDS.
        self.lines_of_square: dict[tuple[int, int], int] = {}  # By the entry of QMATRIX.
        self.undeclared: dict[str, int] = {}  # The first line of each variable that is not in COLUMNS.
        self.objective, self.section, self.line, self.is_integer = "", "", 0, False

    def read(self, text: str, split: Callable[[str], Fields]) -> Model:
        try:
            for self.line, line in numbered_lines(text):
                words = line.split(maxsplit=1)
                key = words[0].upper()
                if line[0] == "*" or key in ("*", "$"):
                    if key.startswith("*SENSE:") and not self.section:  # PuLP states the sense nowhere else.
                        self.maximize = _SENSES.get(key.removeprefix("*SENSE:"), False)
                elif key in _HEADINGS and (len(words) == 1 or (key in _WITH_ARGUMENTS and line.startswith(words[0]))):
                    self._begin(key, words[1].strip() if words[1:] else "")
                elif self.section != "ENDATA":
                    _SECTIONS.get(self.section, _Reader._stray)(
                        self, split(_REMARK.sub("", line) if "$" in line else line)
                    )
            return self._finish()
        except InputError as error:
            raise BadLine(self.line, error) from None

    def _begin(self, section: str, argument: str) -> None:
        if self.section == "ENDATA":
            raise InputError(f"{section} comes after ENDATA")
        if section == "NAME" and self.rows:
            raise InputError("NAME must come before ROWS, and a line of a column with that name must be indented")
        if section in _REFUSED or (section == "QSECTION" and argument not in ("", self.objective)):
            raise unsupported(f"the file has {_REFUSED.get(section, 'quadratic constraints')}")
        self.section = section
        if argument and section in ("OBJSENSE", "OBJNAME"):
            _SECTIONS[section](self, [argument])

    def _stray(self, fields: Fields) -> None:
        raise InputError(f"{quoted(' '.join(fields))} is no section of MPS")

    def _sense(self, fields: Fields) -> None:
        if (word := " ".join(fields).upper()) not in _SENSES:
            raise InputError(f"the sense must be MIN or MAX, not {quoted(word)}")
        self.maximize = _SENSES[word]

    def _objective_name(self, fields: Fields) -> None:
        if self.rows:
            raise InputError("OBJNAME must come before ROWS")
        self.objective = " ".join(fields)

    def _row(self, fields: Fields) -> None:
        self._expect(fields, (2,), "a type and a name")
        kind, name = fields[0].upper(), fields[1]
        if name in self.rows:
            raise InputError(f"there is already a row {quoted(name)}")
        if kind == "N":
            self.objective = self.objective or name
            self.rows[name] = OBJECTIVE if name == self.objective else DROPPED
        elif kind in ("E", "L", "G"):
            self.rows[name] = len(self.kinds)
            self.kinds[name] = kind
        else:
            raise InputError(f"the type of a row must be N, E, L or G, not {quoted(kind)}")

    def _entries(self, fields: Fields) -> None:
        if "'MARKER'" in fields:
            if fields[-1] not in ("'INTORG'", "'INTEND'"):
                raise unsupported(f"the file has a marker {fields[-1]}")
            self.is_integer = fields[-1] == "'INTORG'"
            return
        self._expect(fields, (3, 5), "a column, and one or two rows with a number each")
        if self.is_integer:
            raise unsupported(f"{quoted(fields[0])} is an integer variable")
        j = self.column(fields[0])
        for name, i, word in self._pairs(fields[1:]):
            if j in self.q if i == OBJECTIVE else (i, j) in self.A:
                raise InputError(f"column {quoted(fields[0])} already has an entry in row {quoted(name)}")
            if i == OBJECTIVE:
                self.q[j] = number(word)
            else:
                self.A[i, j] = number(word)

    def _side(self, fields: Fields) -> None:
        for i, word in self._values_of_rows(fields, self.sides):
            self.sides[i] = number(word, finite=i == OBJECTIVE)

    def _range(self, fields: Fields) -> None:
        for i, word in self._values_of_rows(fields, self.ranges):
            width = Decimal(repr(number(word, finite=False)))
            self.ranges[i] = exact if (exact := EXACT.create_decimal(word)).is_finite() else width

    def _bound(self, fields: Fields) -> None:
        kind = fields[0].upper()
        if kind in _DISCRETE:
            raise unsupported(f"a bound of type {kind} makes its variable {_DISCRETE[kind]}")
        if kind in ("FR", "MI", "PL"):  # Some writers add a number, which means nothing.
            self._expect(fields, (2, 3, 4), "a type, a set and a column")
            *named, column = fields[1:3]
            lower, upper = -math.inf, math.inf
        elif kind in ("LO", "UP", "FX"):
            self._expect(fields, (3, 4), "a type, a set, a column and a number")
            *named, column, word = fields[1:]
            lower = upper = number(word, finite=False)
        else:
            raise InputError(f"the type of a bound must be LO, UP, FX, FR, MI or PL, not {quoted(fields[0])}")
        j = self._later_column(column)
        self._one_set(named)
        if kind not in ("UP", "PL"):
            self.lb[j] = lower
        if kind not in ("LO", "MI"):
            self.ub[j] = upper

    def _triangle(self, fields: Fields) -> None:
        i, j = self._quadratic_entry(fields)
        self.P[j, i] = self.P[i, j]

    def _square(self, fields: Fields) -> None:
        self.lines_of_square[self._quadratic_entry(fields)] = self.line

    def _quadratic_entry(self, fields: Fields) -> tuple[int, int]:
        self._expect(fields, (3,), "two columns and a number")
        i, j = map(self._later_column, fields[:2])
        if (i, j) in self.P:
            hint = ": it holds one triangle, and QMATRIX both" if i != j and self.section != "QMATRIX" else ""
            raise InputError(f"{self.section} already has an entry for {fields[0]} and {fields[1]}{hint}")
        self.P[i, j] = number(fields[2])
        return i, j

    def _finish(self) -> Model:
        if self.objective and self.rows.get(self.objective) != OBJECTIVE:
            raise InputError(f"OBJNAME is {quoted(self.objective)}, but no row of type N has that name")
        for name, line in self.undeclared.items():
            if (self.columns[name], self.columns[name]) not in self.P:
                raise BadLine(line, f"unknown column {quoted(name)}")
        for (i, j), line in self.lines_of_square.items():
            if not math.isclose(self.P[i, j], self.P.get((j, i), 0.0)):
                raise BadLine(line, "QMATRIX lacks the mirror image of this entry. One triangle goes under QUADOBJ")
        for j, upper in self.ub.items():
            if upper < 0:
                self.lb.setdefault(j, -math.inf)
        self.constant = -self.sides.get(OBJECTIVE, 0.0)
        rows = enumerate(self.kinds.values())
        return self.model(self.kinds, [_limits(kind, self.sides.get(i, 0.0), self.ranges.get(i)) for i, kind in rows])

    def _expect(self, fields: Fields, counts: tuple[int, ...], content: str) -> None:
        if len(fields) == 1:
            self._stray(fields)
        if len(fields) not in counts:
            raise InputError(f"a line of {self.section} has {content}, not {quoted(' '.join(fields))}")

    def _values_of_rows(self, fields: Fields, earlier: Container[int]) -> Iterator[tuple[int, str]]:
        self._expect(fields, (2, 3, 4, 5), "a set, and one or two rows with a number each")
        named = len(fields) % 2
        for name, i, word in self._pairs(fields[named:]):
            if i in earlier:
                raise InputError(f"{self.section} already has a value for row {quoted(name)}")
            yield i, word
        self._one_set(fields[:named])

    def _pairs(self, fields: Fields) -> Iterator[tuple[str, int, str]]:
        """The name, the index and the number of each row that is kept."""
        for name, word in zip(fields[::2], fields[1::2], strict=True):
            if (i := self.rows.get(name)) is None:
                raise InputError(f"unknown row {quoted(name)}")
            if i != DROPPED:
                yield name, i, word

    def _later_column(self, name: str) -> int:
        """HiGHS leaves a variable out of COLUMNS if it has only quadratic terms. `_finish` refuses any other."""
        if name not in self.columns:
            self.undeclared[name] = self.line
        return self.column(name)

    def _one_set(self, named: Fields) -> None:
        """The name of a set may be left out."""
        if named and (first := self.sets.setdefault(self.section, named[0])) != named[0]:
            raise InputError(f"{self.section} has the sets {quoted(first)} and {quoted(named[0])}: keep one")


_SECTIONS = {
    "OBJSENSE": _Reader._sense,
    "OBJNAME": _Reader._objective_name,
    "ROWS": _Reader._row,
    "COLUMNS": _Reader._entries,
    "RHS": _Reader._side,
    "RANGES": _Reader._range,
    "BOUNDS": _Reader._bound,
    "QUADOBJ": _Reader._triangle,
    "QSECTION": _Reader._triangle,
    "QMATRIX": _Reader._square,
}
_HEADINGS = {"NAME", "ENDATA", *_SECTIONS, *_REFUSED}


def _limits(kind: str, side: float, width: Decimal | None) -> tuple[float, float]:
    """A range reaches down from an L row and up from a G row. From an E row it goes the way of its sign."""
    if width is None:
        return -math.inf if kind == "L" else side, math.inf if kind == "G" else side
    if kind == "L" or (kind == "E" and width < 0):
        return float(EXACT.subtract(Decimal(repr(side)), width.copy_abs())), side
    return side, float(EXACT.add(Decimal(repr(side)), width.copy_abs()))
