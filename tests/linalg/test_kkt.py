"""Each back end of the KKT system, against NumPy's solution of the same equations."""

import numpy as np
import pytest
import scipy.sparse as sp

from ssnproj._kernels import Clock, DenseKkt, IterativeKkt, PreciseKkt, PrimalDualActiveSet, SparseKkt
from ssnproj.base.arrays import BLAS
from ssnproj.linalg.kkt import KktSystem
from ssnproj.problem.form import Problem
from ssnproj.problem.inputs import as_hessian, as_matrix, to_scipy

CLOCK = Clock(np.inf)
BACK_ENDS = {
    "dense on the variables": lambda problem: DenseKkt(problem, True, BLAS),
    "dense on the rows": lambda problem: DenseKkt(problem, False, BLAS),
    "sparse": lambda problem: SparseKkt(problem, BLAS, CLOCK),
    "double-double": lambda problem: PreciseKkt(problem, CLOCK),
    "minres": lambda problem: IterativeKkt(problem, SparseKkt(problem, BLAS, CLOCK)),
}


def with_equalities(P, A, fixed=()):
    m, n = A.shape
    lower, upper = np.full(n, -np.inf), np.full(n, np.inf)
    lower[list(fixed)] = upper[list(fixed)] = 0
    return Problem(as_hessian("P", P, n), np.zeros(n), as_matrix("A", A, n), np.zeros(m), np.zeros(m), lower, upper)


def random_matrices(rng, kind, n, m):
    """A has full rank on the first m columns, so that those may lack curvature."""
    A = sp.random(m, n, 3 / n, random_state=rng) + 4 * sp.eye(m, n)
    F = sp.random(n, n, 2 / n, random_state=rng)
    diagonal = rng.uniform(1, 10, n) * (np.arange(n) >= (m // 2 if kind == "linear variables" else 0))
    return sp.csc_array(sp.diags(diagonal) + (F.T @ F if kind == "coupled" else 0 * F)), sp.csc_array(A)


def assert_solves(problem, kkt, rng):
    """P dx - A'dy = force and A dx = shift, on the variables that are not fixed."""
    n, m, free = problem.n, problem.m, problem.lower < problem.upper
    P = np.diag(problem.P.diagonal) if problem.P.matrix is None else to_scipy(problem.P.matrix).toarray()
    A, force, shift = to_scipy(problem.A).toarray()[:, free], rng.normal(size=n), rng.normal(size=m)
    expected = np.linalg.solve(
        np.block([[P[free][:, free], -A.T], [A, np.zeros((m, m))]]), np.append(force[free], shift)
    )
    dx, dy = PrimalDualActiveSet(problem, np.zeros(n), np.zeros(m)).derivative(kkt, force, shift, 1e-8, CLOCK)
    np.testing.assert_allclose(np.append(dx[free], dy), expected, atol=1e-10 * np.abs(expected).max())
    assert not dx[~free].any()


@pytest.mark.parametrize(("n", "m"), [(3, 1), (7, 1), (40, 25), (300, 120)])
@pytest.mark.parametrize("kind", ["diagonal", "linear variables", "coupled"])
@pytest.mark.parametrize("back_end", BACK_ENDS)
def test_a_solve(back_end, kind, n, m):
    rng = np.random.default_rng(n)
    P, A = random_matrices(rng, "diagonal" if (back_end, kind) == ("dense on the rows", "coupled") else kind, n, m)
    problem = with_equalities(P, A, range(m + 2, n, 3))
    assert_solves(problem, BACK_ENDS[back_end](problem), rng)


@pytest.mark.parametrize("back_end", BACK_ENDS)
def test_long_rows_that_share_a_part_of_the_variables(back_end):
    rng, n, m = np.random.default_rng(0), 300, 60
    A = 4 * np.eye(m, n)
    A[:, m::4] = rng.normal(size=(m, (n - m) // 4))
    problem = with_equalities(np.eye(n), A, range(m + 2, n, 50))
    assert_solves(problem, BACK_ENDS[back_end](problem), rng)


@pytest.mark.parametrize("back_end", ["sparse", "double-double"])
def test_an_analysis_serves_new_values_and_fewer_entries_but_not_more(back_end):
    rng = np.random.default_rng(0)
    P, A = random_matrices(rng, "coupled", 200, 80)
    first = with_equalities(P, A)
    kkt = BACK_ENDS[back_end](first)
    assert_solves(first, kkt, rng)
    for changed in with_equalities(2 * P, -3 * A).after(first), with_equalities(P, sp.csc_array(sp.triu(A))):
        assert kkt.adopt(changed)
        assert_solves(changed, kkt, rng)
    assert not kkt.adopt(with_equalities(P, A.toarray() + 1))


def test_the_cheapest_back_end_is_chosen():
    rng, line = np.random.default_rng(0), sp.diags([-1.0, 2, -1], [-1, 0, 1], (900, 900))
    chain = with_equalities(sp.csc_array(line), sp.csc_array(sp.eye(300, 900)))
    wide = with_equalities(np.eye(400), rng.normal(size=(10, 400)))
    sparse, dense = (KktSystem().load(problem, CLOCK) for problem in (chain, wide))
    assert isinstance(sparse.kkt, SparseKkt) and sparse.flops < 20 * 1200
    assert isinstance(dense.kkt, DenseKkt) and dense.flops < 2 * 400 * 10**2


@pytest.mark.parametrize("dense_rows", [10, 30, 80])
def test_some_dense_rows_among_sparse_ones_do_not_make_the_factors_dense(dense_rows):
    n = 600
    differences = sp.diags([1.0, -1], [0, 1], (n - 1, n))
    A = sp.csc_array(sp.vstack([differences, np.random.default_rng(0).normal(size=(dense_rows, n))]))
    system = KktSystem().load(with_equalities(sp.csc_array(sp.eye(n)), A), CLOCK)
    assert system.flops < 5 * n * dense_rows**2


def test_the_ordering_leaves_a_dense_row_and_column_for_last():
    n = 1000
    A = sp.lil_array(sp.eye(n // 2, n) + sp.eye(n // 2, n, 1))
    A[0, :] = A[:, 0] = 1
    assert SparseKkt(with_equalities(sp.eye(n, format="csc"), A.tocsc()), BLAS, CLOCK).flops < 100 * n
