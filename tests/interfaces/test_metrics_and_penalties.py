"""Other metrics and soft rows, on planted problems, through the dual active-set method and the general path."""

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp
from truth import SEEDS, planted, random_matrix

import ssnproj
from ssnproj import Box, GeneralizedBox, Polyhedron

# Any setting of the method keeps a small problem from the dual active-set method.
both_paths = pytest.mark.parametrize("settings", [{}, {"linear_solver": "cholesky"}], ids=["default", "general"])


def soft_case(seed):
    """Each soft row is slack, at a limit with any multiplier within its price, or beyond a limit."""
    rng = np.random.default_rng(seed)
    n, kind = rng.integers(1, rng.choice([8, 40, 160])), ["graph", "sparse", "dense"][seed % 3]
    p = planted(rng, kind, rng.integers(0, n // 3 + 1), n, rng.integers(0, n))
    root = rng.normal(size=(n, n)) * (rng.random((n, n)) < rng.choice([2 / n, 1]))
    metric = root.T @ root + 10 ** rng.uniform(-3, 0) * np.eye(n) if seed % 4 else np.diag(p.weights)

    k = rng.integers(1, 2 * n + 1)
    B, price = random_matrix(rng, kind, k, n), rng.choice([0.3, 1, 20], k)
    side, width, beyond = rng.integers(-1, 2, k), rng.choice([0, 1, np.inf], k), rng.integers(0, 2, k)
    limit = B @ p.x - side * beyond
    lower = np.where(side < 0, limit, limit - width)
    upper = np.where(side > 0, limit, limit + width)
    w = side * price * np.where(beyond, 1, rng.choice([0, 0.4, 1], k))
    c = p.x + np.linalg.solve(metric, p.weights * (p.c - p.x) + B.T @ w)
    K = [Box(p.lb, p.ub), Polyhedron(-p.G, -p.h), GeneralizedBox(B, lower, upper, penalty=price)]
    return (c, p.A, p.b, K), metric, p.x, (p.x - c) @ metric @ (p.x - c) / 2 + price @ np.abs(side * beyond)


@both_paths
@pytest.mark.parametrize("seed", SEEDS)
def test_planted(seed, settings):
    (c, A, b, K), metric, x, objective = soft_case(seed)
    result = ssnproj.project(c, A, b, K, metric=sp.csr_array(metric) if seed % 2 else metric, **settings)
    assert result.status == "optimal" and result.objective == pytest.approx(objective, rel=1e-9, abs=1e-12)
    np.testing.assert_allclose(result.x, x, atol=1e-8)
    box, rows, soft = result.w
    terms = [metric @ result.x, -metric @ c, -A.T @ result.y, box, K[1].G.T @ rows, K[2].B.T @ soft]
    assert np.abs(sum(terms)).max() <= 1e-9 * np.abs(terms).max() and (np.abs(soft) <= K[2].penalty).all()


@pytest.mark.parametrize("seed", SEEDS[:12])
def test_derivatives_against_differences(seed):
    (c, *region), metric, *_ = soft_case(seed)
    rng = np.random.default_rng(seed)
    c, dc = c + rng.normal(size=c.size), rng.normal(size=c.size)
    result, ahead, behind = (ssnproj.project(c + t * dc, *region, metric=metric) for t in (0, 1e-6, -1e-6))
    np.testing.assert_allclose(result.jvp(dc), (ahead.x - behind.x) / 2e-6, atol=1e-5)
    assert result.vjp(c)[0] @ dc == pytest.approx(c @ result.jvp(dc), abs=1e-7)


def test_a_soft_filter_always_has_an_answer_and_shows_what_gave_way():
    G, g = [[1, 0], [-1, 0], [0, 1], [0, 1]], [1, 1, 2, 5]
    assert ssnproj.project([0, 0], K=Polyhedron(G, g)).status == "infeasible"
    result = ssnproj.project([0, 0], K=Polyhedron(G, g, penalty=[np.inf, 10, 100, 0]))
    assert (result.status, result.objective) == ("optimal", pytest.approx(2.5 + 20))
    assert result.x == pytest.approx([1, 2]) and result.w == pytest.approx([-11, -10, -2, 0])
    assert result.message.endswith("row 1 of G gave way")


def test_hard_rows_beside_soft_ones_can_still_conflict():
    result = ssnproj.project([0], K=Polyhedron([[1], [-1], [1]], [1, 1, 7], penalty=[np.inf, np.inf, 1]))
    assert result.status == "infeasible" and result.certificate.tolist() == [1, 1, 0]


def test_the_objective_keeps_its_digits_far_from_the_origin():
    assert ssnproj.project([1e9 + 2, 1e9], K=Box(0, 1e9), weights=[3, 1]).objective == 6


def test_a_singular_metric_is_a_seminorm():
    result = ssnproj.project([3, 4], K=Box(0, [1, 5]), metric=[[1, 1], [1, 1]])
    assert result.x == pytest.approx([1, 5]) and result.objective == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"metric": [[1, 2], [2, 1]]}, "metric must be positive semidefinite"),
        ({"metric": np.diag([1, -1])}, "metric must be positive semidefinite"),
        ({"metric": [[2, 1], [0, 2]]}, "metric is not symmetric"),
        ({"metric": np.array([[1, np.nan], [0, 1]])}, r"metric\[0, 1\] is nan"),
        ({"metric": np.eye(3)}, "metric has shape"),
        ({"metric": [1, 2]}, "metric has shape"),
        ({"metric": np.zeros((2, 2))}, "metric must not be zero"),
        ({"metric": np.eye(2), "weights": [1, 1]}, "weights or a metric"),
        ({"K": Polyhedron(np.eye(2), 0, penalty=[1, -1])}, r"Polyhedron.penalty\[1\] is -1"),
        ({"K": GeneralizedBox(np.eye(2), 0, 1, penalty=np.nan)}, r"GeneralizedBox.penalty\[0\] is nan"),
        ({"K": Polyhedron(np.eye(2), 0, penalty=[1, 2, 3])}, "penalty has 3 entries"),
    ],
)
def test_errors_name_the_argument(arguments, words):
    with pytest.raises(ValueError, match=words):
        ssnproj.project([1, 2], **arguments)


