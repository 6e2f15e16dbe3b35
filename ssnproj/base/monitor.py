"""Keeps the history of a solve, prints it, and watches the limits."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import perf_counter

from .._kernels import Clock
from ..settings import Settings
from ..status import Status, Step

Poll = Callable[[], None]
WARM_START = "warm start"

_HEADER = f"{'iter':>5}  {'stage':<12}  {'eta':>8}  {'step':>8}  {'pivots':>6}  {'reg':>3}  {'time':>8}"


class Monitor:
    def __init__(self, settings: Settings, started: float, poll: Poll | None = None) -> None:
        """`poll` is called at each step and within long ones, and may raise to abandon the solve."""
        self._poll = poll
        self.settings = settings
        self.started = started
        self.clock = Clock(settings.time_limit - self.elapsed(), poll)
        self.history: list[Step] = []
        self.stage = "newton"
        self._aside = ""
        self.b_norm = 0.0
        self.core_time = 0.0

    def elapsed(self) -> float:
        return perf_counter() - self.started

    def eta(self, residual: float) -> float:
        """The paper's relative residual, from |Ax - b|."""
        return residual / (1 + self.b_norm)

    def limit(self) -> Status | None:
        """The limit that forbids another step, if any."""
        if len(self.history) >= self.settings.max_iter:
            return Status.iteration_limit
        return Status.time_limit if self.is_out_of_time() else None

    def is_out_of_time(self) -> bool:
        return self.elapsed() >= self.settings.time_limit

    @contextmanager
    def aside(self, stage: str) -> Iterator[None]:
        """Gives one name to all the steps taken on an auxiliary problem."""
        outer = self._aside
        self._aside = self._aside or stage
        try:
            yield
        finally:
            self._aside = outer

    def record(self, residual: float, step_size: float, pivots: int, regularized: bool) -> None:
        eta = self.eta(residual)
        number = len(self.history) + 1
        stage = self._aside or self.stage
        step = Step(number, stage, eta, step_size, pivots, regularized, self.elapsed())
        self.history.append(step)
        if self.settings.verbose:
            print(
                f"{step.iteration:5d}  {step.stage:<12}  {eta:8.2e}  {step_size:8.2e}  {pivots:6d}"
                f"  {'yes' if regularized else '':>3}  {step.time:8.3f}",
                flush=True,
            )
        if self._poll is not None:
            self._poll()
        if self.settings.callback is not None:
            self.settings.callback(step)

    def announce(self, variables: int, constraints: int) -> None:
        if self.settings.verbose:
            print(f"SSNPROJ: {variables} variables, {constraints} constraints\n{_HEADER}", flush=True)

    def announce_plan(self, plan: object) -> None:
        if self.settings.verbose and not self._aside:
            print(f"Plan: {plan}", flush=True)

    def conclude(self, status: Status, message: str) -> None:
        if self.settings.verbose:
            print(f"{status} after {len(self.history)} steps and {self.elapsed():.3g} s: {message}", flush=True)
