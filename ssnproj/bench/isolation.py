"""Calls in a process of their own, which may overrun, crash or exhaust memory without ending the caller."""

import contextlib
import multiprocessing
import os
import signal
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from multiprocessing.connection import Connection
from types import ModuleType
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

T = TypeVar("T")
Alarm = Callable[[float | None], None]  # asks to be stopped after so many seconds, or not at all

MEMORY_SHARE = 0.5  # of the machine's, so that a blow-up fails in the process that causes it
_THREAD_POOLS = ("OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "RAYON_NUM", "VECLIB_MAXIMUM")

# A fork server imports the solvers once, after which a fresh process costs milliseconds.
_context: Any = multiprocessing.get_context("spawn" if sys.platform == "win32" else "forkserver")
_environment: dict[str, str] = {}


class Crash(Exception):
    """The process died."""


def configure(threads: int, modules: Iterable[str]) -> None:
    """Choose the threads and the ready imports of later processes. The first call to `isolated` fixes the imports."""
    _environment.update({f"{pool}_THREADS": str(threads) for pool in _THREAD_POOLS})
    _context.set_forkserver_preload(list(modules))


def isolated(function: Callable[..., T], *args: Any) -> T:
    """`function(alarm, *args)` in a fresh process. Raises what it raises, or TimeoutError, or Crash."""
    receiver, sender = _context.Pipe(duplex=False)
    process = _context.Process(target=_serve, args=(sender, _environment, function, args), daemon=True)
    with _fresh_start():
        process.start()
    sender.close()
    try:
        seconds = None
        while receiver.poll(seconds):
            kind, content = receiver.recv()
            if kind == "return":
                return content
            if kind == "raise":
                raise content
            seconds = content
        raise TimeoutError
    except (EOFError, BrokenPipeError):  # Windows raises the second.
        process.join()
        code = process.exitcode
        raise Crash(signal.strsignal(-code) if code < 0 else f"exit code {code}") from None
    finally:
        process.kill()
        process.join()
        receiver.close()


@contextlib.contextmanager
def _fresh_start() -> Iterator[None]:
    """A process that starts here gets our environment, and does not run the caller's script again."""
    main, outer = sys.modules["__main__"], {name: os.environ[name] for name in _environment if name in os.environ}
    sys.modules["__main__"] = ModuleType("__main__")
    os.environ.update(_environment)
    try:
        yield
    finally:
        sys.modules["__main__"] = main
        for name in _environment:
            del os.environ[name]
        os.environ.update(outer)


def _serve(
    sender: Connection, environment: dict[str, str], function: Callable[..., Any], args: tuple[Any, ...]
) -> None:
    if not environment.items() <= os.environ.items():  # The fork server began with another number of threads.
        os.environ.update(environment)
        threadpool_limits(int(environment["OMP_NUM_THREADS"]))
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the caller, who stops this process
    warnings.simplefilter("ignore")
    for stream in (1, 2):  # Some peers print a warning in every call.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    with contextlib.suppress(ImportError, OSError, ValueError):  # not every system has this limit
        import resource

        memory = int(MEMORY_SHARE * os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
        resource.setrlimit(resource.RLIMIT_DATA, (memory, memory))

    def alarm(seconds: float | None) -> None:
        sender.send(("alarm", seconds))
        if sys.platform != "win32":  # ends this process even if the caller has been killed
            signal.setitimer(signal.ITIMER_REAL, 0 if seconds is None else seconds + 5)

    try:
        sender.send(("return", function(alarm, *args)))
    except Exception as error:
        sender.send(("raise", error))
