"""Models that are hard for the way in which they are written: long chains, raw units, exact fits, redundant rows."""

import cvxpy as cp
import numpy as np
import pytest
import qpsolvers
import scipy.sparse as sp
from truth import SEEDS, assert_backward_stable


def raw_powers(rng):
    t, degree = np.linspace(100, 500, rng.choice([40, 200])), rng.integers(3, 6)
    powers, coefficients = np.vander(t, degree + 1), cp.Variable(degree + 1)
    misfit = powers @ coefficients - (t**2 / 200 + rng.normal(size=t.size))
    return cp.sum_squares(misfit), [(powers[-1] - powers[-2]) @ coefficients == 0]


def one_large_column(rng):
    M, x = (1 + rng.normal(size=(150, 4))) * [1e7, 1, 1, 1], cp.Variable(4)
    return cp.sum_squares(M @ x - rng.normal(3, 1, 150)), [x[1:] >= 0]


def smooth_inversion(rng):
    t, x = np.linspace(0, 1, 150), cp.Variable(150)
    blur, rough = np.exp(-30 * np.subtract.outer(t, t) ** 2) / 150, np.diff(np.eye(150), 2, axis=0)
    data = blur @ np.maximum(np.sin(9 * t), 0) + 1e-3 * rng.normal(size=150)
    return cp.quad_form(x, blur.T @ blur + 1e4 * rough.T @ rough, assume_PSD=True) / 2 - data @ blur @ x, [x >= 0]


def exact_mixture(rng):
    bands, members = rng.choice([30, 120]), rng.choice([20, 80])
    t, x = np.linspace(0, 1, bands)[:, None], cp.Variable(members)
    spectra = rng.uniform(0.5, 1, members) - 0.3 * np.exp(
        -(((t - rng.random(members)) / rng.uniform(0.05, 0.3, members)) ** 2)
    )
    return cp.sum_squares(spectra @ x - spectra[:, :3] @ rng.dirichlet(np.ones(3))), [x >= 0, cp.sum(x) == 1]


def robust_smoother(rng):
    n, dt = rng.choice([10, 300]), 0.01
    state, seen = cp.Variable((3, n)), np.cos(dt * np.arange(n)) + 0.1 * rng.standard_t(2, n)
    step, noise = np.array([[1, dt, dt**2 / 2], [0, 1, dt], [0, 0, 1]]), np.array([[dt**2.5], [dt**1.5], [dt**0.5]])
    drift = cp.multiply(1 / noise, state[:, 1:] - step @ state[:, :-1])
    return cp.sum_squares(drift) + cp.sum(cp.huber(10 * (state[0] - seen))), []


def concave_fit(rng):
    X = 1e3 * rng.lognormal(size=(30, 2))
    value, slope = cp.Variable(30), cp.Variable((30, 2), nonneg=True)
    below = [value <= value[k] + (X - X[k]) @ slope[k] for k in range(30)]
    return cp.sum_squares(value - np.sqrt(X.prod(1)) * rng.lognormal(0, 0.1, 30)), below


def partial_order(rng):
    X, x = rng.random((150, 2)), cp.Variable(150)
    lower, higher = np.nonzero((X[:, None] < X).all(2))
    return cp.sum_squares(x - X.sum(1) - rng.normal(size=150)), [x[lower] <= x[higher]]


def minimum_jerk(rng):
    jerk = cp.Variable(1000)
    acceleration = cp.cumsum(jerk) / 1000
    speed = cp.cumsum(acceleration) / 1000
    ends = [cp.cumsum(speed)[-1] / 1000 == 1 + rng.random(), speed[-1] == 0, acceleration[-1] == 0]
    return cp.sum_squares(jerk), [*ends, speed <= 3.5, cp.abs(acceleration) <= 12]


def fourth_differences(rng):
    x, knots = cp.Variable(1000), np.arange(0, 1000, 100)
    return cp.sum_squares(cp.diff(x, 4)), [x[knots] == rng.uniform(-1, 1, 10), x <= 1.5]


def unstable_plant(rng):
    F, B = np.eye(4) + 0.05 * rng.normal(size=(4, 4)), rng.normal(size=(4, 1))
    x, u = cp.Variable((4, 81)), cp.Variable((1, 80))
    rules = [x[:, 0] == 10 * rng.normal(size=4), x[:, 1:] == F @ x[:, :-1] + B @ u, cp.abs(u) <= 1]
    return cp.sum_squares(x) + cp.sum_squares(u), rules


def hardly_damped_arm(rng):
    J, step = rng.normal(size=(6, 7)) * np.array([[50.0]] * 3 + [[1]] * 3), cp.Variable(7)
    P = J.T @ J + 1e-12 * np.eye(7)
    return cp.quad_form(step, P, assume_PSD=True) / 2 - rng.normal(size=6) @ J @ step, [step <= 0.03, step >= -0.03]


def as_qp(objective, constraints):
    """What CVXPY would hand over."""
    data = cp.Problem(cp.Minimize(objective), constraints).get_problem_data("CLARABEL")[0]
    rows, limits, m = sp.csr_matrix(data["A"]), data["b"], data["dims"].zero
    return qpsolvers.Problem(sp.csc_matrix(data["P"]), data["c"], rows[m:], limits[m:], rows[:m], limits[:m])


MODELS = [raw_powers, one_large_column, smooth_inversion, exact_mixture, robust_smoother, concave_fit, partial_order]
MODELS += [minimum_jerk, fourth_differences, unstable_plant, hardly_damped_arm]


@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 12])
@pytest.mark.parametrize("model", MODELS)
def test_solved_to_rounding(model, seed):
    solution = qpsolvers.solve_problem(as_qp(*model(np.random.default_rng(seed))), "ssnproj")
    assert_backward_stable(solution)
    assert solution.extras["iterations"] < 400
