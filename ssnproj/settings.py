"""The settings, under the same names through every interface."""

import difflib
import math
import reprlib
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from numbers import Integral, Real
from typing import Any, Literal, TypedDict, get_args, get_origin

import numpy as np
from numpy.typing import ArrayLike

from ssnproj.base.threads import default_threads
from ssnproj.base.tolerances import Tolerance
from ssnproj.status import Step

if sys.version_info >= (3, 11):
    from typing import Unpack as Unpack
else:
    from typing_extensions import Unpack as Unpack

Algorithm = Literal["auto", "semismooth", "active_set", "interior_point"]
Correction = Literal["monotone", "basic", "none"]
LineSearch = Literal["wolfe", "none"]
LinearSolver = Literal["auto", "cholesky", "cg"]
Infeasible = Literal["prove", "explain", "nearest"]


class SettingError(ValueError, TypeError):
    """A setting has an unknown name or an invalid value."""


class Options(TypedDict, total=False):
    """The fields of `Settings` as keyword arguments, for editors and type checkers."""

    eps_rel: float | None
    eps_abs: float | None
    max_iter: int | None
    time_limit: float | None
    verbose: bool | None
    callback: Callable[[Step], object] | None
    algorithm: Algorithm | None
    correction: Correction | None
    line_search: LineSearch | None
    linear_solver: LinearSolver | None
    accelerate: bool | None
    threads: int | None
    infeasible: Infeasible | None
    movable: ArrayLike | None


@dataclass(frozen=True)
class Settings:
    eps_rel: float = 1e-10
    """Each residual must be at most eps_abs + eps_rel * scale, plus the rounding error of its terms."""
    eps_abs: float = 0.0
    """Zero, so that the answer does not depend on the units."""
    max_iter: int = 10_000
    """The limit on steps, counted over all stages."""
    time_limit: float = math.inf
    """In seconds."""
    verbose: bool = False
    """Print the sizes, the algorithm and a line for each step."""
    callback: Callable[[Step], object] | None = None
    """Called after each step."""
    algorithm: Algorithm = "auto"
    """With "auto" it goes by the problem's shape, and falls back on the interior-point method. Any other runs alone."""
    correction: Correction = "monotone"
    """Algorithm 3, Algorithm 2, or the classical regularised method."""
    line_search: LineSearch = "wolfe"
    """With "none" every step has unit length."""
    linear_solver: LinearSolver = "auto"
    """How the Newton system is solved. "auto" goes by predicted cost."""
    accelerate: bool = True
    """False leaves the paper's iteration from y0: no continuation, working sets, long pivots or fall-back."""
    threads: int | None = None
    """The most that one call may use. None is OMP_NUM_THREADS if that is set, and else all cores."""
    infeasible: Infeasible = "prove"
    """What an infeasible problem gets: a certificate, an irreducible one, or the nearest problem's answer."""
    movable: tuple[bool, ...] | None = None
    """With "nearest", whether each row may give way. None lets all of them."""

    @property
    def thread_count(self) -> int:
        return int(self.threads) if self.threads else default_threads()

    @cached_property
    def tolerance(self) -> Tolerance:
        return Tolerance.of(self.eps_abs, self.eps_rel)

    @cached_property
    def is_default_method(self) -> bool:
        return (self.correction, self.line_search, self.linear_solver) == ("monotone", "wolfe", "auto")

    @cached_property
    def allows_active_set(self) -> bool:
        """A setting that is about the paper's steps would have no effect on the dual active-set method."""
        return self.algorithm == "active_set" or (
            self.algorithm == "auto" and self.accelerate and self.is_default_method
        )

    @cached_property
    def needs_own_rows(self) -> bool:
        """Whether presolve must leave rows hard, because the algorithm that is asked for takes no others."""
        return not self.accelerate or self.algorithm in ("semismooth", "active_set")

    def check_rows(self, rows: int) -> None:
        if self.movable is not None and len(self.movable) != rows:
            raise SettingError(f"movable has {len(self.movable)} entries, but there are {rows} rows")

    def changed(self) -> dict[str, Any]:
        """The keyword arguments that give these settings."""
        return {name: getattr(self, name) for name in _NAMES if getattr(self, name) != getattr(_DEFAULTS, name)}

    def listed(self) -> str:
        """Those that were changed, for the end of a `repr`."""
        return "".join(f", {name}={reprlib.repr(value)}" for name, value in self.changed().items())

    def overridden(self, options: Mapping[str, Any]) -> "Settings":
        """These, but for the options of one call.

        A loop passes the same options each time, and parsing them takes as long as a small solve.
        """
        # The one may change in place, and the other must not be kept.
        if "movable" in options or "callback" in options:
            return Settings.parse({**self.changed(), **options})
        types, last = [*map(type, options.values())], self.__dict__.get("_last")
        if last is None or last[0] != types or last[1] != options:
            last = self.__dict__["_last"] = types, dict(options), Settings.parse({**self.changed(), **options})
        return last[2]

    @staticmethod
    def parse(options: Mapping[str, Any]) -> "Settings":
        """Settings from a user's keyword arguments, of which None means the default."""
        if not options:
            return _DEFAULTS
        for name, value in options.items():
            if name not in _NAMES:
                close = difflib.get_close_matches(name, _NAMES, n=1)
                hint = f"did you mean {close[0]!r}?" if close else f"the settings are {', '.join(_NAMES)}"
                raise SettingError(f"unknown setting {name!r}: {_ELSEWHERE.get(name, hint)}")
            if value is not None and (expected := _objection(name, value)):
                raise SettingError(f"{name} must be {expected}, not {value!r}")
        given = {name: value for name, value in options.items() if value is not None}
        if "movable" in given:  # A copy, which compares and hashes like the other settings.
            given["movable"] = tuple(np.asarray(given["movable"]).tolist())
        settings = Settings(**given)
        if settings.eps_rel == settings.eps_abs == 0:
            raise SettingError("eps_rel and eps_abs cannot both be zero")
        return settings


