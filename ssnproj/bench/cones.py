"""Models with one second-order cone, against Clarabel: `python -m ssnproj.bench.cones`.

Both solvers get the model that CVXPY has compiled for them, and are timed from there to their answer.
"""

import math
from collections.abc import Callable, Iterable
from time import perf_counter
from typing import NamedTuple

import cvxpy as cp
import numpy as np

import cvxpy_ssnproj  # noqa: F401

SIZES = 50, 100, 200, 400
AGREED = 1e-5  # Relative, on the objective. Clarabel's is good to some six digits.


def _market(rng: np.random.Generator, n: int) -> tuple[np.ndarray, np.ndarray]:
    """Expected returns, and the Cholesky factor of a covariance with a few common factors."""
    loadings = rng.normal(0.05, 0.06, (n, 5))
    return rng.normal(0.08, 0.04, n), np.linalg.cholesky(
        loadings @ loadings.T + np.diag(rng.uniform(0.1, 0.3, n) ** 2)
    ).T


def limit_on_variance(rng: np.random.Generator, n: int) -> cp.Problem:
    (mean, L), w = _market(rng, n), cp.Variable(n)
    return cp.Problem(cp.Maximize(mean @ w), [w >= 0, cp.sum(w) == 1, cp.quad_form(w, L.T @ L) <= 0.12**2])


def tracking_error(rng: np.random.Generator, n: int) -> cp.Problem:
    (mean, L), w, index = _market(rng, n), cp.Variable(n), rng.dirichlet(np.full(n, 2.0))
    sectors = np.eye(8)[:, rng.integers(8, size=n)]
    limits = [w >= 0, w <= 0.1, cp.sum(w) == 1, cp.abs(sectors @ (w - index)) <= 0.02]
    return cp.Problem(cp.Maximize(mean @ w), [*limits, cp.norm(L @ (w - index)) <= 0.02])


def mean_less_deviation(rng: np.random.Generator, n: int) -> cp.Problem:
    (mean, L), w = _market(rng, n), cp.Variable(n)
    return cp.Problem(cp.Maximize(mean @ w - cp.norm(L @ w)), [w >= 0, cp.sum(w) == 1])


def chance_of_a_loss(rng: np.random.Generator, n: int) -> cp.Problem:
    (mean, L), w = _market(rng, n), cp.Variable(n)
    return cp.Problem(cp.Maximize(mean @ w), [w >= 0, cp.sum(w) == 1, mean @ w - 1.64 * cp.norm(L @ w) >= -0.05])


def trust_region(rng: np.random.Generator, n: int) -> cp.Problem:
    """A step of Gauss and Newton's method, within bounds."""
    J, residual, step = rng.normal(size=(2 * n, n)) * rng.lognormal(0, 0.7, n), rng.normal(size=2 * n), cp.Variable(n)
    model = cp.quad_form(step, cp.psd_wrap(J.T @ J)) / 2 + (residual @ J) @ step
    return cp.Problem(cp.Minimize(model), [cp.norm(step) <= 0.4, step >= -rng.exponential(0.1, n)])


def noise_level(rng: np.random.Generator, n: int) -> cp.Problem:
    """Basis pursuit: the signal of least 1-norm that explains the data down to its noise."""
    F, x = rng.normal(size=(n // 2, n)), cp.Variable(n)
    signal, noise = rng.normal(size=n) * (rng.random(n) < 0.1), 0.1 * rng.normal(size=n // 2)
    return cp.Problem(cp.Minimize(cp.norm1(x)), [cp.norm(F @ (x - signal) - noise) <= np.linalg.norm(noise)])


def root_lasso(rng: np.random.Generator, n: int) -> cp.Problem:
    F, x = rng.normal(size=(2 * n, n)), cp.Variable(n)
    data = F @ (rng.normal(size=n) * (rng.random(n) < 0.1)) + rng.normal(size=2 * n)
    return cp.Problem(cp.Minimize(cp.norm(F @ x - data) + 2 * cp.norm1(x)))


def ball_and_polytope(rng: np.random.Generator, n: int) -> cp.Problem:
    G, x = rng.normal(size=(n // 2, n)), cp.Variable(n)
    return cp.Problem(cp.Minimize(cp.sum_squares(x - rng.normal(size=n))), [G @ x <= 1, cp.norm(x) <= math.sqrt(n) / 3])


MODELS: list[Callable[[np.random.Generator, int], cp.Problem]] = [
    limit_on_variance,
    tracking_error,
    mean_less_deviation,
    chance_of_a_loss,
    trust_region,
    noise_level,
    root_lasso,
    ball_and_polytope,
]


class Timing(NamedTuple):
    model: str
    n: int
    ours: float
    clarabel: float
    is_right: bool
    """Whether we say `optimal`, at Clarabel's value."""


def _least_time(problem: cp.Problem, solver: str, repeats: int) -> float:
    """Leaves the answer in the problem."""
    data, chain, inverse = problem.get_problem_data(solver, solver_opts={})
    times = []
    for _ in range(repeats):
        began = perf_counter()
        found = chain.solve_via_data(problem, data, warm_start=False)
        times.append(perf_counter() - began)
    problem.unpack_results(found, chain, inverse)
    return min(times)


def run(sizes: Iterable[int] = SIZES, repeats: int = 3, seed: int = 0) -> list[Timing]:
    """Prints a line for each model and size, and then the geometric mean and the least of our leads."""
    timings = []
    print(f"{'model':<22}{'n':>5}{'ours, ms':>11}{'Clarabel':>11}{'lead':>8}")
    for n in sizes:
        for model in MODELS:
            problem = model(np.random.default_rng(seed), n)
            theirs, value = _least_time(problem, "CLARABEL", repeats), problem.value
            ours = _least_time(problem, "SSNPROJ", repeats)
            is_right = problem.status == cp.OPTIMAL and math.isclose(problem.value, value, rel_tol=AGREED)
            timings.append(Timing(model.__name__, n, ours, theirs, is_right))
            line = f"{model.__name__:<22}{n:>5}{1e3 * ours:>11.2f}{1e3 * theirs:>11.2f}{theirs / ours:>7.1f}x"
            print(line if is_right else f"{line}  {problem.status} at {problem.value}, not {value}", flush=True)
    leads = [timing.clarabel / timing.ours for timing in timings]
    print(f"geometric mean {math.exp(np.log(leads).mean()):.1f}x, least {min(leads):.1f}x")
    return timings


if __name__ == "__main__":
    run()