TERMS = {
    "norm1": lambda r: 0.7 * cp.norm1(r),
    "hinge": lambda r: cp.sum(cp.pos(1 - 2 * r)),
    "both hinges": lambda r: cp.sum(cp.pos(r) + 3 * cp.neg(r + 1)),
    "huber": lambda r: cp.sum(cp.huber(-2 * r, 0.5)),
    "dead zone": lambda r: cp.sum(cp.pos(cp.abs(r) - 0.5)),
    "squares": cp.sum_squares,
    "squared hinge": lambda r: cp.sum(cp.square(cp.pos(r))),
}


@pytest.mark.parametrize("name", TERMS)
@pytest.mark.parametrize("shape", [(150, 20), (100, 200)])
def test_what_a_modelling_tool_lifts_is_solved_with_its_duals(name, shape):
    rng = np.random.default_rng(0)
    M, x = random_matrix(rng, "dense", *shape) / 10, cp.Variable(shape[1])
    objective = cp.Minimize(TERMS[name](M @ x - rng.normal(size=shape[0])) + cp.sum_squares(x))
    problem = cp.Problem(objective, [cp.sum(x) == 1, M[:9] @ x <= 0.1, M[:9] @ x >= -0.1])
    value = problem.solve(solver="CLARABEL", tol_gap_abs=1e-11, tol_gap_rel=1e-11, tol_feas=1e-11)
    expected = np.hstack([x.value, *(c.dual_value for c in problem.constraints)])
    assert problem.solve(solver="SSNPROJ") == pytest.approx(value, rel=1e-9) and problem.status == "optimal"
    np.testing.assert_allclose(np.hstack([x.value, *(c.dual_value for c in problem.constraints)]), expected, atol=1e-5)
