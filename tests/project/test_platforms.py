"""What differs on other systems and later versions of Python, imitated here."""

import ctypes
import functools
import os
import subprocess
import sys
import threading
from pathlib import Path
from types import SimpleNamespace

import pytest

from ssnproj.base import threads

HOOK = Path(__file__).parents[2] / "hook"


def test_the_blas_of_scipys_wheel_is_found_without_looking_into_dependencies(monkeypatch):
    ours = [count for count in threads._counts() if "scipy.libs" in count.library]
    if not ours:
        pytest.skip("needs a wheel of SciPy with OpenBLAS")
    monkeypatch.setattr(ctypes, "PyDLL", lambda path: object())
    assert [threads._count_of_kernels.__wrapped__()] == ours


def test_accelerate_is_limited_and_factorisations_get_its_threads(monkeypatch):
    modes = []
    count = threads._count_of_accelerate(SimpleNamespace(**{"dgemm$NEWLAPACK": None}, BLASSetThreading=modes.append))
    monkeypatch.setattr(threads, "cores", lambda: 8)
    monkeypatch.setattr(threads, "_counts", lambda: [count])
    monkeypatch.setattr(threads, "_count_of_kernels", threads._count_of_kernels.__wrapped__)
    with threads.blas_threads(4):
        assert threads.threads_of_blas() == 4
        with threads.blas_threads(1):
            assert modes[-1] == 1
    assert modes[-1] == 0 and threads.threads_of_blas() == 8


@pytest.mark.skipif(sys.version_info >= (3, 12) or not hasattr(os, "fork"), reason="needs fork, and the lock")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_fork_frees_the_cached_properties_of_the_adapters(monkeypatch):
    cached = functools.cached_property(id)
    module = SimpleNamespace(Kind=type("Kind", (), {"member": cached}))
    monkeypatch.setitem(sys.modules, "cvxpy_ssnproj.imitated", module)
    lock, held, done = cached.lock, threading.Event(), threading.Event()

    def hold():
        with lock:
            held.set()
            done.wait()

    threading.Thread(target=hold).start()
    held.wait()
    if (child := os.fork()) == 0:
        os._exit(0 if cached.lock.acquire(blocking=False) else 1)
    done.set()
    assert os.waitpid(child, 0)[1] == 0


@pytest.mark.parametrize(("switch", "watchers"), [("", "1"), ("1", "0")])
def test_the_start_file_names_an_entry_point_that_heeds_the_switch(switch, watchers):
    entry = (HOOK / "__ssnproj.start").read_text().strip()
    code = f"import pkgutil, sys; pkgutil.resolve_name({entry!r})(); print(str(sys.meta_path).count('Watcher'))"
    environment = os.environ | {"PYTHONPATH": str(HOOK), "SSNPROJ_NO_HOOK": switch}
    assert subprocess.check_output([sys.executable, "-S", "-c", code], env=environment, text=True).strip() == watchers
