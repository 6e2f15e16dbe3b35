"""The setting `threads`, the limits on BLAS, and executors."""

import ctypes.util
import multiprocessing
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
import scipy.sparse as sp
from threadpoolctl import threadpool_info, threadpool_limits

import ssnproj
from ssnproj.base.threads import blas_threads, threads_of_blas
from ssnproj.batch import chunks
from ssnproj.settings import Settings

PATIENCE = 60  # Seconds after which a thread that waits in vain fails its test.


def counts(libraries=None):
    """Of the libraries with one count for the whole process."""
    libraries = libraries or threadpool_info()
    return {each["num_threads"] for each in libraries if each.get("threading_layer") == "pthreads"}


@pytest.fixture
def four_threads():
    with threadpool_limits(4, user_api="blas"):
        if counts() != {4}:
            pytest.skip("this BLAS has no count for the whole process")
        yield


def test_limits_nest_and_never_raise_the_count(four_threads):
    with blas_threads(2):
        with blas_threads(3):
            assert counts() == {2}
        with pytest.raises(KeyboardInterrupt), blas_threads(1):
            assert counts() == {1}
            raise KeyboardInterrupt
        assert counts() == {2}
    with blas_threads(8):
        assert counts() == {4}
    assert counts() == {4}


def test_a_limit_outlasts_an_earlier_one_of_another_thread(four_threads):
    first = blas_threads(1)
    with ThreadPoolExecutor(1) as other:
        other.submit(first.__enter__).result()
        with blas_threads(2):
            other.submit(first.__exit__, None, None, None).result()
            assert counts() == {2}
    assert counts() == {4}


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_child_is_free_of_the_limits_of_other_threads(four_threads):
    limit = blas_threads(1)
    with ThreadPoolExecutor(1) as other:
        other.submit(limit.__enter__).result()
        with multiprocessing.get_context("fork").Pool(1) as child:
            seen = child.apply(threadpool_info)
        other.submit(limit.__exit__, None, None, None).result()
    assert counts(seen) == {4}


def test_overlapping_batches_leave_blas_as_it_was(four_threads):
    first_runs, second_runs, first_is_over = threading.Event(), threading.Event(), threading.Event()

    def run(announce, wait_for):
        def work(chunk, settings, poll):
            announce.set()
            assert wait_for.wait(PATIENCE)
            return [counts()]

        return chunks.run(work, [0, 1], Settings(threads=2), chunksize=1)

    with ThreadPoolExecutor(2) as callers:
        first = callers.submit(run, first_runs, second_runs)
        assert first_runs.wait(PATIENCE)
        second = callers.submit(run, second_runs, first_is_over)
        assert first.result() == [{1}, {1}]
        first_is_over.set()
        assert second.result() == [{1}, {1}]
    assert counts() == {4}


OPENMP = """
import ctypes, os, sys
os.environ["OMP_NUM_THREADS"] = "4"
blas = ctypes.CDLL(sys.argv[1])
if not hasattr(blas, "omp_get_max_threads"):
    sys.exit(print("no OpenMP"))
from ssnproj import settings
from ssnproj.batch import chunks
work = lambda *_: [blas.omp_get_max_threads()]
print(chunks.run(work, [0, 1], settings.Settings(threads=2), chunksize=1), blas.omp_get_max_threads())
"""


def test_the_limit_reaches_the_workers_of_an_openmp_blas():
    if not (library := ctypes.util.find_library("openblas")):
        pytest.skip("the system has no OpenBLAS")
    output = subprocess.check_output([sys.executable, "-c", OPENMP, library], text=True).strip()
    if output == "no OpenMP":
        pytest.skip("the system's OpenBLAS does not use OpenMP")
    assert output == "[1, 1] 4"


@pytest.mark.parametrize(
    ("threads", "count", "workers", "each"), [(1, 6, 1, 1), (3, 6, 3, 1), (5, 2, 2, 2), (4, 1, 1, 4)]
)
def test_the_chunks_that_run_at_once_share_the_threads(threads, count, workers, each):
    together = threading.Barrier(workers, timeout=PATIENCE)

    def work(chunk, settings, poll):
        together.wait()
        return [(threading.get_ident(), settings.thread_count)]

    seen = chunks.run(work, list(range(count)), Settings(threads=threads), chunksize=1)
    assert len({worker for worker, _ in seen}) == workers
    assert {count for _, count in seen} == {each}


def test_map_keeps_to_one_thread():
    seen = set()
    rng = np.random.default_rng(0)
    A = rng.random((3, 8))
    projector = ssnproj.Projector(
        A, A.sum(axis=1), ssnproj.Orthant(), threads=1, callback=lambda step: seen.add(threading.get_ident())
    )
    projector.map(rng.normal(size=(12, 8)), chunksize=1)
    assert len(seen) == 1


def test_the_class_of_an_executor_is_not_one():
    with pytest.raises(ValueError, match="executor must be"):
        ssnproj.Projector(K=ssnproj.Simplex()).map([[1, 2]], ThreadPoolExecutor)


@pytest.mark.parametrize("kind", ["mesh", "full"])
def test_factors_are_the_same_on_any_number_of_threads(four_threads, kind):
    rng = np.random.default_rng(0)
    if kind == "mesh":
        line = sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(120, 120))
        P = sp.csc_array(sp.kronsum(line, line) @ sp.kronsum(line, line) + sp.eye_array(120**2))
    else:
        root = rng.standard_normal((800, 700))
        P = root.T @ root
    x = np.maximum(rng.standard_normal(P.shape[0]), -1)
    solver = partial(ssnproj.Solver, P, (x == -1) - P @ x, lb=-1)
    one, two, four = (solver(threads=threads).solve().x for threads in (1, 2, 4))
    assert np.abs([one - x, two - x, four - x]).max() < 1e-9
    if threads_of_blas() > 1:  # Otherwise BLAS keeps its own threads, whose sums have another order.
        assert np.array_equal(one, two) and np.array_equal(one, four)
