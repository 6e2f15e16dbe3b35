"""Seeded problems of awkward kinds, through each interface and by each algorithm."""

import numpy as np
import pytest
from truth import SEEDS, Case, assert_infeasible, assert_optimal, every_way, planted, through_cvxpy, through_library

from ssnproj._kernels import Dual


def random_case(seed):
    """Degenerate and rank-deficient, with each structure of A, and now and then large."""
    rng = np.random.default_rng(seed)
    size = rng.choice([1, 1, 4, 12])
    m, n, inequalities = rng.integers([0, 1, 0], size * np.array([8, 15, 10]))
    return rng, planted(rng, ["graph", "sparse", "dense"][seed % 3], m, n, inequalities * (seed % 4 > 0), seed % 5)


def rescaled(p, columns=1.0, equalities=1.0, inequalities=1.0, data=1.0, objective=1.0):
    rows = [np.broadcast_to(scale, v.shape) for scale, v in ((equalities, p.b), (inequalities, p.h))]
    A, G = (M * scale[:, None] / columns for M, scale in zip((p.A, p.G), rows, strict=True))
    c, lb, ub, x = (v * columns * data for v in (p.c, p.lb, p.ub, p.x))
    return Case(c, p.weights * objective / columns**2, A, p.b * rows[0] * data, G, p.h * rows[1] * data, lb, ub, x)


@every_way
@pytest.mark.parametrize("seed", SEEDS)
def test_degenerate(solve, seed):
    _, p = random_case(seed)
    assert_optimal(p, solve(p))


@every_way
@pytest.mark.parametrize("seed", SEEDS)
def test_badly_scaled(solve, seed):
    rng, p = random_case(100 + seed)
    factors = [10 ** rng.uniform(-8, 8, size) for size in (len(p.b), len(p.h), None, None)]
    p = rescaled(p, 10 ** rng.uniform(-1, 1, len(p.c)), *factors)
    assert_optimal(p, solve(p))


@pytest.mark.parametrize("what", ["equalities", "inequalities", "data", "objective"])
@pytest.mark.parametrize("factor", [1e-8, 1e8])
@every_way
def test_units_only_scale_the_answer(solve, what, factor):
    p = planted(np.random.default_rng(7))
    x = solve(rescaled(p, **{what: factor})).x
    np.testing.assert_allclose(x / (factor if what == "data" else 1), p.x, atol=1e-12)


@every_way
@pytest.mark.parametrize("seed", SEEDS)
def test_far_points(solve, seed):
    rng, p = random_case(200 + seed)
    p = p._replace(c=p.c + rng.normal(size=len(p.c)) * 10 ** rng.uniform(0, 4), x=None)
    assert_optimal(p, solve(p))


@every_way
@pytest.mark.parametrize("seed", SEEDS[:20])
def test_the_nearest_point_is_the_origin(solve, seed):
    _, p = random_case(300 + seed)
    p = p._replace(c=p.c - p.x, b=0 * p.b, h=p.h - p.G @ p.x, lb=p.lb - p.x, ub=p.ub - p.x, x=0 * p.x)
    assert_optimal(p, solve(p))


@every_way
@pytest.mark.parametrize("seed", SEEDS)
def test_infeasible(solve, seed):
    """One more inequality contradicts a combination of the others."""
    rng, p = random_case(400 + seed)
    u, v = rng.integers(-2, 3, len(p.b)), rng.integers(0, 2, len(p.h))
    z = np.isfinite(p.lb) * rng.integers(0, 2, len(p.c))
    row, limit = u @ p.A + v @ p.G - z, u @ p.b + v @ p.h - p.lb[z > 0].sum()
    p = p._replace(G=np.vstack([p.G, -row]), h=np.append(p.h, -limit - rng.choice([1, 0.05])))
    assert_infeasible(p, solve(p))


@pytest.mark.filterwarnings("ignore:SSNPROJ", "ignore:Solution may be inaccurate")
@every_way
@pytest.mark.parametrize("seed", sorted({*SEEDS, 104}))  # There x diverges, and the duality gap does not shrink.
def test_rounded_to_single_precision(solve, seed):
    rng, p = random_case(500 + seed)
    p = rescaled(p, 1.0, rng.uniform(1, 2, len(p.b)), rng.uniform(1, 2, len(p.h)))
    answer = solve(p._replace(b=p.b.astype(np.float32).astype(float), h=p.h.astype(np.float32).astype(float)))
    assert answer.status in ("optimal", "inaccurate")
    assert np.abs(answer.x - p.x).max() < 1e-3  # Degenerate faces magnify the rounding.
    if (
        getattr(solve, "func", solve) is not through_cvxpy
    ):  # There, bounds are rows like the others, and may be the ones that move.
        assert (p.lb <= answer.x).all() and (answer.x <= p.ub).all()


@pytest.mark.parametrize(
    "settings",
    [
        {"accelerate": False},
        {"accelerate": False, "correction": "basic"},
        {"accelerate": False, "correction": "none"},
        {"accelerate": False, "linear_solver": "cg"},
        {"linear_solver": "cholesky"},
        {"linear_solver": "cg"},
        {"correction": "none"},
        {"line_search": "none"},
    ],
    ids=str,
)
@pytest.mark.parametrize("seed", SEEDS[:15])
def test_every_variant_of_the_method(settings, seed):
    p = planted(np.random.default_rng(seed), ["graph", "sparse", "dense"][seed % 3], 20, 60, 8 * (seed % 2))
    assert_optimal(p, through_library(p, **settings))


def cone_at_the_origin(seed):
    rng = np.random.default_rng(seed)
    p = planted(rng, "sparse", *rng.integers([0, 1, 0], [8, 15, 10]), seed % 3)
    p = rescaled(p, 10 ** rng.uniform(-1, 1, len(p.c)))
    return p._replace(c=p.c - p.x, b=0 * p.b, h=np.round(p.h - p.G @ p.x), lb=p.lb - p.x, ub=p.ub - p.x, x=0 * p.x)


def test_multipliers_that_grow_too_large_to_check(monkeypatch):
    """On cones, the paper's steps can follow rounding error a long way. s must then be computed again from y."""
    restarts, has_drifted = [], Dual.has_drifted
    monkeypatch.setattr(Dual, "has_drifted", lambda *a: restarts.append(has_drifted(*a)) or restarts[-1])
    for seed in range(400):
        p = cone_at_the_origin(seed)
        assert_optimal(
            p, through_cvxpy(p, algorithm="semismooth") if seed % 8 == 0 else through_library(p, algorithm="semismooth")
        )
    assert any(restarts)
