"""The contract of qpsolvers, and objectives in other metrics."""

import importlib
import tracemalloc

import numpy as np
import pytest
import qpsolvers
import qpsolvers.problems
import scipy.sparse as sp
from truth import assert_optimal, case, planted, solve_qp, through_library

import qpsolvers_backend


def test_registration_is_idempotent():
    importlib.reload(qpsolvers_backend)
    for solvers in (qpsolvers.available_solvers, qpsolvers.dense_solvers, qpsolvers.sparse_solvers):
        assert solvers.count("ssnproj") == 1


def test_signs_objective_and_statistics():
    x, y, z, z_box = np.array([0.0, 3, 1, -1]), np.array([2.0]), np.array([0.5, 0]), np.array([-1.0, 4, 0, 0])
    P, A, G = np.diag([1.0, 2, 3, 4]), np.ones((1, 4)), np.array([[0.0, 0, 1, -1], [1, 1, 0, 0]])
    q = -(P @ x + A.T @ y + G.T @ z + z_box)
    s = solve_qp(P, q, G, G @ x + [0, 1], A, A @ x, np.array([0.0, -5, -5, -5]), np.full(4, 3.0))
    for found, expected in [(s.x, x), (s.y, y), (s.z, z), (s.z_box, z_box)]:
        np.testing.assert_allclose(found, expected, atol=1e-12)
    assert s.found and s.is_optimal(1e-11) and s.obj == pytest.approx(x @ P @ x / 2 + q @ x)
    assert s.build_time > 0 and s.solve_time > 0 and s.extras["iterations"] == len(s.extras["history"])


def test_absent_multipliers_are_empty():
    s = solve_qp(np.eye(2), np.ones(2))
    assert s.x == pytest.approx([-1, -1]) and s.y.shape == s.z.shape == (0,)


@pytest.mark.parametrize("name", ["qpsut01", "qpsut02", "qpsut03", "qpsut04", "qpsut05", "qptest", "qpgurdu"])
def test_the_reference_problems(name):
    problem, reference = getattr(qpsolvers.problems, f"get_{name}")()
    s = qpsolvers.solve_problem(problem, "ssnproj")
    assert s.found and s.primal_residual() < 1e-10 * (1 + np.abs(s.x).max())
    assert s.dual_residual() < 1e-10 * (1 + np.abs(problem.q).max())
    assert reference.x is None or s.x == pytest.approx(reference.x, rel=1e-6, abs=1e-6)  # As it is printed.


@pytest.mark.parametrize("sparse", [False, True])
@pytest.mark.parametrize("shape", ["diagonal", "tall"])
def test_least_squares(sparse, shape):
    rng = np.random.default_rng(0)
    R = np.diag(rng.uniform(1, 2, 8)) if shape == "diagonal" else rng.normal(size=(90, 8))
    x, multipliers = np.array([0, 0, 0.5, 0.25, 0, 0.25, 0, 0]), np.array([1.0, 2, 0, 0, 0, 0, 1, 3])
    s = R @ (x - np.linalg.solve(R.T @ R, multipliers + 0.7))
    R, A = (sp.csc_matrix(M) if sparse else M for M in (R, np.ones((1, 8))))
    found = qpsolvers.solve_ls(R, s, A=A, b=np.ones(1), lb=np.zeros(8), solver="ssnproj", initvals=np.ones(8))
    np.testing.assert_allclose(found, x, atol=1e-11)


