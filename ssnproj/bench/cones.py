"""Models with second-order cones. `python -m ssnproj.bench.cones` is `ssnproj-bench cones`."""

import math
import sys
from collections.abc import Callable
from pathlib import Path

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from .instance import CvxpyModel, Instance
from .readers import read_arrays, stem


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


def group_lasso(rng: np.random.Generator, n: int) -> cp.Problem:
    F, x = rng.normal(size=(60, 4 * n)), cp.Variable(4 * n)
    data = F[:, :12] @ rng.normal(size=12) + rng.normal(size=60)
    groups = cp.norm(cp.reshape(x, (4, n), order="F"), axis=0)
    return cp.Problem(cp.Minimize(cp.sum_squares(F @ x - data) + 60 * cp.sum(groups)))


def total_variation(rng: np.random.Generator, n: int) -> cp.Problem:
    side = round(2 * math.sqrt(n))
    X, disc = cp.Variable((side, side)), np.hypot(*(np.indices((side, side)) / side - 0.5)) < 0.3
    return cp.Problem(cp.Minimize(cp.sum_squares(X - rng.normal(disc, 0.2)) + 0.3 * cp.tv(X)))


def two_risk_limits(rng: np.random.Generator, n: int) -> cp.Problem:
    """On the volatility and on the tracking error, under a factor model."""
    w, loadings, own = cp.Variable(n), rng.normal(0.05, 0.06, (5, n)), rng.uniform(0.1, 0.3, n)
    risks = [cp.norm(cp.hstack([loadings @ held, cp.multiply(own, held)])) for held in (w, w - 1 / n)]
    limits = [w >= 0, cp.sum(w) == 1, risks[0] <= 0.11, risks[1] <= 0.05]
    return cp.Problem(cp.Maximize(rng.normal(0.08, 0.04, n) @ w), limits)


def least_fuel(rng: np.random.Generator, n: int) -> cp.Problem:
    """A point mass stops at the origin, under limits on its thrust and its speed."""
    place, speed, thrust, dt = cp.Variable((n + 1, 3)), cp.Variable((n + 1, 3)), cp.Variable((n, 3)), 20 / n
    motion = [cp.diff(place) == dt * speed[1:], cp.diff(speed) == dt * thrust - np.tile([0, 0, dt], (n, 1))]
    ends = [place[0] == rng.uniform(10, 30, 3), speed[0] == rng.normal(size=3), place[n] == 0, speed[n] == 0]
    limits = [cp.norm(thrust, axis=1) <= 2, cp.norm(speed, axis=1) <= 4]
    return cp.Problem(cp.Minimize(dt * cp.sum(cp.norm(thrust, axis=1))), motion + ends + limits)


def robust_program(rng: np.random.Generator, n: int) -> cp.Problem:
    """A linear program whose rows each lie in an ellipsoid."""
    x = cp.Variable(20)
    rows = cp.reshape(rng.normal(0, 0.1, (3 * n, 20)) @ x, (3, n), order="F")
    return cp.Problem(
        cp.Minimize(rng.normal(size=20) @ x),
        [rng.normal(size=(n, 20)) @ x + cp.norm(rows, axis=0) <= 1, cp.abs(x) <= 5],
    )


def sample_sizes(rng: np.random.Generator, n: int) -> cp.Problem:
    """The cheapest survey of n strata that keeps three variances within their limits."""
    sizes, variances = cp.Variable(n), rng.lognormal(size=(3, n)) / n
    return cp.Problem(cp.Minimize(rng.uniform(1, 3, n) @ sizes), [variances @ cp.inv_pos(sizes) <= 0.1, sizes <= 40])


Model = Callable[[np.random.Generator, int], cp.Problem]
ONE_CONE: list[Model] = [
    *(limit_on_variance, tracking_error, mean_less_deviation, chance_of_a_loss),
    *(trust_region, noise_level, root_lasso, ball_and_polytope),
]
MANY_CONES: list[Model] = [group_lasso, total_variation, two_risk_limits, least_fuel, robust_program, sample_sizes]


def instance(family: Model, n: int, seed: int = 0) -> Instance:
    return Instance(f"{family.__name__}-{n}", CvxpyModel(family(np.random.default_rng(seed), n)))


def dimacs(path: Path) -> Instance:
    """SeDuMi's form: min c'x with Ax = b, and x in an orthant and then in cones. Some files hold A' in place of A."""
    K, b, c, A, At = read_arrays(path, ("K", "b", "c"), optional=("A", "At"))
    b, c = (sp.csc_array(vector, dtype=float).toarray().ravel() for vector in (b, c))
    signs, sizes = int(K[0, 0]["l"].sum()), K[0, 0]["q"].ravel().astype(int)
    x, heads = cp.Variable(c.size), signs + sizes.cumsum() - sizes
    constraints = [sp.csc_array(At.T if A is None else A, dtype=float) @ x == b, x[:signs] >= 0]
    for size in np.unique(sizes):
        first = heads[sizes == size]
        constraints.append(cp.SOC(x[first], x[first + np.arange(1, size)[:, None]]))
    return Instance(stem(path), CvxpyModel(cp.Problem(cp.Minimize(c @ x), constraints)))


if __name__ == "__main__":
    from .cli import main

    sys.exit(main(["cones", "--brief", "--redo", *sys.argv[1:]]))
