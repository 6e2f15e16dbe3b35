"""Reads the LP format of CPLEX, as HiGHS, PuLP and Pyomo write it."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from ssnproj.base.errors import InputError
from ssnproj.files.draft import Draft, unsupported
from ssnproj.files.model import Model
from ssnproj.files.text import BadLine, number, numbered_lines, quoted

SENSE = re.compile(r"\s*(min|max)(?:imi[sz]e|imum)?(?=\s|$)", re.IGNORECASE)

# A heading starts its line. One word is a name instead if a sign, a comparison, a colon or "free" follows it.
_SECTION = r"""\s*(?: (?P<constraints> (?P<words> subject\s+to | such\s+that | s\.t\. ) | st\.? )
                    | (?P<bounds> bounds? ) | (?P<end> end )
                    | (?P<integer> gen(?:erals?)? | integers? ) | (?P<binary> bin(?:ary|aries)? )
                    | (?P<semicontinuous> semi-continuous | semis? ) | (?P<sos> sos ) )"""
_HEADING = re.compile(_SECTION + r"(?=\s|$) (?(words) | (?!\s*[-+<>=:]|\s+free\b) )", re.IGNORECASE | re.VERBOSE)
_HEADING_OR_LABEL = re.compile(_SECTION + r"\s*:\s*$", re.IGNORECASE | re.VERBOSE)
_TOKEN = re.compile(
    r"""  (?P<label> [^\s:<>=+]{1,255} ) \s*:
        | (?P<number> [\d.][\d.,]* (?:[eE][-+]?\d+)? )
        | (?P<comparison> [<>]=? | =[<>=]? )
        | (?P<sign> [-+] )
        | (?P<name> [^-+*/^:,\[\]\s] (?: [^-+*^:<>=\[\]\s] | \[ [^\[\]\s]* \] )* )
        | \S""",
    re.VERBOSE,
)
_INFINITY = ("inf", "infinity")
# The format would take these as part of a name: dashes, superscripts, other operators, and a final semicolon.
_TYPESET = re.compile(r"[\u2010-\u2015\u00b2\u00b3\u00b7\u00d7\u2200-\u22ff]|;$")


class Token(NamedTuple):
    kind: str
    """The name of its group in one of the patterns. Any other character is its own kind."""
    text: str
    line: int


def read_lp(text: str) -> Model:
    reader = _Reader(_tokens(text))
    try:
        return reader.read()
    except InputError as error:
        raise BadLine(reader.next.line, error) from None


def _tokens(text: str) -> Iterator[Token]:
    place, is_first = 1, True
    for place, line in numbered_lines(text):
        line = line.partition("\\")[0]
        if _HEADING_OR_LABEL.match(line):
            raise BadLine(place, f"{quoted(line.strip())} may be a section or a row: drop the colon, or rename the row")
        if heading := (SENSE if is_first else _HEADING).match(line):
            yield Token(heading.lastgroup or heading[1].lower(), heading[0].strip(), place)
            line, is_first = line[heading.end() :], False
        for match in _TOKEN.finditer(line):
            yield Token(match.lastgroup or match[0], match[match.lastgroup or 0], place)
    yield Token("nothing", "", place)


class _Reader(Draft):
    """A recursive descent, which looks one token ahead."""

    def __init__(self, tokens: Iterator[Token]) -> None:
        super().__init__()
        self.tokens = tokens
        self.last = self.next = next(tokens)
        self.labels: dict[str, int] = {}
        self.limits: list[tuple[float, float]] = []

    def read(self) -> Model:
        self.maximize = self._take("min", "max").kind == "max"
        self._accept("label")
        self.q, self.constant = self._sum(is_objective=True)
        while not self._accept("end"):
            section = self._take("constraints", "bounds", "integer", "binary", "semicontinuous", "sos").kind
            while self.next.kind in ("label", "number", "sign", "name", "["):
                if section == "constraints":
                    self._constraint()
                elif section == "bounds":
                    self._bound()
                elif section == "sos":
                    raise unsupported("the file has special ordered sets")
                else:
                    raise unsupported(f"the variable {quoted(self.next.text)} is {section}")
        if self.next.kind != "nothing":
            raise InputError(f"{quoted(self.next.text)} comes after End")
        return self.model(self._row_names(), self.limits)

    def _constraint(self) -> None:
        """`sum <= value` with any comparison, or `value <= sum <= value`."""
        i = len(self.limits)
        if self.next.kind == "label":
            if self.labels.setdefault(self.next.text, i) != i:
                raise InputError(f"there is already a row {quoted(self.next.text)}")
            self._take("label")
        elif self.next.line == self.last.line and self.last.kind != "constraints":
            raise InputError(f"{quoted(self.next.text)} follows the right-hand side, which must be one number")
        start, limits = self.next, {}
        terms, constant = self._sum()
        if not terms and self.next is not start:
            limits = _limits(self._take("comparison").text, constant, is_left=True)
            terms, constant = self._sum()
            if constant or not terms:
                raise InputError("after a number and a comparison must come variables, and no constant")
        limits = self._with_right_side(limits, constant)
        self.A.update({(i, j): value for j, value in terms.items()})
        self.limits.append((limits.get("low", -math.inf), limits.get("high", math.inf)))

    def _bound(self) -> None:
        """`x free`, or x with a comparison on either side or on both."""
        limits = {}
        if self.next.kind != "name" or self.next.text.lower() in _INFINITY:
            value = self._value()
            limits = _limits(self._take("comparison").text, value, is_left=True)
        j = self._variable()
        if not limits and self.next.text.lower() == "free":
            self._take("name")
            limits = {"low": -math.inf, "high": math.inf}
        elif not limits or self.next.kind == "comparison":
            limits = self._with_right_side(limits)
        for side, value in limits.items():
            (self.lb if side == "low" else self.ub)[j] = value

    def _with_right_side(self, left: dict[str, float], constant: float = 0.0) -> dict[str, float]:
        right = _limits(self._take("comparison").text, self._value() - constant)
        if left.keys() & right.keys():
            raise BadLine(self.last.line, "the two comparisons of a range must point the same way")
        return left | right

    def _variable(self) -> int:
        name = self._take("name").text
        if name not in self.columns and (name.count("(") != name.count(")") or _TYPESET.search(name)):
            raise BadLine(self.last.line, f"{quoted(name)} is no name: write a plain sum, such as 2 x - 3 y")
        return self.column(name)

    def _sum(self, is_objective: bool = False) -> tuple[dict[int, float], float]:
        """The coefficients of the variables, and the constant. Quadratic terms go straight into P."""
        terms: dict[int, float] = defaultdict(float)
        constant = 0.0
        for sign in self._signs_of_terms():
            if self.next.kind == "[":
                if not is_objective:
                    raise unsupported("the file has a quadratic constraint")
                self._quadratic(sign)
            elif self.next.kind == "name" and self.next.text.lower() not in _INFINITY:
                terms[self._variable()] += sign
            else:
                factor = sign * self._value()
                if self.next.kind == "name":
                    terms[self._variable()] += factor
                else:
                    constant += factor
        return terms, constant

    def _quadratic(self, sign: float) -> None:
        """`[ 2 x ^ 2 + 3 x * y ] / 2`"""
        self._take("[")
        products = []
        for factor in self._signs_of_terms():
            factor *= self._value() if self.next.kind == "number" else 1
            i = j = self._variable()
            if self._take("*", "^").kind == "*":
                j = self._variable()
            else:
                self._two("a power")
            products.append((i, j, factor))
        self._take("]")
        if self._accept("/"):
            sign /= self._two("the divisor of a quadratic term")
        for i, j, factor in products:
            self.P[i, j] += sign * factor
            self.P[j, i] += sign * factor

    def _signs_of_terms(self) -> Iterator[float]:
        """The caller takes each term. Only the first may come without a sign."""
        if self.next.kind in ("number", "name", "["):
            yield 1.0
        while self.next.kind == "sign":
            yield self._sign()

    def _sign(self) -> float:
        sign = 1.0
        while self._accept("sign"):
            sign = -sign if self.last.text == "-" else sign
        return sign

    def _value(self) -> float:
        sign = self._sign()
        kind = "name" if self.next.text.lower() in _INFINITY else "number"
        value = number(self.next.text, finite=False) if self.next.kind == kind else math.nan
        self._take(kind)
        return sign * value

    def _two(self, what: str) -> float:
        if self._value() != 2:
            raise BadLine(self.last.line, f"{what} must be 2")
        return 2.0

    def _accept(self, *kinds: str) -> bool:
        if is_there := self.next.kind in kinds:
            self.last, self.next = self.next, next(self.tokens)
        return is_there

    def _take(self, *kinds: str) -> Token:
        if self._accept(*kinds):
            return self.last
        if self.next.kind == "nothing":
            raise InputError("the file is cut off: it ends without End")
        wanted = {"comparison": "a sign or a comparison", "constraints": "a sign or a section", "name": "a name"}
        expected = (wanted | {"number": "a number"}).get(kinds[0], " or ".join(kinds))
        raise InputError(f"expected {expected}, not {quoted(self.next.text)}")

    def _row_names(self) -> Iterator[str]:
        labelled = {i: name for name, i in self.labels.items()}
        for i in range(len(self.limits)):
            name = labelled.get(i, f"R{i}")
            while self.labels.get(name, i) != i:
                name += "_"
            yield name


def _limits(comparison: str, value: float, is_left: bool = False) -> dict[str, float]:
    """What a comparison with a value on its right, or on its left, says of the other side."""
    if not comparison.strip("="):
        return {"low": value, "high": value}
    return {"high" if ("<" in comparison) != is_left else "low": value}
