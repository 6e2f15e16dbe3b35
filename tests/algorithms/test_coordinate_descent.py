"""Coordinate descent by itself tends to the solution, and rows that share no variable are solved at once."""

import math

import numpy as np
import pytest
import scipy.sparse as sp

import ssnproj
from ssnproj._kernels import Clock, CoordinateDescent
from ssnproj.problem.form import Problem, SoftRows
from ssnproj.problem.inputs import as_hessian, as_matrix


def planted(rng, P, A, soft):
    """Each limit is missing, slack or active, and each soft row may be violated. Returns the problem and its x."""
    (m, n), (below, above, compliance) = A.shape, soft
    x, side = rng.normal(size=n), rng.integers(-1, 2, n) * (rng.random(n) < 0.4)
    lower, upper = (np.where(side == s, x, x + s * rng.choice([1, np.inf], n)) for s in (-1, 1))
    y = np.clip(rng.normal(size=m), -above, below) * (rng.random(m) < 0.5)
    held = A @ x + compliance * y + (y == below) - (y == -above)
    low, high = (np.where(s * y < 0, held, held + s * rng.choice([0, 1, np.inf], m)) for s in (-1, 1))
    q = A.T @ y - side * rng.random(n) - P @ x
    return Problem(as_hessian("P", P, n), q, as_matrix("A", A, n), low, high, lower, upper, SoftRows(*soft)), x


def penalties(rng, m):
    return rng.choice([0.5, 1, np.inf], m), rng.choice([0.5, 1, np.inf], m)


def assert_tends_to(x, problem):
    assert CoordinateDescent.takes(problem)
    descent = CoordinateDescent.of(problem)
    descent.run(3000, Clock(math.inf))
    np.testing.assert_allclose(descent.point()[0], x, atol=1e-6)


@pytest.mark.parametrize("seed", range(20))
def test_descent_over_the_multipliers(seed):
    rng = np.random.default_rng(seed)
    A = sp.csc_array(rng.normal(size=(12, 40)) * (rng.random((12, 40)) < 0.3))
    soft = *penalties(rng, 12), rng.choice([0, 0, 0.3], 12)
    problem, x = planted(rng, sp.diags(rng.uniform(0.1, 10, 40)), A, soft)
    assert_tends_to(x, problem)


@pytest.mark.parametrize("seed", range(20))
def test_descent_over_the_variables(seed):
    """Smooth rows, and a row of its own for half of the variables."""
    rng = np.random.default_rng(seed)
    A, B = (
        sp.csc_array(np.vstack([rng.normal(size=(15, 20)), np.diag(rng.normal(size=20))[::2]])),
        rng.normal(size=(40, 20)),
    )
    problem, x = planted(rng, B.T @ B, A, (*penalties(rng, 25), np.repeat([0.5, 0], [15, 10])))
    assert_tends_to(x, problem)


def test_hard_rows_need_a_positive_diagonal():
    rng = np.random.default_rng(0)
    problem, _ = planted(rng, np.diag([1, 1, 0.0]), np.ones((1, 3)), SoftRows.none(1))
    assert not CoordinateDescent.takes(problem)


@pytest.mark.parametrize("shift", [0, 1e6])
def test_a_long_simplex_agrees_with_a_sort(shift):
    c = np.random.default_rng(0).normal(size=100_000) + shift
    falling = np.sort(c - shift)[::-1]
    levels = (np.cumsum(falling) - 1) / np.arange(1, c.size + 1)
    result = ssnproj.project(c, K=ssnproj.Simplex())
    assert (result.status, result.algorithm) == ("optimal", "coordinate_descent")
    np.testing.assert_allclose(result.x, np.maximum(c - shift - levels[falling > levels][-1], 0), atol=1e-9)


@pytest.mark.parametrize("seed", range(10))
def test_rows_that_share_no_variable(seed):
    rng = np.random.default_rng(seed)
    A = sp.csc_array((rng.normal(size=500), (rng.integers(50, size=500), np.arange(500))), (50, 500))
    P, penalty = sp.diags(rng.uniform(0.1, 10, 500)), penalties(rng, 50)[0]
    p, x = planted(rng, P, A, (penalty, penalty, np.zeros(50)))
    result = ssnproj.Solver(P, p.q, A, p.low, p.high, p.lower, p.upper, penalty=penalty).solve()
    assert (result.status, result.algorithm) == ("optimal", "coordinate_descent")
    np.testing.assert_allclose(result.x, x, atol=1e-12)


def test_such_a_row_may_be_infeasible():
    result = ssnproj.project(np.zeros(500), K=[ssnproj.Simplex(), ssnproj.Box(0, 1e-3)])
    assert result.status == "infeasible"


def test_sweeps_save_most_newton_steps_on_a_flow():
    """The paper's iteration alone takes short steps, each of which saturates a few arcs."""
    rng, line = np.random.default_rng(0), sp.eye(29, 30, k=1) - sp.eye(29, 30)
    A = sp.vstack([sp.kron(line, sp.eye(30)), sp.kron(sp.eye(30), line)]).T
    n = A.shape[1]
    data = 3 * rng.normal(size=n), A, A @ rng.uniform(-1, 1, n), ssnproj.Box(-1, 1)
    weights = 10 ** rng.uniform(-1, 1, n)
    swept, plain = (ssnproj.project(*data, weights=weights, accelerate=on) for on in (True, False))
    assert swept.status == "optimal" and 2 * swept.iterations < plain.iterations
    np.testing.assert_allclose(swept.x, plain.x, atol=1e-8)
