"""`project`: the sets, the result, and control over a running solve."""

import dataclasses
import itertools
import subprocess
import sys

import numpy as np
import pytest
import scipy.sparse as sp
from truth import assert_ctrl_c_stops, assert_optimal, case, marginals, planted, through_library

import ssnproj
from ssnproj import Box, GeneralizedBox, Orthant, Polyhedron, Simplex
from ssnproj.bench import problems

RNG = np.random.default_rng(0)
C, W, B = RNG.normal(size=9), RNG.uniform(1, 3, 9), np.tril(np.ones((9, 9)))


def onto_simplex(c, total):
    top = np.sort(c)[::-1]
    return np.maximum(c - ((np.cumsum(top) - total) / np.arange(1, c.size + 1)).max(), 0)


@pytest.mark.parametrize("accelerate", [True, False])
@pytest.mark.parametrize(
    ("K", "x"),
    [
        (None, C),
        (Orthant(), C.clip(0)),
        (Box(-0.5, W / 4), C.clip(-0.5, W / 4)),
        (Simplex(), onto_simplex(C, 1)),
        (Simplex([2, 0, 1], [4, 2, 3]), np.r_[onto_simplex(C[:4], 2), 0, 0, onto_simplex(C[6:], 1)]),
        (Simplex(3, [1, 8]), np.r_[3, onto_simplex(C[1:], 3)]),
        (Polyhedron([W], [5]), C + (5 - W @ C) / (W @ W) * W),
        (GeneralizedBox(2 * sp.eye(9), -1, 0), C.clip(-0.5, 0)),
        ([Orthant(), Box(-1, 0.2)], C.clip(0, 0.2)),
    ],
)
def test_sets_with_known_projections(K, x, accelerate):
    result = ssnproj.project(C, K=K, accelerate=accelerate)
    assert result.status == ssnproj.Status.optimal == "optimal"
    np.testing.assert_allclose(result.x, x, atol=1e-14)


def test_the_multipliers_of_an_intersection():
    A, G = np.array([[1.0, 0, 0, 0, -1, 0, 0, 0, 1]]), -np.eye(9)[2:4] - np.eye(9)[6:8]
    K = [Simplex(1, [4, 5]), Box(-1, 0.4), GeneralizedBox(B, 0.2, 2), Polyhedron(G, -0.5)]
    result = ssnproj.project(3 * C, A, [0.3], K, weights=W)
    simplex, box, running, rows = result.w
    gradient = W * (result.x - 3 * C) - A.T @ result.y + simplex + box + B.T @ running + G.T @ rows
    np.testing.assert_allclose(gradient, 0, atol=1e-12)
    assert (rows <= 0).all() and rows.any() and (box >= 0).all() and box.any()


def test_x_is_the_projection_of_the_shifted_point():
    A = marginals(3, 3)
    result = ssnproj.project(C, A, np.ones(6), Orthant())
    s = C + A.T @ result.y
    np.testing.assert_allclose([result.x, result.w], [s.clip(0), s.clip(None, 0)], atol=1e-14)
    assert result.eta == pytest.approx(np.linalg.norm(A @ result.x - 1) / (1 + np.sqrt(6)), abs=1e-16)
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.x = None


def test_a_zero_weight_frees_its_variable():
    assert ssnproj.project([1, 2, 3], [[1, 1, 1]], [0], Box(-4, 9), weights=[1, 1, 0]).x == pytest.approx([1, 2, -3])


def test_many_short_rows_are_solved_on_the_smaller_side():
    """The nearest metric on 16 points: 1680 triangle inequalities in 120 variables."""
    pairs = {pair: k for k, pair in enumerate(map(frozenset, itertools.combinations(range(16), 2)))}
    G = np.zeros((1680, 120))
    for row, (side, k) in zip(G, [(side, k) for side in pairs for k in range(16) if k not in side], strict=True):
        row[[pairs[side], *(pairs[frozenset([end, k])] for end in side)]] = 1, -1, -1
    p = case(np.random.default_rng(0).random(120), G=G, h=np.zeros(1680))
    assert_optimal(p, through_library(p))


def test_the_history_the_callback_and_the_log_agree(capsys):
    steps = []
    result = ssnproj.project(*problems.battery(None, 100, "mild").native(), verbose=True, callback=steps.append)
    lines = capsys.readouterr().out.splitlines()
    assert tuple(steps) == result.history and [s.iteration for s in steps] == list(range(1, result.iterations + 1))
    assert len(lines) == result.iterations + 5
    assert "pivots" in lines[3] and "graph" in lines[2] and lines[-1].startswith("optimal")
    assert steps[0].pivots > 0 and not any(step.regularized for step in steps)


def hard_problem(kind):
    if kind == "smoothing":
        p = planted(np.random.default_rng(0), "sparse", 60, 150, 0)
        return p.c + 9, p.A, p.b, Box(p.lb, p.ub)
    return (problems.mixture(60, 0.01) if kind == "continuation" else problems.battery(None, 200, "mild")).native()


@pytest.mark.parametrize("kind", ["newton", "smoothing", "continuation"])
def test_limits(kind):
    problem = hard_problem(kind)
    assert ssnproj.project(*problem).history[0].stage == ("newton" if kind == "smoothing" else kind)
    for limit in (0, 1, 3) if kind == "smoothing" else (0, 1):
        result = ssnproj.project(*problem, max_iter=limit)
        assert (result.status, result.iterations) == ("iteration_limit", limit) and np.isfinite(result.x).all()
    assert ssnproj.project(*problem, time_limit=0).status == "time_limit"


def test_a_loose_tolerance_stops_early_and_an_impossible_one_says_so():
    problem = problems.mixture(60, 0.01).native()
    loose, tight = (ssnproj.project(*problem, eps_rel=eps, correction="none") for eps in (1e-2, 1e-10))
    assert loose.status == tight.status == "optimal" and loose.iterations < tight.iterations
    with pytest.warns(UserWarning, match="short of the tolerance"):
        assert ssnproj.project(*problem, eps_rel=1e-30).status == "inaccurate"


def test_an_exception_in_the_callback_ends_the_solve():
    with pytest.raises(ZeroDivisionError):
        ssnproj.project(*hard_problem("newton"), callback=lambda step: 1 / 0)


# One factorisation of this matrix takes many seconds, so with it only the kernel itself can notice anything.
LONG_SOLVE = """
import numpy as np, scipy.sparse as sp, ssnproj
rng = np.random.default_rng(0)
A = sp.csc_array((np.ones(240_000), (rng.integers(0, 20_000, 240_000), np.arange(240_000) // 4)))
problem = rng.normal(size=60_000), A, A @ rng.random(60_000), ssnproj.Orthant()
print("started", flush=True)
"""


def test_the_time_limit_reaches_into_a_kernel():
    code = f"{LONG_SOLVE}r = ssnproj.project(*problem, time_limit=1, linear_solver='cholesky')\n"
    code += "print(r.status, r.iterations)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split()[1:] == ["time_limit", "0"]


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize(
    "call",
    [
        "project(*problem, linear_solver='cholesky')",
        "Projector(*problem[1:], linear_solver='cholesky').map([problem[0]] * 2)",
    ],
)
def test_ctrl_c_reaches_into_a_kernel(call):
    code = f"import signal; signal.signal(2, signal.default_int_handler)\n{LONG_SOLVE}ssnproj.{call}"
    assert_ctrl_c_stops(code, after=2)


def test_the_library_imports_neither_host():
    code = "import sys, ssnproj; print({'cvxpy', 'qpsolvers', 'torch'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
