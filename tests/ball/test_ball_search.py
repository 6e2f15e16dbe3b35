"""The search for a ball's multiplier, against planted solutions and the conditions on the original data."""

from time import perf_counter

import numpy as np
import pytest

from ssnproj.ball import Distance, NormConstraint, linearised
from ssnproj.derivatives.projection import ActiveSetSystem
from ssnproj.hosts import Monitor, Problem, Settings, Workspace, as_hessian, as_matrix, run


def solve(P, q, A, low, high, lower, upper, center, M, radius, penalty=0.0, **settings):
    n = len(q)
    arrays = (np.array(v, float) for v in (low, high, lower, upper))
    qp = Problem(
        as_hessian("P", np.array(P, float), n), np.array(q, float), as_matrix("A", np.array(A, float), n), *arrays
    )
    ball = NormConstraint(Distance(np.array(center, float), as_hessian("M", np.array(M, float), n)), radius, penalty)
    monitor = Monitor(Settings.parse(settings), perf_counter(), [("A", len(low))])
    return run(qp, Workspace(), monitor, ball=ball), qp, ball


def semidefinite(rng, n, kind):
    if kind in ("zero", "identity", "diagonal"):
        return np.diag({"zero": np.zeros(n), "identity": np.ones(n), "diagonal": rng.lognormal(size=n)}[kind])
    F = rng.normal(size=(n // 3 + 1 if kind == "singular" else 2 * n, n))
    return F.T @ F / len(F)


def planted(seed, n=None):
    """A problem, the multiplier of its ball, and its optimal value."""
    rng = np.random.default_rng(seed)
    n = n or int(rng.choice([3, 10, 30, 90]))
    m = int(rng.integers(0, n // 2 + 1))
    P = semidefinite(rng, n, rng.choice(["zero", "identity", "diagonal", "singular", "full"]))
    M = semidefinite(rng, n, rng.choice(["identity", "diagonal", "singular", "full"])) * 10 ** rng.uniform(-3, 3)
    x, A = rng.normal(size=n), rng.normal(size=(m, n))
    center = x + rng.normal(size=n) * 10 ** rng.uniform(-2, 1)
    y, w = rng.normal(size=m) * (rng.random(m) < 0.5), rng.normal(size=n) * (rng.random(n) < 0.3)
    low, high = A @ x - (y <= 0) * rng.random(m), A @ x + (y >= 0) * rng.random(m)
    lower, upper = x - (w >= 0) * 3 * rng.random(n), x + (w <= 0) * 3 * rng.random(n)
    normal = M @ (x - center)
    rho = np.sqrt(normal @ (x - center))
    multiplier = 10 ** rng.uniform(-2, 2) / np.abs(normal).max()
    kind = rng.choice(["radius", "slack", "penalty", "both"], p=[0.5, 0.15, 0.25, 0.1])
    multiplier *= kind != "slack"
    radius = {"slack": rho * rng.uniform(1.001, 2), "penalty": np.inf}.get(kind, rho)
    penalty = {"penalty": 1, "both": 0.5}.get(kind, 0) * multiplier * rho
    q = A.T @ y - w - P @ x - multiplier * normal
    return (P, q, A, low, high, lower, upper, center, M, radius, penalty), x @ P @ x / 2 + q @ x + penalty * rho


@pytest.mark.parametrize("seed", range(80))
def test_planted(seed):
    data, value = planted(seed)
    P, q, A, low, high, lower, upper, center, M, radius, _ = data
    found = solve(*data)[0]
    x = found.x
    assert found.status == "optimal"
    assert found.objective == pytest.approx(value, rel=1e-8, abs=1e-9)
    assert (x - center) @ M @ (x - center) <= radius**2 * (1 + 1e-9)
    assert (lower <= x).all() and (x <= upper).all() and (low - 1e-9 <= A @ x).all() and (A @ x <= high + 1e-9).all()
    assert np.abs(P @ x + q - A.T @ found.y + found.w + M @ found.tail_dual).max() <= 1e-8 * (1 + np.abs(q).max())


def on_a_simplex(radius, P=0.0, center=(1, 1, -1), M=None, penalty=0.0, **settings):
    M = np.eye(3) if M is None else M
    data = P * np.eye(3), [1, 2, 3], [[1, 1, 1]], [1], [1], [0] * 3, [np.inf] * 3, center, M, radius, penalty
    return solve(*data, **settings)[0]


@pytest.mark.parametrize("P", [0.0, 1.0])
def test_a_ball_that_touches_misses_by_rounding_or_misses(P):
    least = np.sqrt(1.5)
    touching = on_a_simplex(least, P)
    assert touching.status == "optimal" and np.allclose(touching.x, [0.5, 0.5, 0], atol=1e-6)
    with pytest.warns(UserWarning, match="misses the polyhedron by rounding"):
        assert np.allclose(on_a_simplex(least * (1 - 1e-8), P).x, [0.5, 0.5, 0], atol=1e-6)
    for radius in (0.0, 0.99 * least):
        missing = on_a_simplex(radius, P)
        assert missing.status == "infeasible"
        # The least of tail_dual'(x - center) on the simplex is more than the ball allows.
        assert missing.tail_dual.min() - missing.tail_dual @ [1, 1, -1] > radius * np.linalg.norm(missing.tail_dual)


def test_a_radius_of_zero_with_a_singular_metric():
    found = on_a_simplex(0.0, center=(0.2, 0.2, 0), M=np.outer([1, -1, 0], [1, -1, 0]))
    assert found.status == "optimal" and np.allclose(found.x, [0.5, 0.5, 0]) and found.multiplier == np.inf


@pytest.mark.parametrize("P", [0.0, 1.0])
@pytest.mark.parametrize("center", [(0.2, 0.3, 0.5), (0, 0, 1)])
def test_a_norm_that_is_zero_at_the_answer(P, center):
    found = on_a_simplex(np.inf, P, center, penalty=2.5)
    assert found.status == "optimal" and np.allclose(found.x, center, atol=1e-12)
    assert np.linalg.norm(found.tail_dual) <= 2.5


@pytest.mark.parametrize("penalty", [0.0, 0.1])
@pytest.mark.parametrize("radius", [1e20, 1e300, np.inf])
def test_a_large_number_for_no_limit(radius, penalty):
    found = on_a_simplex(radius, penalty=penalty)
    assert found.status == "optimal" and np.allclose(found.x, [1, 0, 0])


def test_a_slack_ball_that_holds_only_some_minimisers():
    found = solve(np.zeros((2, 2)), [0, 1], np.zeros((0, 2)), [], [], [0, 0], [9, 9], [8, 0.5], np.eye(2), 0.6)[0]
    assert found.status == "optimal" and found.objective == 0 and np.hypot(*(found.x - [8, 0.5])) <= 0.6


@pytest.mark.parametrize(("M", "radius", "penalty"), [([1, 0], 1.0, 0.0), ([1, 1], np.inf, 1.4)])
def test_unbounded(M, radius, penalty):
    free = [np.inf] * 2
    data = (
        np.zeros((2, 2)),
        [1, 1],
        np.zeros((0, 2)),
        [],
        [],
        np.negative(free),
        free,
        [3, 0],
        np.diag(M),
        radius,
        penalty,
    )
    found = solve(*data)[0]
    d = found.certificate
    assert found.status == "unbounded" and d.sum() + penalty * np.linalg.norm(d * M) < 0 and (penalty or d[0] == 0)


def test_limits_and_steps_are_those_of_the_whole_search():
    data, _ = planted(1, 30)
    steps = []
    whole = solve(*data, callback=steps.append)[0]
    assert [step.iteration for step in steps] == [step.iteration for step in whole.history]
    assert steps[-1].iteration == len(steps)
    stopped = solve(*data, max_iter=len(steps) - 2)[0]
    assert stopped.status == "iteration_limit" and len(stopped.history) <= len(steps) - 2


def test_the_linearised_problem_has_the_derivative():
    rng = np.random.default_rng(0)
    q, dq, M = 3 * rng.normal(size=6), rng.normal(size=6), semidefinite(rng, 6, "full")

    def at(t):
        return solve(np.eye(6), q + t * dq, np.ones((1, 6)), [1], [1], [0] * 6, [1] * 6, np.full(6, 0.1), M, 0.4 + t)

    found, qp, ball = at(0)
    assert found.multiplier > 0
    curved, point = linearised(qp, ball, found.x, found.y, found.multiplier)
    dx = ActiveSetSystem(curved, *point).solve(-dq, np.array([0, 0.4]))[0]
    assert np.allclose(dx, (at(1e-6)[0].x - at(-1e-6)[0].x) / 2e-6, atol=1e-5)
