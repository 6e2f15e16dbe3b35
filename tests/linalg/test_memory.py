"""A factorisation that cannot fit is refused with its size. Each runs in a process of its own, with little memory."""

import re
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on the address space")

SCRIPT = """
import resource
import numpy as np
import scipy.sparse as sp
import ssnproj
from ssnproj._kernels import *
from ssnproj.base.arrays import BLAS
from ssnproj.problem.form import Problem
from ssnproj.problem.inputs import as_hessian, as_matrix

m, n = 40_000, 80_000
rng, clock, ones = np.random.default_rng(0), Clock(np.inf), np.ones(n)
A = sp.csc_array((rng.normal(size=5 * n), (rng.integers(m, size=5 * n), np.arange(5 * n) // 5)), shape=(m, n))
matrix, b = as_matrix("A", A, n), A @ ones
problem = Problem(as_hessian("P", sp.eye(n), n), ones, matrix, b, b, -np.inf * ones, np.inf * ones)

def factor(kkt):
    PrimalDualActiveSet(problem, ones, b).derivative(kkt, ones, b, 1e-8, clock)

limit = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize() + 10**9
if limit > 2.5e9:
    raise SystemExit("too much address space")
resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
try:
    {call}
except MemoryError as error:
    print(error)
"""
CALLS = {  # With the size in GB, where it does not depend on the order.
    "sparse KKT": ("factor(SparseKkt(problem, BLAS, clock))", None),
    "dense KKT": ("factor(DenseKkt(problem, False, BLAS))", 6.4),
    "dense normal equations": ("DenseGram(matrix, BLAS).factor(ones, ones[:m], 0.0, 0.0, clock)", 25.6),
    "project": ("ssnproj.project(-ones, A, b, linear_solver='cholesky')", None),
}


@pytest.mark.parametrize(("call", "size"), CALLS.values(), ids=CALLS)
def test_a_factorisation_that_cannot_fit_is_refused(call, size):
    run = subprocess.run([sys.executable, "-c", SCRIPT.format(call=call)], capture_output=True, text=True, check=False)
    if "too much address space" in run.stderr:
        pytest.skip("the process has reserved too much, as it does under a sanitizer")
    found = re.search(r"needs about (\S+) GB of memory, and the limit is (\S+) GB", run.stdout)
    assert found, run.stdout + run.stderr
    needed, limit = map(float, found.groups())
    assert needed > limit
    assert size is None or needed == size
