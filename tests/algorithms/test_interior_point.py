"""Models on which an interior-point method crawls, cycles in polishing, or is slow to find a certificate."""

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp
from scipy.linalg import expm
from scipy.optimize import linprog
from truth import SEEDS

import cvxpy_ssnproj  # noqa: F401
from ssnproj import Solver


def kicked_chain(rng, masses, horizon):
    """The dynamics Ax = b of damped masses with a force on every third, and the limits on |x|."""
    states, forces = 2 * masses, masses // 3
    springs = np.eye(masses, k=1) + np.eye(masses, k=-1) - 2 * np.eye(masses)
    rates = np.zeros((states + forces, states + forces))
    rates[:states, :states] = np.block([[np.zeros((masses, masses)), np.eye(masses)], [springs, springs / 50]])
    rates[masses + 3 * np.arange(forces), states + np.arange(forces)] = 1
    F, G = np.hsplit(expm(rates / 4)[:states], [states])
    now, before = np.hstack([-G, np.eye(states)]), np.hstack([0 * G, -F])
    A = sp.csc_array(np.kron(np.eye(horizon), now) + np.kron(np.eye(horizon, k=-1), before))
    b = np.append(F[:, masses:] @ (2.5 * rng.normal(size=masses)), np.zeros(states * (horizon - 1)))
    return A, b, np.tile(np.repeat([0.4, 1.5, np.inf], [forces, masses, masses]), horizon)


@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 15])
@pytest.mark.parametrize("as_rows", [False, True], ids=["bounds", "rows"])
@pytest.mark.parametrize("masses, most_steps", [(6, 300), (15, 25)])
def test_a_kick_beyond_the_limits_is_soon_infeasible(masses, most_steps, as_rows, seed):
    A, b, limit = kicked_chain(np.random.default_rng(seed), masses, 30)
    n = limit.size
    is_feasible = linprog(np.zeros(n), A_eq=A, b_eq=b, bounds=np.c_[-limit, limit]).status == 0
    rows = sp.vstack([A, sp.eye(n)]), np.append(b, -limit), np.append(b, limit)
    result = Solver(sp.eye(n), np.zeros(n), *(rows if as_rows else (A, b, b, -limit, limit))).solve()
    assert result.status == ("optimal" if is_feasible else "infeasible")
    assert result.iterations <= most_steps


def speed_along_a_short_path(rng):
    """The squared speeds are some ten orders beyond the data."""
    s, speed = np.linspace(0, 1, 81), cp.Variable(81, nonneg=True)
    rules = [speed[0] == 0, speed[-1] == 0]
    for wave, phase in zip(rng.uniform(3, 20, 5), rng.uniform(0, 6, 5), strict=True):
        slope, bend = 1e-5 * wave * np.cos(wave * s + phase), -1e-5 * wave**2 * np.sin(wave * s + phase)
        acceleration = 40 * cp.multiply(slope[1:], cp.diff(speed)) + cp.multiply(bend[1:], speed[1:])
        rules += [cp.multiply(slope**2, speed) <= 4, cp.abs(acceleration) <= 10]
    return -cp.sum(speed) / 1e6, rules


def trades_with_few_days_of_returns(rng):
    returns = 0.02 * rng.standard_t(3, (8, 80)) * (rng.random(80) < 0.8)
    values, vectors = np.linalg.eigh(returns.T @ returns / 8)
    root, held = vectors * np.sqrt(values.clip(0)), cp.Variable(80)
    cost = 5 * cp.sum_squares(root.T @ held) + 5e-4 * cp.norm1(held) - returns.mean(0) / 10 @ held
    return cost, [cp.sum(held) <= 1, cp.norm1(held) <= 3]


def barycentre_with_vanishing_tails(rng):
    t, centre, plans = np.linspace(0, 1, 25), cp.Variable(25), [cp.Variable((25, 25), nonneg=True) for _ in range(3)]
    masses = np.exp(-200 * (t - rng.uniform(0.2, 0.8, (3, 1))) ** 2)
    rules = [cp.sum(plan, 1) == mass / mass.sum() for plan, mass in zip(plans, masses, strict=True)]
    cost = sum(cp.sum(cp.multiply(np.subtract.outer(t, t) ** 2, plan)) for plan in plans)
    return cost, rules + [cp.sum(plan, 0) == centre for plan in plans]


def long_trend_filter(rng):
    series, trend = np.cumsum(np.repeat(rng.normal(size=10), 500)) / 100 + rng.normal(size=5000), cp.Variable(5000)
    return cp.sum_squares(trend - series) / 2 + 1e3 * cp.norm1(cp.diff(trend, 2)), []


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 15])
@pytest.mark.parametrize(
    "model",
    [speed_along_a_short_path, trades_with_few_days_of_returns, barycentre_with_vanishing_tails, long_trend_filter],
)
def test_the_value_is_that_of_another_solver(model, seed):
    cost, rules = model(np.random.default_rng(seed))
    problem = cp.Problem(cp.Minimize(cost), rules)
    ours = problem.solve("SSNPROJ")
    assert problem.status == "optimal" and problem.solver_stats.num_iters < 150
    assert ours == pytest.approx(problem.solve("HIGHS" if cost.is_pwl() else "CLARABEL"), rel=1e-5, abs=1e-7)


@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 15])
def test_polishing_without_strict_complementarity(seed):
    """Half of the bounds hold with a multiplier of zero, and neither x nor y is unique."""
    rng, n = np.random.default_rng(seed), 1500
    F, A = (
        sp.random(m, n, 3 / n, random_state=rng, data_rvs=lambda k: rng.integers(1, 4, k)) for m in (n // 3, n // 2)
    )
    x = rng.integers(1, 4, n) * (rng.random(n) < 0.3)
    q = A.T @ rng.integers(-2, 3, n // 2) + (x == 0) * rng.integers(0, 2, n) - F.T @ (F @ x)
    result = Solver(F.T @ F, q, A, A @ x, A @ x, lb=0).solve()
    assert result.status == "optimal" and result.iterations < 60
    assert result.objective == pytest.approx((F @ x) @ (F @ x) / 2 + q @ x, rel=1e-12)
