"""Runs a function over chunks of a list, on threads or on any executor."""

import contextlib
import dataclasses
import math
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor, as_completed
from numbers import Integral
from typing import Any, TypeVar

from .canon.inputs import InputError
from .settings import Settings
from .threads import blas_threads, cores

Item = TypeVar("Item")
Output = TypeVar("Output")
Work = Callable[[list[Item], Callable[[], None] | None], list[Output]]
"""`work(chunk, poll)` should call `poll` often, if it gets one. That raises once the batch is abandoned."""

# Each chunk repeats the set-up and starts cold, but the last to finish leaves the other workers idle.
CHUNKS_PER_WORKER, SHORTEST_CHUNK = 8, 16


def run(
    work_with: Callable[[Settings], Work[Item, Output]],
    settings: Settings,
    items: list[Item],
    executor: Executor | None,
    progress: bool,
    chunksize: int | None,
) -> list[Output]:
    """The outputs, in order. `work_with(settings)` is the work for one chunk.

    Without an executor, the chunks that run at once share the threads that the settings allow.
    """
    chunks = _split(items, chunksize, settings.thread_count if executor is None else cores())
    with contextlib.ExitStack() as stack:
        advance = _progress_bar(stack, len(items)) if progress else lambda count: None
        if executor is None:
            submit = _on_threads(stack, work_with, settings, len(chunks))
        else:
            submit = _on_executor(executor, work_with(settings))
        futures = []
        for chunk in chunks:
            futures.append(submit(chunk))
            stack.callback(futures[-1].cancel)
        for future in as_completed(futures):
            advance(len(future.result()))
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
    stack: contextlib.ExitStack, work_with: Callable[[Settings], Work[Item, Output]], settings: Settings, chunks: int
) -> Callable[[list[Item]], Future[list[Output]]]:
    """What submits a chunk to a pool of our own. When the stack unwinds, the chunks that are running stop."""
    threads = settings.thread_count
    workers = max(min(threads, chunks), 1)
    share = threads // workers
    work, abandoned = work_with(dataclasses.replace(settings, threads=share)), threading.Event()

    def poll() -> None:
        if abandoned.is_set():
            raise CancelledError

    def task(chunk: list[Item]) -> list[Output]:
        with blas_threads(share):  # In the worker, because an OpenMP BLAS has a count for each thread.
            return work(chunk, poll)

    pool = stack.enter_context(ThreadPoolExecutor(workers))
    stack.callback(abandoned.set)
    return lambda chunk: pool.submit(task, chunk)


def _on_executor(executor: Any, work: Work[Item, Output]) -> Callable[[list[Item]], Future[list[Output]]]:
    if isinstance(executor, type) or not hasattr(executor, "submit"):
        raise InputError(f"executor must be a concurrent.futures.Executor or a Dask Client, not {executor!r}")
    # A Dask Client has `submit` too, but its futures are of its own kind. A pure task's arguments would be hashed.
    pool = executor.get_executor(pure=False) if hasattr(executor, "get_executor") else executor
    return lambda chunk: pool.submit(work, chunk, None)


def _progress_bar(stack: contextlib.ExitStack, total: int) -> Callable[[int], object]:
    try:
        from tqdm.auto import tqdm
    except ImportError as error:
        raise ImportError("progress=True needs tqdm, which the extra `progress` installs") from error
    return stack.enter_context(tqdm(total=total, unit="point")).update
