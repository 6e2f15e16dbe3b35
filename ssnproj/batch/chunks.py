"""Runs a function over chunks of a list, on threads or on any executor."""

import contextlib
import dataclasses
import math
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor, as_completed
from numbers import Integral
from typing import Any, TypeVar

from ssnproj.base.errors import InputError
from ssnproj.base.progress_bar import progress_bar
from ssnproj.base.threads import blas_threads, cores
from ssnproj.monitor.monitor import Poll
from ssnproj.settings import Settings

Item = TypeVar("Item")
Output = TypeVar("Output")
Work = Callable[[list[Item], Settings, Poll | None], list[Output]]
"""`work(chunk, settings, poll)` should call `poll` often, if it gets one. That raises once the run is abandoned."""

# Few chunks repeat less set-up and fewer cold starts. Many chunks balance the load.
CHUNKS_PER_WORKER, SHORTEST_CHUNK = 8, 16


def run(
    work: Work[Item, Output],
    items: list[Item],
    settings: Settings,
    *,
    executor: Executor | None = None,
    progress: bool = False,
    chunksize: int | None = None,
) -> list[Output]:
    """The outputs, in order. Without an executor, the chunks that run at once share the threads of the settings."""
    chunks = _split(items, chunksize, settings.thread_count if executor is None else cores())
    with contextlib.ExitStack() as stack:
        bar = stack.enter_context(progress_bar("point", len(items))) if progress else None
        if executor is None:
            submit = _on_threads(stack, work, settings, len(chunks))
        else:
            submit = _on_executor(executor, work, settings)
        futures = []
        for chunk in chunks:
            futures.append(submit(chunk))
            stack.callback(futures[-1].cancel)
        for future in as_completed(futures):
            outputs = future.result()
            if bar is not None:
                bar.update(len(outputs))
        return [output for future in futures for output in future.result()]


def _split(items: list[Item], chunksize: int | None, workers: int) -> list[list[Item]]:
    if chunksize is None:
        share = len(items) / workers
        chunks_each = min(max(share // SHORTEST_CHUNK, 1), CHUNKS_PER_WORKER)
        chunksize = max(math.ceil(share / chunks_each), 1)
    if not isinstance(chunksize, Integral) or chunksize < 1:
        raise InputError(f"chunksize must be a positive whole number, not {chunksize!r}")
    return [items[first : first + chunksize] for first in range(0, len(items), chunksize)]


def _on_threads(
    stack: contextlib.ExitStack, work: Work[Item, Output], settings: Settings, chunks: int
) -> Callable[[list[Item]], Future[list[Output]]]:
    """Gives a function that submits a chunk to our own pool. When the stack unwinds, running chunks stop."""
    threads = settings.thread_count
    workers = max(min(threads, chunks), 1)
    share = threads // workers
    own_settings = dataclasses.replace(settings, threads=share)
    abandoned = threading.Event()

    def poll() -> None:
        if abandoned.is_set():
            raise CancelledError

    def task(chunk: list[Item]) -> list[Output]:
        with blas_threads(share):  # In the worker, because an OpenMP BLAS has a count for each thread.
            return work(chunk, own_settings, poll)

    pool = stack.enter_context(ThreadPoolExecutor(workers))
    stack.callback(abandoned.set)
    return lambda chunk: pool.submit(task, chunk)


def _on_executor(
    executor: Any, work: Work[Item, Output], settings: Settings
) -> Callable[[list[Item]], Future[list[Output]]]:
    if isinstance(executor, type) or not hasattr(executor, "submit"):
        raise InputError(f"executor must be a concurrent.futures.Executor or a Dask Client, not {executor!r}")
    # A Dask Client has `submit` too, but its futures are of its own kind. A pure task's arguments would be hashed.
    pool = executor.get_executor(pure=False) if hasattr(executor, "get_executor") else executor
    return lambda chunk: pool.submit(work, chunk, settings, None)
