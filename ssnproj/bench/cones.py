"""Models with second-order cones, against Clarabel, QOCO and ECOS: `python -m ssnproj.bench.cones [DATA]`.

Each solver gets the model that CVXPY has compiled for it, and is timed from there to its answer.
"""

import math
import os
import statistics
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from time import perf_counter
from typing import NamedTuple

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

import cvxpy_ssnproj  # noqa: F401

from .readers import problem_files, read_arrays, stem

SIZES = 50, 100, 200, 400
AGREED = 1e-5  # Relative, on the objective. A peer's is good to some six digits.
ENOUGH = 1.0  # Seconds, after which a solve is not repeated.
SETTINGS = {
    "SSNPROJ": {"eps_rel": 1e-9},
    "CLARABEL": {"tol_feas": 1e-9, "tol_gap_abs": 1e-9, "tol_gap_rel": 1e-9},
    "QOCO": {"abstol": 1e-9, "reltol": 1e-9},
    "ECOS": {"feastol": 1e-9, "abstol": 1e-9, "reltol": 1e-9},
}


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

Named = tuple[str, int, cp.Problem]


def _generated(models: list[Model], sizes: Sequence[int], seed: int) -> Iterator[Named]:
    return ((model.__name__, n, model(np.random.default_rng(seed), n)) for n in sizes for model in models)


def dimacs(path: Path) -> Named:
    """SeDuMi's form: min c'x with Ax = b, and x in an orthant and then in cones. Some files hold A' in place of A."""
    K, b, c, A, At = read_arrays(path, ("K", "b", "c"), optional=("A", "At"))
    b, c = (sp.csc_array(vector, dtype=float).toarray().ravel() for vector in (b, c))
    signs, sizes = int(K[0, 0]["l"].sum()), K[0, 0]["q"].ravel().astype(int)
    x, heads = cp.Variable(c.size), signs + sizes.cumsum() - sizes
    constraints = [sp.csc_array(At.T if A is None else A, dtype=float) @ x == b, x[:signs] >= 0]
    for size in np.unique(sizes):
        first = heads[sizes == size]
        constraints.append(cp.SOC(x[first], x[first + np.arange(1, size)[:, None]]))
    return stem(path), c.size, cp.Problem(cp.Minimize(c @ x), constraints)


class Timing(NamedTuple):
    model: str
    n: int
    ours: float
    peers: dict[str, float]
    """Infinite for one that did not say `optimal`."""
    is_right: bool
    """Whether we say `optimal`, at the value of each peer that does."""

    @property
    def lead(self) -> float:
        return min(self.peers.values(), default=math.inf) / self.ours


def _least_time(problem: cp.Problem, solver: str, repeats: int) -> tuple[float, float]:
    """With the optimal value. The time is infinite unless the solver says `optimal`."""
    data, chain, inverse = problem.get_problem_data(solver, solver_opts={})
    times: list[float] = []
    try:
        while len(times) < repeats and sum(times) < ENOUGH:
            began = perf_counter()
            found = chain.solve_via_data(problem, data, warm_start=False, solver_opts=dict(SETTINGS[solver]))
            times.append(perf_counter() - began)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            problem.unpack_results(found, chain, inverse)
    except cp.SolverError:
        return math.inf, math.nan
    return min(times) if problem.status == cp.OPTIMAL else math.inf, problem.value


def _compare(name: str, n: int, problem: cp.Problem, peers: list[str], repeats: int) -> Timing:
    ours, value = _least_time(problem, "SSNPROJ", repeats)
    theirs = {peer: _least_time(problem, peer, repeats) for peer in peers}
    agrees = all(math.isclose(value, other, rel_tol=AGREED) for time, other in theirs.values() if time < math.inf)
    return Timing(name, n, ours, {peer: theirs[peer][0] for peer in peers}, agrees and ours < math.inf)


def run(sizes: Sequence[int] = SIZES, repeats: int = 3, seed: int = 0, data: str | None = None) -> list[Timing]:
    """Prints the milliseconds for each model and size, and our lead over the fastest peer that says `optimal`."""
    peers, timings = [name for name in SETTINGS if name != "SSNPROJ" and name in cp.installed_solvers()], []
    groups = {"one cone": _generated(ONE_CONE, sizes, seed), "many cones": _generated(MANY_CONES, sizes, seed)}
    if data and (folder := Path(data, "dimacs")).is_dir():
        groups["DIMACS"] = map(dimacs, problem_files(folder, (".mat",)))
    for title, problems in groups.items():
        print(f"{title:<22}{'n':>6}{''.join(f'{name:>11}' for name in ['SSNPROJ', *peers])}{'lead':>8}")
        leads = []
        for name, n, problem in problems:
            timings.append(timing := _compare(name, n, problem, peers, repeats))
            times = "".join(f"{1e3 * time:>11.2f}" for time in (timing.ours, *timing.peers.values()))
            remark = "" if timing.is_right else "  not optimal, or not at the peers' value"
            print(f"{timing.model:<22}{n:>6}{times}{timing.lead:>7.1f}x{remark}", flush=True)
            leads += [timing.lead] * (0 < timing.lead < math.inf)
        if leads:
            print(f"geometric mean {statistics.geometric_mean(leads):.1f}x, least {min(leads):.1f}x\n")
    return timings


if __name__ == "__main__":
    run(data=sys.argv[1] if sys.argv[1:] else os.environ.get("SSNPROJ_DATA"))
