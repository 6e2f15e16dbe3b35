"""Calls in a process of their own, which may overrun, crash or exhaust memory without ending the caller."""

import contextlib
import multiprocessing
import os
import signal
import sys
import warnings
from collections.abc import Callable, Iterable
from multiprocessing.connection import Connection
from typing import Any, TypeVar

T = TypeVar("T")
Alarm = Callable[[float | None], None]  # asks to be stopped after so many seconds, or not at all

MEMORY_SHARE = 0.5  # of the machine's, so that a blow-up fails in the process that causes it
_THREAD_POOLS = ("OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "RAYON_NUM", "VECLIB_MAXIMUM")

# A fork server imports the solvers once, after which a fresh process costs milliseconds.
_context: Any = multiprocessing.get_context("spawn" if sys.platform == "win32" else "forkserver")


class Crash(Exception):
    """The process died."""


def configure(threads: int, modules: Iterable[str]) -> None:
    """Choose the threads and the ready imports of all processes. The first call to `isolated` fixes them."""
    os.environ.update({f"{pool}_THREADS": str(threads) for pool in _THREAD_POOLS})
    _context.set_forkserver_preload(list(modules))


def isolated(function: Callable[..., T], *args: Any) -> T:
    """`function(alarm, *args)` in a fresh process. Raises what it raises, or TimeoutError, or Crash."""
    receiver, sender = _context.Pipe(duplex=False)
    process = _context.Process(target=_serve, args=(sender, function, args), daemon=True)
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
    except EOFError:
        process.join()
        code = process.exitcode
        raise Crash(signal.strsignal(-code) if code < 0 else f"exit code {code}") from None
    finally:
        process.kill()
        process.join()
        receiver.close()


def _serve(sender: Connection, function: Callable[..., Any], args: tuple[Any, ...]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the caller, who stops this process
    warnings.simplefilter("ignore")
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
