"""Keeps the history of a call, feeds its log, and watches its limits."""

import dataclasses
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from time import perf_counter

import numpy as np

from ssnproj._kernels import ACTIVE_SET_STEP_BYTES, Clock
from ssnproj.base.threads import blas_threads, is_serial, threads_of_blas
from ssnproj.monitor.history import Packed, Record, unpacked
from ssnproj.monitor.log import Iterate, Log, Postsolver
from ssnproj.problem.form import Problem
from ssnproj.problem.names import Blocks
from ssnproj.settings import Settings
from ssnproj.status import Status, Step

Poll = Callable[[], None]
"""Called at each step and within long ones. It may raise to abandon the solve."""

WARM_START = "warm start"
THREADED = 3000  # With fewer entries, no product is large enough for BLAS to start its threads.
SHARED = 2e7  # The flops of a factorisation that pay for a second thread.


class Monitor:
    __slots__ = (
        *("_auxiliary", "_guards", "_limits_blas", "_poll", "algorithm", "b_norm", "began", "blocks", "clock", "log"),
        *("records", "settings", "stage", "started", "steps"),
    )

    def __init__(self, settings: Settings, started: float, blocks: Blocks, poll: Poll | None = None) -> None:
        """`started` is when the user's call began, on the clock of `perf_counter`. `blocks` names rows in messages."""
        self.settings, self.started, self.blocks, self._poll = settings, started, blocks, poll
        self.clock = Clock(settings.time_limit - (perf_counter() - started), poll)
        self.log = Log() if settings.verbose else None
        self.records: list[Record | Packed] = []
        self.steps = 0
        self.stage = "newton"  # The name of the next steps in the history.
        self._auxiliary = ""  # A name that overrides it.
        self.algorithm, self.b_norm = "presolve", 0.0  # Of the last attempt.
        self.began = 0.0  # When the first algorithm began. Set-up ends there.
        self._guards: ExitStack | None = None
        self._limits_blas = False

    # Limits.

    def limit(self) -> Status | None:
        """The limit that forbids another step, if any."""
        if self.steps >= self.settings.max_iter:
            return Status.iteration_limit
        return Status.time_limit if perf_counter() - self.started >= self.settings.time_limit else None

    def may_go_on(self) -> bool:
        """For loops that take no steps."""
        if self._poll is not None:
            self._poll()
        return not self.limit()

    def clock_without_limit(self) -> Clock:
        """For set-up that has no point to return at a time limit. It can still be interrupted."""
        return Clock(math.inf, self._poll)

    # The history and the log.

    def start_solving(self) -> None:
        self.began = self.began or perf_counter()

    def begin(self, algorithm: str, reason: str, problem: Problem, presolved: Problem, postsolver: Postsolver) -> None:
        self.began = self.began or perf_counter()
        self.algorithm, self.b_norm = algorithm, problem.b_norm
        if self.log and not self._auxiliary:
            self.log.attempt(f"{algorithm}, since {reason}", problem, presolved, postsolver)

    def eta(self, residual: float) -> float:
        """The paper's relative residual, from |Ax - b|."""
        return residual / (1 + self.b_norm)

    def record(
        self, residual: float, step_size: float, pivots: int, regularized: bool, iterate: Iterate | None = None
    ) -> None:
        """One step, after which the violation of the rows has the 2-norm `residual`."""
        time = perf_counter() - self.started
        self._add((self._auxiliary or self.stage, self.eta(residual), step_size, pivots, regularized, time), iterate)

    def record_packed(self, stage: str, steps: bytes, iterates: Sequence[Iterate]) -> None:
        """The steps of the active-set method, as it packs them. There are iterates if there is a log."""
        packed = self._auxiliary or stage, steps, 1 + self.b_norm, perf_counter() - self.started
        if self.log or self.settings.callback is not None:
            for k, record in enumerate(unpacked(packed)):
                self._add(record, iterates[k] if iterates else None)
        else:
            self.records.append(packed)
            self.steps += len(steps) // ACTIVE_SET_STEP_BYTES

    def _add(self, record: Record, iterate: Iterate | None) -> None:
        self.records.append(record)
        self.steps += 1
        if self._poll is not None:
            self._poll()
        if self.log:
            self.log.step(Step(self.steps, *record), record[1] * (1 + self.b_norm), iterate)
        if self.settings.callback is not None:
            self.settings.callback(Step(self.steps, *record))

    @contextmanager
    def auxiliary(self, stage: str = "") -> Iterator[None]:
        """For problems that the user did not pose, and whose algorithm is therefore ours to choose.

        All their steps go under the one stage, if that is given.
        """
        if self.log and not (stage or self._auxiliary):
            self.log.say(f"Auxiliary problems, for infeasible={self.settings.infeasible!r}")
        outer = self._auxiliary, self.settings, self.b_norm
        self._auxiliary = self._auxiliary or stage
        if self.settings.algorithm != "auto":
            self.settings = dataclasses.replace(self.settings, algorithm="auto")
        try:
            yield
        finally:
            self._auxiliary, self.settings, self.b_norm = outer

    # NumPy and BLAS. The active-set method uses neither, and would take less time than this does.

    def guard_libraries(self, problem: Problem) -> None:
        """Until `close`, BLAS keeps to the user's threads, and NumPy is silent: overflow shows in the status."""
        if self._guards is None:
            self._guards = ExitStack()
            self._guards.enter_context(np.errstate(all="ignore"))
        if not self._limits_blas and problem.entries + problem.hessian_entries > THREADED and not is_serial():
            self._limits_blas = True
            self._guards.enter_context(blas_threads(self.settings.thread_count))

    def share_factorisations(self, flops: float) -> None:
        """From here on BLAS's threads are ours, and take whole panels. Within each product they gain less."""
        if self._guards is not None and self._limits_blas and flops > SHARED and (count := threads_of_blas()) > 1:
            self._guards.enter_context(blas_threads(1))
            self.clock.threads = count

    def close(self) -> None:
        if self._guards is not None:
            self._guards.close()