_DEFAULTS = Settings()
_NAMES = [field.name for field in fields(Settings)]
_ELSEWHERE = {
    name: hint
    for names, hint in {
        "lb ub lower upper bounds": "bounds are K=Box(lb, ub) for project, and lb and ub for Solver and its update",
        "G h A_ub b_ub": "Gx <= h is K=Polyhedron(-G, -h) for project, and A and high for Solver and its update",
        "low high l u": "limits on rows are K=GeneralizedBox(B, low, high) for project, and low and high for Solver",
        "A_eq b_eq": "equalities are A and b for project, and rows with low == high for Solver",
    }.items()
    for name in names.split()
}
"""What other libraries take by these names."""
_CHOICES = {field.name: get_args(field.type) for field in fields(Settings) if get_origin(field.type) is Literal}


def _objection(name: str, value: Any) -> str | None:
    """What the setting has to be, if the value is not that."""
    number = float(value) if isinstance(value, Real) else math.nan
    if name in _CHOICES:
        valid = isinstance(value, str) and value in _CHOICES[name]
        expected = "one of " + ", ".join(map(repr, _CHOICES[name]))
    elif name in ("eps_rel", "eps_abs"):
        valid, expected = 0 <= number < math.inf, "a finite number, zero or more"
    elif name == "max_iter":
        valid, expected = number >= 0 and number.is_integer(), "a whole number, zero or more"
    elif name == "threads":
        valid, expected = 1 <= number < 2**31 and number.is_integer(), "a whole number, one or more"
    elif name == "time_limit":
        valid, expected = number >= 0, "a number of seconds, zero or more"
    elif name == "callback":
        valid, expected = callable(value), "callable"
    elif name == "movable":
        entries = np.asarray(value, object)
        valid = entries.ndim == 1 and set(map(type, entries)) <= {bool, np.bool_}
        expected = "a mask, with True or False for each row"
    else:
        valid, expected = isinstance(value, Integral | np.bool_), "True or False"
    return None if valid else expected
