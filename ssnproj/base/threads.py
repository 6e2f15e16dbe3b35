"""How many threads a call may use, how BLAS is held to that, and what threads share, also across a fork."""

import contextlib
import ctypes
import functools
import itertools
import os
import sys
import threading
from abc import ABCMeta
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeVar
from weakref import WeakKeyDictionary

from scipy.linalg import cython_blas
from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")

_PACKAGES = ("ssnproj.", "cvxpy_ssnproj.", "qpsolvers_backend.")
_ACCELERATE = "Accelerate"


class Shelf(list[Item]):
    """Keeps things that are costly to make, and that one thread at a time may use. Each is appended after its use.

    Unlike with a lock, nobody waits. What an exception or a fork leaves half changed is never put back.
    """

    def take(self) -> Item | None:
        try:
            return self.pop()
        except IndexError:
            return None


def fork_safe_lock(owner: object, *guarded: str) -> "threading.RLock":
    """A lock to keep as `owner.lock`.

    If a thread holds it at a fork, the child gets a new one, and None for the attributes that are `guarded`.
    """
    _guarded[owner] = guarded
    return threading.RLock()


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def default_threads() -> int:
    outermost = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    return int(outermost) if outermost.isdecimal() and int(outermost) > 0 else cores()


@contextlib.contextmanager
def blas_threads(limit: int) -> Iterator[None]:
    """Within the block, BLAS calls from this thread use at most `limit` threads. A lower count stays as it is.

    Blocks may nest, and overlap between threads. Some libraries have one count for the whole process, which is then
    the lowest limit in force. Others have a count for each thread, so a worker must enter a block of its own.
    """
    own = [(count, before) for count in _counts() if count.per_thread and (before := count.get()) > limit]
    token = object()
    try:
        for count, _ in own:
            count.set(limit)
        _shared.hold(token, limit)
        yield
    finally:
        _shared.release(token)
        for count, before in own:
            count.set(before)


def is_serial() -> bool:
    """Whether every BLAS has one thread, and will keep to it. That is far quicker to see than a limit is to hold."""
    return _shared.is_serial()


def threads_of_blas() -> int:
    """How many the kernels' BLAS may use now. It is one if each thread that they start might start as many again."""
    count = _count_of_kernels()
    return 1 if count is None or (count.per_thread and count.library != _ACCELERATE) else count.get()


class _Count(NamedTuple):
    """The number of threads of one library."""

    library: str
    get: Callable[[], int]
    set: Callable[[int], object]
    per_thread: bool


class _SharedLimits:
    """The limits in force on the counts that the whole process shares. The last one to go restores them."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._limits: dict[object, int] = {}
        self._lowered: dict[str, tuple[_Count, int]] = {}  # By library, with the value that it had.

    def hold(self, token: object, limit: int) -> None:
        with self._lock:
            self._limits[token] = limit
            for count in _counts():
                if not count.per_thread and (before := count.get()) > limit:
                    self._lowered.setdefault(count.library, (count, before))
                    count.set(limit)

    def release(self, token: object) -> None:
        with self._lock:
            self._limits.pop(token, None)
            for count, before in self._lowered.values():
                count.set(min([before, *self._limits.values()]))
            if not self._limits:
                self._lowered.clear()

    def is_serial(self) -> bool:
        with self._lock:
            return not self._limits and all(count.get() == 1 for count in _counts())

    def forget(self) -> None:
        """For a forked child, in which the threads that held the limits, or the lock, do not exist."""
        self._lock = threading.Lock()
        self._limits.clear()
        self.release(None)


def _after_fork() -> None:
    """Only the thread that forked exists in the child, so no other will release its locks."""
    _shared.forget()
    for owner, guarded in list(_guarded.items()):
        if (lock := getattr(owner, "lock", None)) and lock.acquire(blocking=False):
            lock.release()
        else:
            vars(owner).update(dict.fromkeys(guarded), lock=threading.RLock())
    if sys.version_info < (3, 12):  # Until then, a cached property has one lock for all instances.
        modules = [module for name, module in list(sys.modules.items()) if name.startswith(_PACKAGES) and module]
        for kind in {value for module in modules for value in vars(module).values() if type(value) in (type, ABCMeta)}:
            for member in vars(kind).values():
                if type(member) is functools.cached_property:
                    vars(member)["lock"] = threading.RLock()


_shared = _SharedLimits()
_guarded: WeakKeyDictionary[object, tuple[str, ...]] = WeakKeyDictionary()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)


@functools.cache
def _counts() -> list[_Count]:
    """Those of NumPy's and SciPy's libraries are among them, as importing ssnproj loads both."""
    libraries = ThreadpoolController().select(user_api="blas").lib_controllers
    counts = [*map(_count_of, libraries), _count_of_accelerate(ctypes.PyDLL(cython_blas.__file__))]
    return [count for count in counts if count]


@functools.cache
def _count_of_kernels() -> _Count | None:
    """They call SciPy's library. Other packages bring their own, with functions of the same names."""
    linked = ctypes.PyDLL(cython_blas.__file__)

    def address(function: Any) -> int | None:
        return ctypes.cast(function, ctypes.c_void_p).value

    for count in _counts():
        if count.library == _ACCELERATE:
            return count
        if hasattr(linked, name := count.get.__name__) and address(linked[name]) == address(count.get):
            return count
    # Windows does not look for a symbol in a library's dependencies. SciPy's wheels keep theirs in this folder.
    return next((count for count in _counts() if "scipy.libs" in count.library), None)


def _count_of_accelerate(linked: Any) -> _Count | None:
    """Apple's library has no count, so one is kept for it. From macOS 15 on, a thread can tell it to work alone."""
    if not hasattr(linked, "dgemm$NEWLAPACK"):
        return None
    local = threading.local()

    def set_count(count: int) -> None:
        local.count = count
        if hasattr(linked, "BLASSetThreading"):
            linked.BLASSetThreading(int(count == 1))  # BLAS_THREADING_SINGLE_THREADED is 1.

    return _Count(_ACCELERATE, lambda: getattr(local, "count", cores()), set_count, per_thread=True)


def _count_of(library: Any) -> _Count | None:
    """The library's own functions, because which threads those of threadpoolctl affect depends on its version."""
    if library.internal_api == "blis":
        return _Count(library.filepath, library.get_num_threads, library.set_num_threads, per_thread=False)
    candidates = []
    if library.internal_api == "mkl":
        candidates.append(("MKL_Get_Max_Threads", "MKL_Set_Num_Threads_Local", True))
    elif library.internal_api == "openblas":
        if library.threading_layer == "openmp":
            candidates.append(("omp_get_max_threads", "omp_set_num_threads", True))
        for prefix, suffix in itertools.product(("", "scipy_"), ("", "64_", "_64")):
            name = f"{prefix}openblas_{{}}_num_threads{suffix}"
            candidates.append((name.format("get"), name.format("set"), False))
    symbols = ctypes.PyDLL(library.filepath)  # Calls this short should not give up the interpreter lock.
    for getter, setter, per_thread in candidates:
        if hasattr(symbols, getter) and hasattr(symbols, setter):
            return _Count(library.filepath, symbols[getter], symbols[setter], per_thread)
    return None
