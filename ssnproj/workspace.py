"""All that is kept from one solve to the next: the last solution, and whatever analyses still hold."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ssnproj.base.arrays import Vector
from ssnproj.problem.form import Point, Problem

Kept = TypeVar("Kept")

STALE = 100  # The multipliers of data this much larger may still be valid, but would drown the answer in rounding.


class Pause(NamedTuple):
    """Where a limit stopped a solve. It holds while the data is the same."""

    attempt: object
    """The pass, the algorithm and the stamp of the presolved problem."""
    best: Point
    """The point that was returned."""


class Workspace:
    """One thread at a time may use it."""

    __slots__ = "_kept", "_problem", "last", "progress", "simplices"

    def __init__(self) -> None:
        self._kept: dict[object, tuple[object, Any]] = {}
        self._problem: Problem | None = None
        self.last: tuple[Problem, Point, Pause | None] | None = None
        """The last problem, and the point to go on from. An interface must hand a copy of that to its user."""
        self.progress: Any = None
        """What the running or paused algorithm would need in order to go on, beyond its last point."""
        self.simplices: int | None = None
        """How many rows the user gave as simplices, which the paper's iteration has in K. None if unknown."""

    @property
    def is_paused(self) -> bool:
        return self.last is not None and self.last[2] is not None

    def follow(self, problem: Problem) -> Problem:
        """The same problem, with the matrices and the stamps of the last one wherever they are equal."""
        last = self._problem
        self._problem = problem if last is None or last is problem else problem.after(last)
        return self._problem

    def get(self, make: Callable[..., Kept], stamp: object = None, *arguments: object) -> Kept:
        """`make(*arguments)`, which is kept for as long as it is asked for with an equal stamp.

        Without a stamp it is kept for good. Such an object takes any problem, and looks at the stamps itself.
        """
        kept = self._kept.get(make)
        if kept is None or kept[0] != stamp:
            kept = self._kept[make] = stamp, make(*arguments)
        return kept[1]

    def take_start(self, problem: Problem, given: Point | None) -> tuple[Point | None, Pause | None]:
        """The given start, or else the last point, unless that is of another size or of data that was far larger."""
        last, self.last = self.last, None
        if last is None or given is not None:
            return given, None
        solved, (x, y), pause = last
        if pause is not None and have_equal_data(solved, problem):
            return (x, y), pause
        is_stale = solved.b_norm > STALE * problem.b_norm or solved.q_norm > STALE * problem.q_norm
        if is_stale or solved.n != problem.n or solved.m != problem.m:
            return None, None
        for old, new in (solved.lower, problem.lower), (solved.upper, problem.upper):
            if old is not new:  # A variable on a bound moves with it.
                x = np.where((x == old) & np.isfinite(new), new, x)
        return (x, y), None


def have_equal_data(a: Problem, b: Problem) -> bool:
    vectors = ([p.q, p.low, p.high, p.lower, p.upper, *(p.soft or ())] for p in (a, b))
    return a is b or (a.value_stamp == b.value_stamp and all(map(np.array_equal, *vectors)))


def given_start(problem: Problem, x0: Vector | None, y0: Vector | None) -> Point | None:
    """A start from the parts that a user gave."""
    if x0 is None and y0 is None:
        return None
    x, y = problem.origin()
    return x if x0 is None else np.clip(x0, problem.lower, problem.upper), y if y0 is None else y0
