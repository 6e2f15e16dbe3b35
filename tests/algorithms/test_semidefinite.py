"""Singular and zero quadratics, limits that are rounding error, and what the final check lets pass."""

import numpy as np
import pytest
import qpsolvers
import scipy.sparse as sp
from truth import SEEDS, assert_backward_stable, case, every_interface, planted, solve_qp

import ssnproj
from ssnproj._kernels import Clock, residuals
from ssnproj.problem.convexity import is_semidefinite
from ssnproj.problem.form import Problem
from ssnproj.problem.inputs import as_hessian, as_matrix
from ssnproj.settings import Settings


@pytest.mark.parametrize("settings", [{}, {"linear_solver": "cholesky"}], ids=["default", "general"])
@pytest.mark.parametrize("seed", SEEDS)
def test_any_rank(seed, settings):
    rng = np.random.default_rng(seed)
    n = rng.integers(1, rng.choice([10, 50, 200]))
    p = planted(rng, ["graph", "sparse", "dense"][seed % 3], rng.integers(0, n // 2 + 1), n, rng.integers(0, 2 * n))
    root = rng.normal(size=(rng.integers(0, n) * (seed % 5 > 0), n))
    root *= rng.random(root.shape) < rng.choice([2 / n, 1])
    P = root.T @ root
    q = p.weights * (p.x - p.c) - P @ p.x  # The same gradient at the planted point.
    s = solve_qp(sp.csc_matrix(P) if seed % 2 else P, q, p.G, p.h, p.A, p.b, p.lb, p.ub, **settings)
    assert_backward_stable(s)
    assert s.obj == pytest.approx(p.x @ P @ p.x / 2 + q @ p.x, rel=1e-9, abs=1e-9)


@pytest.mark.parametrize("n", [5, 150])
@pytest.mark.parametrize("seed", SEEDS[:6])
def test_unbounded_along_a_null_vector(seed, n):
    rng = np.random.default_rng(seed)
    root, G = rng.normal(size=(n - 2, n)), rng.normal(size=(1, n))
    q = root.T @ rng.normal(size=n - 2) + 10.0**-seed * rng.normal(size=n)
    s = solve_qp(root.T @ root, q, G, np.ones(1))
    direction = s.extras["certificate"]
    assert s.extras["status"] == "unbounded" and q @ direction < 0
    assert np.abs(root @ direction).max() < 1e-8 and G @ direction < 1e-9


@pytest.mark.parametrize("assets", [30, 300])
def test_a_covariance_in_single_precision_is_convex_enough(assets):
    rng = np.random.default_rng(0)
    P = np.cov((rng.normal(size=(20, 1)) + rng.normal(size=(20, assets))).T).astype(np.float32).astype(float)
    assert np.linalg.eigvalsh(P)[0] < -1e-8
    data = np.zeros(assets), None, None, np.ones((1, assets)), np.ones(1), np.zeros(assets)
    assert_backward_stable(solve_qp(P, *data))
    with pytest.raises(qpsolvers.ProblemError, match="not convex"):
        solve_qp(P - 1e-2 * np.eye(assets), *data)


@pytest.mark.parametrize("seed", range(20))
def test_a_slight_slope_along_null_vectors_leads_to_the_far_bounds(seed):
    rng = np.random.default_rng(seed)
    J = rng.normal(size=(8, 20)) * 10 ** rng.uniform(-1, 2, 20)
    q, far = J.T @ rng.normal(size=8) + 1e-3 * rng.normal(size=20), np.full(20, 1e3)
    s = solve_qp(J.T @ J, q, None, None, None, None, -far, far)
    assert_backward_stable(s)
    assert {step.stage for step in s.extras["history"]} == {"active set"}


@pytest.mark.parametrize("donors", [100, 300])
def test_an_equality_beside_a_nearly_singular_dense_quadratic(donors, monkeypatch):
    """Synthetic control: all series share a level, so all but one of the eigenvalues are tiny."""
    monkeypatch.setattr("ssnproj.linalg.kkt.MOST_PRECISE_FLOPS", 0)
    rng = np.random.default_rng(0)
    series = 100 + rng.normal(size=(60, 3)) @ rng.normal(size=(3, donors)) + 0.1 * rng.normal(size=(60, donors))
    treated = series[:, :5].mean(axis=1) + 0.1 * rng.normal(size=60)
    s = solve_qp(series.T @ series, -treated @ series, None, None, np.ones((1, donors)), np.ones(1), np.zeros(donors))
    assert_backward_stable(s)
    assert s.extras["iterations"] < 30


def test_wide_least_squares():
    rng = np.random.default_rng(0)
    R, s = rng.normal(size=(10, 120)), rng.normal(size=10)
    np.testing.assert_allclose(R @ qpsolvers.solve_ls(R, s, lb=np.zeros(120), solver="ssnproj"), s, atol=1e-9)


@every_interface
@pytest.mark.parametrize("n", [3, 200])
@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
@pytest.mark.parametrize("c", [0, 1])
def test_a_row_without_terms_borrows_its_scale(solve, n, unit, c):
    G = np.vstack([np.ones(n), np.arange(n), np.zeros(n)])
    for limit, status in [(-1e-17, "optimal"), (-1e-6, "infeasible")]:
        assert solve(case(np.full(n, c * unit), G=G, h=unit * np.array([0.1, 0.2, limit]))).status == status


@every_interface
@pytest.mark.parametrize("n", [3, 200])
@pytest.mark.parametrize("terms", [1, 2])
def test_limits_that_cross_by_the_rounding_error_of_others(solve, n, terms):
    row = 1.0 * (np.arange(n) < terms)
    answer = solve(case(np.ones(n), G=[np.ones(n), row, -row], h=[0.5, -1e-17, 0]))
    assert answer.status == "optimal" and abs(row @ answer.x) < 1e-15 and answer.x.sum() == pytest.approx(0.5)


def checked(P, q, A, b, x, y):
    n, (q, b, x, y) = len(q), (np.array(v, float) for v in (q, b, x, y))
    qp = Problem(as_hessian("P", P, n), q, as_matrix("A", A, n), b, b, np.full(n, -np.inf), np.full(n, np.inf))
    return residuals(qp, x, y)


def error(*problem_and_point):
    return checked(*problem_and_point).error(Settings().tolerance)


def test_the_check_allows_for_rounding_in_px_but_not_for_a_wrong_point():
    P, x = 1e8 * np.array([[1, -1], [-1, 1]]) + np.eye(2), np.array([1 / 3, 1 / 3])
    assert error(P, -x, [], [], np.nextafter(x, [0, 1]), []) <= 1
    assert error(P, -x, [], [], x * (1 + 1e-4), []) > 1


@pytest.mark.parametrize("P", [np.eye(2), np.diag([1.0, 0])])
def test_huge_multipliers_do_not_excuse_a_wrong_point(P):
    q, rows = -P @ [1, 1], ([[1, 1], [1, 1]], [2, 2])
    for size in 1e3, 1e6, 1e9, 1e12, 1e20:
        assert error(P, q, *rows, [1.001, 0.999], [size, -size]) > 1
    assert error(P, q, *rows, [1, 1], [1e6, -1e6]) <= 1


def test_running_off_along_a_null_vector_excuses_nothing():
    assert checked(np.ones((2, 2)), [1, -1], [], [], [-1e17, 1e17], []).distance > 1


@pytest.mark.parametrize("rows, dent, is_convex", [(2, 0, True), (0.5, 0, True), (2, 1, False), (0.5, 1e-3, False)])
def test_convexity_is_decided_without_factors_that_would_fill_in(rows, dent, is_convex):
    """The factors of this P would take gigabytes. A dent bends one direction down, with no sign on the diagonal."""
    rng, n = np.random.default_rng(0), 30_000 if rows > 1 else 12_000
    m = int(rows * n)
    F = sp.csr_array((rng.normal(size=4 * m), (np.repeat(np.arange(m), 4), rng.integers(2, n, size=4 * m))), (m, n))
    pair = sp.csr_array(([1, 1 + dent, 1 + dent, 1], ([0, 0, 1, 1], [0, 1, 0, 1])), (n, n))
    assert is_semidefinite(as_hessian("P", F.T @ F + pair, n), Clock(60)) == is_convex


@pytest.mark.filterwarnings("ignore:SSNPROJ")
@pytest.mark.parametrize(
    "stored", [np.float32, np.vectorize(lambda v: float(f"{v:.7e}"))], ids=["single", "eight digits"]
)
@pytest.mark.parametrize("assets, days", [(20, 10), (200, 50)])
@pytest.mark.parametrize("way", ["solver", "batch"])
def test_a_long_short_portfolio_from_a_rounded_covariance(way, assets, days, stored):
    """With fewer days than assets the least variance is zero, and the negative eigenvalues decide the answer."""
    exact = np.cov(0.01 * np.random.default_rng(0).normal(size=(days, assets)).T)
    ones = np.ones((1, assets))
    if way == "solver":
        result = ssnproj.Solver(stored(exact), np.zeros(assets), ones, 1, 1, -0.5, 0.5).solve()
        status, x = result.status, result.x
    else:
        result = ssnproj.project_batch(np.zeros((1, assets)), ones, [1], ssnproj.Box(-0.5, 0.5), metric=[stored(exact)])
        status, x = result.status[0], result.x[0]
    assert status in ("optimal", "inaccurate")
    assert x.sum() == pytest.approx(1, abs=1e-9) and np.abs(x).max() <= 0.5
    assert x @ exact @ x <= 1e-6 * exact.trace() / assets
