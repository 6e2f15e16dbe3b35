"""Runs a function over chunks of a list, on threads or on any executor."""

import contextlib
import functools
import math
import os
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, Executor, ThreadPoolExecutor, as_completed
from numbers import Integral
from typing import TypeVar

from threadpoolctl import ThreadpoolController

from .canon.inputs import InputError

Item = TypeVar("Item")
Output = TypeVar("Output")

# Each chunk repeats the set-up and starts cold, but the last to finish leaves the other cores idle.
CHUNKS_PER_CORE, SHORTEST_CHUNK = 8, 16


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
        share = len(items) / cores
        chunksize = math.ceil(share / min(max(share // SHORTEST_CHUNK, 1), CHUNKS_PER_CORE)) or 1
    if not isinstance(chunksize, Integral) or chunksize < 1:
        raise InputError(f"chunksize must be a positive whole number, not {chunksize!r}")
    if executor is not None and not hasattr(executor, "submit"):
        raise InputError(f"executor must be a concurrent.futures.Executor, not {executor!r}")
    abandoned = threading.Event()

    def poll() -> None:
        if abandoned.is_set():
            raise CancelledError

    with contextlib.ExitStack() as stack:
        advance = _progress_bar(stack, len(items)) if progress else lambda count: None
        if executor is None and len(items) > chunksize:  # Threads within BLAS would compete with ours.
            stack.enter_context(_thread_pools().limit(limits=1, user_api="blas"))
        pool = executor if executor is not None else stack.enter_context(ThreadPoolExecutor(cores))
        stack.callback(abandoned.set)
        futures = []
        for first in range(0, len(items), chunksize):
            futures.append(pool.submit(work, items[first : first + chunksize], poll if executor is None else None))
            stack.callback(futures[-1].cancel)
        for future in as_completed(futures):
            advance(len(future.result()))
        return [output for future in futures for output in future.result()]


@functools.cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def _progress_bar(stack: contextlib.ExitStack, total: int) -> Callable[[int], object]:
    try:
        from tqdm.auto import tqdm
    except ImportError as error:
        raise ImportError("progress=True needs tqdm, which the extra `progress` installs") from error
    return stack.enter_context(tqdm(total=total, unit="point")).update
