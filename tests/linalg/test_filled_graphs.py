"""Random and three-dimensional graphs, whose factors fill in, and whose systems go to MINRES first."""

import numpy as np
import pytest
import scipy.sparse as sp
from truth import (
    SEEDS,
    assert_backward_stable,
    assert_infeasible,
    assert_optimal,
    case,
    planted,
    solve_qp,
    through_library,
)

import ssnproj
from ssnproj.linalg import kkt as system

N = 1500


@pytest.fixture(autouse=True)
def minres_is_tried(monkeypatch):
    """Whatever the fill, so that the problems can be small."""
    made = []
    kind = system.IterativeKkt
    monkeypatch.setattr(system, "FILLED", 0)
    monkeypatch.setattr(system, "IterativeKkt", lambda *args: made.append(kind(*args)) or made[-1])
    yield
    assert made


def scattered(rng, rows, cols, entries=5):
    places = np.repeat(np.arange(rows), entries), rng.integers(cols, size=rows * entries)
    return sp.csc_matrix((rng.normal(size=rows * entries), places), shape=(rows, cols))


def polytope(rng):
    return sp.eye(N, format="csc"), rng.normal(size=N), scattered(rng, 2 * N, N), rng.random(2 * N)


def cover(rng):
    G = -abs(scattered(rng, N, N)).sign()
    return sp.eye(N, format="csc"), rng.random(N), G, -np.ones(N), None, None, np.zeros(N), np.ones(N)


def linear_program(rng):
    A = scattered(rng, N // 2, N, 8)
    return sp.csc_matrix((N, N)), rng.random(N), None, None, A, A @ rng.random(N), np.zeros(N)


def obstacle_in_space(rng):
    line = sp.diags([-1.0, 2, -1], [-1, 0, 1], (14, 14))
    P = sp.kronsum(sp.kronsum(line, line), line, format="csc")
    return P, rng.normal(0.1, 0.3, 14**3), None, None, None, None, -rng.random(14**3)


def nearly_singular(rng):
    """MINRES gives up on it."""
    M, limit = scattered(rng, N, N), np.full(N, 1e3)
    return (M.T @ M + 1e-9 * sp.eye(N)).tocsc(), rng.normal(size=N), None, None, None, None, -limit, limit


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("family", [polytope, cover, linear_program, obstacle_in_space, nearly_singular])
def test_solved_to_rounding(family, seed):
    assert_backward_stable(solve_qp(*family(np.random.default_rng(seed))), 1e-12)


@pytest.mark.parametrize("seed", SEEDS[:10])
def test_degenerate(seed):
    p = planted(np.random.default_rng(seed), m=150, n=700, inequalities=500, redundant=3)
    assert_optimal(p, through_library(p))


def test_infeasible():
    rng = np.random.default_rng(0)
    p = case(rng.normal(size=500), G=scattered(rng, 2000, 500), h=-rng.random(2000))
    assert_infeasible(p, through_library(p))


def test_derivative_and_warm_start():
    rng = np.random.default_rng(0)
    metric, c, *_, lower = obstacle_in_space(rng)
    projector = ssnproj.Projector(None, None, ssnproj.Box(lower / 10, np.inf), metric=metric)
    result, dc = projector.project(c), rng.normal(size=c.size)
    moved = projector.project(c + 1e-7 * dc)
    assert result.jvp(dc) == pytest.approx((moved.x - result.x) / 1e-7, abs=1e-6)
