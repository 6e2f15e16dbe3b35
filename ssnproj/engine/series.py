"""Several solves that answer one call, and so share its limits, its history and its warning."""

import dataclasses
import math
from collections.abc import Sequence
from functools import cached_property
from itertools import chain
from time import perf_counter
from typing import Any, TypeVar

from ssnproj._kernels import Clock
from ssnproj.base.arrays import Vector
from ssnproj.monitor.monitor import Poll
from ssnproj.problem.form import Problem
from ssnproj.problem.names import Blocks
from ssnproj.settings import Settings
from ssnproj.solve import Engine
from ssnproj.status import Status, Step
from ssnproj.termination.solution import Solution

Found = TypeVar("Found", bound=Solution)
LIMITS = Status.iteration_limit, Status.time_limit


class Series:
    def __init__(self, settings: Settings, blocks: Blocks, started: float, poll: Poll | None) -> None:
        self.settings, self.blocks, self._started, self._poll = settings, blocks, started, poll
        self._histories: list[Sequence[Step]] = []
        self._steps = 0
        self._core_time = 0.0

    @property
    def clock(self) -> Clock:
        """For set-up, which may be interrupted but has nothing to offer at a time limit."""
        return Clock(math.inf, self._poll)

    def may_go_on(self) -> bool:
        if self._poll is not None:
            self._poll()
        return self._steps < self.settings.max_iter and perf_counter() - self._started < self.settings.time_limit

    def engine(self) -> Engine:
        """A new one, for problems that are known to be convex."""
        return Engine(self.settings, self.blocks, is_convex=True)

    def solve(self, engine: Engine, qp: Problem, x0: Vector | None = None, y0: Vector | None = None) -> Solution:
        engine.settings, engine.blocks, engine.poll = self._remaining(), self.blocks, self._poll
        solution = Engine.solve(engine, qp, self._started, x0, y0)
        engine.settings = self.settings
        self.count(solution)
        return solution

    def count(self, solution: Solution) -> None:
        self._histories.append(solution.history)
        self._steps += len(solution.history)
        self._core_time += solution.solve_time

    def say(self, text: str) -> None:
        if self.settings.verbose:
            print(text, flush=True)

    def conclude(self, solution: Found) -> Found:
        """Gives the answer the steps and the time of the whole series."""
        solution.history = Joined(self._histories)
        solution.solve_time = self._core_time
        solution.setup_time = perf_counter() - self._started - self._core_time
        if solution.status is Status.iteration_limit:
            solution.message = f"stopped at max_iter = {self.settings.max_iter}"
        self.say(f"{solution.status} after {len(self._histories)} solves and {self._steps} steps: {solution.message}")
        solution.warn()
        return solution

    def _remaining(self) -> Settings:
        """The same object while the default limit on steps is far off, so that an engine sees no change."""
        settings, taken = self.settings, self._steps
        if not taken or (settings.callback is None and 10 * taken < Settings.max_iter <= settings.max_iter):
            return settings
        watcher = settings.callback
        callback = watcher and (lambda step: watcher(step._replace(iteration=taken + step.iteration)))
        return dataclasses.replace(settings, max_iter=max(settings.max_iter - taken, 0), callback=callback)


class Joined(Sequence[Step]):
    """The steps of several solves, numbered through when they are first read."""

    def __init__(self, histories: list[Sequence[Step]]) -> None:
        self._histories = histories

    @cached_property
    def _steps(self) -> tuple[Step, ...]:
        return tuple(step._replace(iteration=k) for k, step in enumerate(chain(*self._histories), 1))

    def __getitem__(self, index: Any) -> Any:
        return self._steps[index]

    def __len__(self) -> int:
        return sum(map(len, self._histories))

    def __eq__(self, other: object) -> bool:
        return self._steps == other

    def __repr__(self) -> str:
        return repr(self._steps)

    def __reduce__(self) -> tuple[Any, ...]:
        return tuple, (self._steps,)
