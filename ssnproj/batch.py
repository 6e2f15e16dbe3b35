"""Runs a function over chunks of a list, on threads or on any executor."""

import contextlib
import math
import os
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, Executor, ThreadPoolExecutor, as_completed
from numbers import Integral
from typing import TypeVar

from .canon.inputs import InputError

Item = TypeVar("Item")
Output = TypeVar("Output")

CHUNKS_PER_CORE = 4  # More would repeat the set-up more often; fewer would leave cores idle at the end.


def run(
    work: Callable[[list[Item], Callable[[], None] | None], list[Output]],
    items: list[Item],
    executor: Executor | None,
    progress: bool,
    chunksize: int | None,
) -> list[Output]:
    """`work(chunk, poll)` should call `poll` often, if it gets one. That raises once the batch is abandoned."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if chunksize is None:
        chunksize = max(1, math.ceil(len(items) / (CHUNKS_PER_CORE * cores)))
    if not isinstance(chunksize, Integral) or chunksize < 1:
        raise InputError(f"chunksize must be a positive whole number, not {chunksize!r}")
    abandoned = threading.Event()

    def poll() -> None:
        if abandoned.is_set():
            raise CancelledError

    with contextlib.ExitStack() as stack:
        advance = _progress_bar(stack, len(items)) if progress else lambda count: None
        pool = executor if executor is not None else stack.enter_context(ThreadPoolExecutor(cores))
        stack.callback(abandoned.set)
        futures = []
        for first in range(0, len(items), chunksize):
            futures.append(pool.submit(work, items[first : first + chunksize], poll if executor is None else None))
            stack.callback(futures[-1].cancel)
        for future in as_completed(futures):
            advance(len(future.result()))
        return [output for future in futures for output in future.result()]


def _progress_bar(stack: contextlib.ExitStack, total: int) -> Callable[[int], object]:
    try:
        from tqdm.auto import tqdm
    except ImportError as error:
        raise ImportError("progress=True needs tqdm, which the extra `progress` installs") from error
    return stack.enter_context(tqdm(total=total, unit="point")).update