def test_large_sparse_least_squares():
    R, s, G, h, A, b, lb, ub = qpsolvers.problems.get_sparse_least_squares(15_000)
    x = qpsolvers.solve_ls(R, s, G, h, A, b, lb, ub, solver="ssnproj")
    p = case(s, A=A, b=b, G=G, h=h, lb=lb, x=x)
    assert_optimal(p, through_library(p))


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.parametrize("sparse", [False, True])
def test_any_positive_definite_metric(seed, sparse):
    rng = np.random.default_rng(seed)
    n = rng.integers(2, 80)
    p = planted(rng, ["graph", "sparse", "dense"][seed % 3], n // 3, n, n // 2)
    root = rng.normal(size=(n, n)) * (rng.random((n, n)) < (2 / n if sparse else 1))
    P = root.T @ root + 10 ** rng.uniform(-4, 0) * np.eye(n)
    q = p.weights * (p.x - p.c) - P @ p.x  # The same gradient at the planted point.
    s = solve_qp(sp.csc_matrix(P) if sparse else P, q, p.G, p.h, p.A, p.b, p.lb, p.ub)
    assert s.extras["status"] == "optimal" and s.dual_residual() < 1e-9 * np.abs(q).max()
    np.testing.assert_allclose(s.x, p.x, atol=1e-8)


@pytest.mark.parametrize("arrow", [False, True])
def test_a_sparse_metric_stays_sparse(arrow):
    n = 30_000
    P = sp.diags([-1.0, 2.5, -1], [-1, 0, 1], (n, n)).tolil()
    if arrow:
        P[0, 2:] = P[2:, 0] = 1e-3
    x = np.maximum(np.sin(np.arange(n) / 50), 0)
    tracemalloc.start()
    s = solve_qp(P.tocsc(), (x == 0) - P @ x, None, None, None, None, np.zeros(n))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    np.testing.assert_allclose(s.x, x, atol=1e-10)
    assert peak < 1e8


def test_variables_without_curvature():
    P, G, h = np.diag([1.0, 0]), np.array([[1.0, -1]]), np.zeros(1)
    assert solve_qp(P, np.array([-3.0, 1]), G, h).x == pytest.approx([2, 2])
    assert solve_qp(P, np.array([-3.0, -1]), G, h, None, None, None, np.array([5, 1e20])).x == pytest.approx([3, 1e20])
    s = solve_qp(P, np.array([-3.0, -1]), G, h)
    assert (s.found, s.extras["status"], s.x) == (False, "unbounded", None)
    assert s.extras["certificate"] == pytest.approx([0, 1])


@pytest.mark.parametrize("factor", [1e-8, 1, 1e8])
def test_unbounded_along_a_row_in_any_units(factor):
    P, G = np.diag([1.0, 0, 0]), np.array([[1.0, 1, -2], [0, -1, 0]])
    assert solve_qp(P, factor * np.array([1.0, -1, 1.9]), G, np.ones(2)).extras["status"] == "unbounded"
    assert solve_qp(P, factor * np.array([1.0, -1, 2.0]), G, np.ones(2)).extras["status"] == "optimal"


@pytest.mark.parametrize("guess", ["right", "stale"])
def test_a_guess_never_changes_the_answer(guess):
    rng = np.random.default_rng(3)
    p = planted(rng, "sparse", 20, 50, 20)
    initvals = p.x if guess == "right" else 1e8 * rng.normal(size=50)
    s = solve_qp(np.diag(p.weights), -p.weights * p.c, p.G, p.h, p.A, p.b, p.lb, p.ub, initvals=initvals)
    np.testing.assert_allclose(s.x, p.x, atol=1e-11)


@pytest.mark.parametrize("form", [np.array, sp.csc_matrix])
@pytest.mark.parametrize(
    ("P", "words"),
    [
        (np.diag([1.0, -1]), "not convex.*IPOPT"),
        ([[1.0, 2], [2, 1]], "not convex"),
        ([[0.0, 1], [1, 0]], "not convex"),
        ([[2.0, 1], [0, 2]], "not symmetric"),
        ([[1.0, 0], [0, np.nan]], r"P\[1, 1\] is nan"),
        (np.eye(3), "P has shape"),
    ],
)
def test_unsuitable_data_is_a_problem_error(form, P, words):
    padded = sp.block_diag([P, np.eye(198)]).toarray()
    for matrix, n in ((P, 2), (padded, 200)):
        with pytest.raises(qpsolvers.ProblemError, match=words):
            solve_qp(form(matrix), np.ones(n), None, None, None, None, np.zeros(n))


def test_options_and_limits():
    p = planted(np.random.default_rng(0))
    data = np.diag(p.weights), -p.weights * p.c, p.G, p.h, p.A, p.b, p.lb, p.ub
    with pytest.raises(qpsolvers.ParamError, match="unknown setting 'tolerance'"):
        solve_qp(*data, tolerance=1)
    s = solve_qp(*data, max_iter=1)
    assert (s.found, s.extras["status"], s.extras["iterations"]) == (False, "iteration_limit", 1)
    assert solve_qp(*data, eps_abs=1e-9, eps_rel=0).is_optimal(1e-9)
