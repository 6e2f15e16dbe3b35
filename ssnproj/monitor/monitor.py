"""Keeps the history of a solve, prints it, and watches the limits."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from time import perf_counter

from ssnproj._kernels import Clock
from ssnproj.base.threads import blas_threads, is_serial, threads_of_blas
from ssnproj.monitor.history import PIVOT_BYTES, History, Pivots, Record, step_of
from ssnproj.settings import Settings
from ssnproj.status import Status, Step

Poll = Callable[[], None]
WARM_START = "warm start"
THREADED = 3000  # With fewer entries, no product is large enough for BLAS to start its threads.
SHARED = 2e7  # The flops of a factorisation that pay for a second thread.

_NOTHING = nullcontext()
_HEADER = f"{'iter':>5}  {'stage':<12}  {'eta':>8}  {'step':>8}  {'pivots':>6}  {'reg':>3}  {'time':>8}"


class Monitor:
    _limits: ExitStack | None = None

    def __init__(self, settings: Settings, started: float, poll: Poll | None = None) -> None:
        """`poll` is called at each step and within long ones, and may raise to abandon the solve."""
        self._poll = poll
        self.settings = settings
        self.started = started
        self.clock = Clock(settings.time_limit - (perf_counter() - started), poll)
        self.steps = 0
        self._parts: list[Record | Pivots] = []
        self._is_watched = settings.verbose or settings.callback is not None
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
        if self.steps >= self.settings.max_iter:
            return Status.iteration_limit
        return Status.time_limit if perf_counter() - self.started >= self.settings.time_limit else None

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

    def threads(self, entries: int) -> AbstractContextManager[object]:
        """Holds BLAS to the user's limit, for a problem with so many entries."""
        if entries <= THREADED or is_serial():
            return _NOTHING
        self._limits = ExitStack()
        self._limits.enter_context(blas_threads(self.settings.thread_count))
        return self._limits

    def share_factorisations(self, flops: float) -> None:
        """From here on BLAS's threads are ours, and take whole panels. Within each product they gain less."""
        if self._limits is not None and flops > SHARED and (count := threads_of_blas()) > 1:
            self._limits.enter_context(blas_threads(1))
            self.clock.threads = count

    def history(self) -> History:
        return History(self._parts, self.steps, self.b_norm)

    def record(self, residual: float, step_size: float, pivots: int, regularized: bool) -> None:
        record = self._aside or self.stage, residual, step_size, pivots, regularized, perf_counter() - self.started
        self._parts.append(record)
        self.steps += 1
        if self._poll is not None:
            self._poll()
        if self._is_watched:
            self._show(step_of(self.steps, record, self.b_norm))

    def record_pivots(self, packed: bytes) -> None:
        pivots = Pivots(self._aside or self.stage, packed, perf_counter() - self.started)
        if self._is_watched:
            for record in pivots.records():
                self.record(*record[1:5])
        else:
            self._parts.append(pivots)
            self.steps += len(packed) // PIVOT_BYTES

    def _show(self, step: Step) -> None:
        if self.settings.verbose:
            print(
                f"{step.iteration:5d}  {step.stage:<12}  {step.eta:8.2e}  {step.step_size:8.2e}  {step.pivots:6d}"
                f"  {'yes' if step.regularized else '':>3}  {step.time:8.3f}",
                flush=True,
            )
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
            print(f"{status} after {self.steps} steps and {self.elapsed():.3g} s: {message}", flush=True)
