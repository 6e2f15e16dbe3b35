"""jvp and vjp, against finite differences. The projection is piecewise affine, so these are exact."""

import importlib.util
import pickle

import numpy as np
import pytest
from scipy.linalg import block_diag
from truth import marginals, planted

import ssnproj
from ssnproj import Box, Orthant, Polyhedron
from ssnproj.bench import problems
from ssnproj.derivatives.system import ActiveSetSystem
from ssnproj.problem.space import Space

STEPS = 1e-6, -1e-6


def check(c, A, b, K, db=None, **options):
    rng = np.random.default_rng(0)
    result, dc, dx = ssnproj.project(c, A, b, K, **options), rng.normal(size=len(c)), rng.normal(size=len(c))
    db = np.zeros(len(b)) if db is None else db
    for side in (0 * db, db):
        ahead, behind = ((ssnproj.project(c + t * dc, A, b + t * side, K, **options).x - result.x) / t for t in STEPS)
        np.testing.assert_allclose(A @ result.jvp(dc, side), side, atol=1e-9)
        # A random c is at no kink. A degenerate b can be, and then there is no derivative to compare with.
        if not side.any() or np.allclose(ahead, behind, atol=1e-4):
            np.testing.assert_allclose(result.jvp(dc, side), (ahead + behind) / 2, atol=1e-6)
    gradient_c, gradient_b = result.vjp(dx)
    assert gradient_c @ dc + gradient_b @ db == pytest.approx(dx @ result.jvp(dc, db), abs=1e-8)


@pytest.mark.parametrize("accelerate", [True, False])
@pytest.mark.parametrize("kind", ["graph", "sparse", "dense"])
@pytest.mark.parametrize("seed", range(8))
def test_weights_inequalities_and_redundant_rows(seed, kind, accelerate):
    rng = np.random.default_rng(seed)
    p = planted(rng, kind, 4 + 3 * seed, 20 + 8 * seed, 3 * seed)
    K = [Box(p.lb - 0.3, p.ub + 0.3), Polyhedron(-p.G, -p.h - 0.3)]
    c = p.c + rng.normal(size=p.c.size)
    check(c, p.A, p.b, K, p.A @ rng.normal(size=c.size), weights=p.weights, accelerate=accelerate)


@pytest.mark.parametrize("kind", ["graph", "sparse", "dense"])
@pytest.mark.parametrize("seed", range(12))
def test_degenerate_faces(seed, kind):
    """More constraints are active than there are variables, and the multipliers are not unique."""
    rng = np.random.default_rng(seed)
    p = planted(rng, kind, 4 + 2 * seed, 14 + 4 * seed, 2 * seed)
    c = p.c + 0.1 * rng.normal(size=p.c.size)
    check(c, p.A, p.b, [Box(p.lb, p.ub), Polyhedron(-p.G, -p.h)], weights=p.weights)


def test_a_vertex_of_the_birkhoff_polytope_does_not_move():
    result = ssnproj.project(5 * np.eye(6).ravel(), marginals(6, 6), np.ones(12), Orthant())
    np.testing.assert_allclose(result.jvp(np.arange(36.0) ** 2), 0, atol=1e-11)
    db = np.r_[1, np.zeros(10), 1]
    np.testing.assert_allclose(marginals(6, 6) @ result.jvp(None, db), db, atol=1e-12)


@pytest.mark.parametrize(
    "instance",
    [problems.battery(None, 100, "tight"), problems.mixture(40, 10.0), problems.mdp(8, 5, 0.9)],
    ids=lambda instance: instance.name,
)
def test_the_papers_problems(instance):
    check(*instance.native())


def test_many_more_rows_than_variables():
    rng = np.random.default_rng(0)
    check(3 * rng.normal(size=8), np.ones((1, 8)), np.zeros(1), Polyhedron(rng.normal(size=(400, 8)), -1), np.ones(1))


def test_at_a_kink_the_derivative_is_that_of_a_neighbouring_piece():
    assert ssnproj.project([0, 1], K=Orthant()).jvp([1, 1]).tolist() in ([1, 1], [0, 1])


def test_a_result_outlives_later_calls_of_its_projector():
    c, *region = problems.mdp(8, 5, 0.9).native()
    projector = ssnproj.Projector(*region)
    first = projector.project(c)
    projector.project(-c).jvp(c)
    np.testing.assert_allclose(first.jvp(c**2), ssnproj.project(c, *region).jvp(c**2), atol=1e-10)


def test_there_is_no_derivative_without_a_solution():
    with pytest.raises(ValueError, match="the status is infeasible"):
        ssnproj.project([1, 1], [[1, 1]], [-1], Orthant()).vjp([1, 0])


def small_problem(kind, n):
    """c, A, b, G, g, the bounds and the metric, with degenerate and symmetric faces among them."""
    rng = np.random.default_rng(n)
    if kind == "vertex":
        side = round(n**0.5)
        c, A = (5 * np.eye(side) + 0.1).ravel(), marginals(side, side)
        return c, A, np.ones(2 * side), np.zeros((0, c.size)), np.zeros(0), np.zeros(c.size), np.eye(c.size)
    A, G = (rng.normal(size=(rows, n)) * (rng.random((rows, n)) < 4 / n) for rows in (n // 4, n // 2))
    x, root = rng.random(n), rng.normal(size=(2, n)) * (kind == "metric")
    return rng.normal(size=n), A, A @ x, G, G @ x - rng.random(n // 2), np.zeros(n), np.eye(n) + root.T @ root


@pytest.mark.parametrize("tie", ["none", "slack row", "equality"])
@pytest.mark.parametrize("kind", ["weights", "metric", "vertex"])
@pytest.mark.parametrize("n", [25, 144])
def test_a_large_variable_changes_no_other_derivative(n, kind, tie):
    c, A, b, G, g, lower, M = small_problem(kind, n)
    direction = np.random.default_rng(1).normal(size=n)
    alone = ssnproj.project(c, A, b, [Box(lower, None), Polyhedron(G, g)], metric=M)
    moved = ssnproj.project(c + 1e-6 * direction, A, b, [Box(lower, None), Polyhedron(G, g)], metric=M)
    assert np.allclose(alone.jvp(direction), (moved.x - alone.x) / 1e-6, atol=1e-6)

    large, own = 1e12, np.eye(n + 1)[-1]
    A, G, M = np.pad(A, ((0, 0), (0, 1))), np.pad(G, ((0, 0), (0, 1))), block_diag(M, 1)
    if tie == "slack row":
        G, g = np.vstack([G, np.ones(n + 1)]), np.append(g, large / 2)
    elif tie == "equality":
        A, b = np.vstack([A, own]), np.append(b, large)
    arguments = {"A": A, "b": b, "K": [Box(np.append(lower, 0), None), Polyhedron(G, g)], "metric": M}
    c, padded = np.append(c, large), np.append(direction, 0)
    result = ssnproj.project(c, **arguments)
    for kept in result, pickle.loads(pickle.dumps(result)):
        np.testing.assert_allclose(kept.vjp(padded)[0][:n], alone.vjp(direction)[0], atol=1e-7)
    if importlib.util.find_spec("torch"):
        import torch

        from ssnproj.torch import project

        gradient = torch.func.vjp(lambda c: project(c, **arguments), torch.tensor(c))[1](torch.tensor(padded))[0]
        np.testing.assert_allclose(gradient[:n], alone.vjp(direction)[0], atol=1e-7)


@pytest.mark.parametrize("kind", ["weights", "metric", "vertex"])
def test_a_large_variable_changes_nothing_in_a_sparse_system(kind):
    """From the exact solution, so that this holds whichever algorithm finds it."""
    n, large = 144, 1e12
    c, A, b, G, g, lower, M = small_problem(kind, n)
    alone = ssnproj.project(c, A, b, [Box(lower, None), Polyhedron(G, g)], metric=M)
    A, G = np.pad(A, ((0, 0), (0, 1))), np.vstack([np.pad(G, ((0, 0), (0, 1))), np.ones(n + 1)])
    M, K = block_diag(M, 1), [Orthant(), Polyhedron(G, np.append(g, large / 2))]
    point = np.append(alone.x, large), np.concatenate([alone.y, -alone.w[1], [0]])
    system = ActiveSetSystem(Space(A, b, K, None, M, n + 1).problem(-M @ np.append(c, large), None), *point)
    direction = np.random.default_rng(1).normal(size=n + 1)
    found = system.solve(M @ direction, np.zeros(point[1].size))[0]
    np.testing.assert_allclose(found, np.append(alone.jvp(direction[:n]), direction[n]), atol=1e-7)


@pytest.mark.parametrize(
    ("c", "options", "expected"),
    [
        ([1e15, 0.45, 1e-9], {"K": Orthant()}, [1, 1, 1]),
        ([1e15, 0.45, 1e-9], {"K": Polyhedron(np.eye(3), 0)}, [1, 1, 1]),
        ([1e12 + 0.25, 1e12, 0], {"K": ssnproj.Simplex(0.5)}, [0, 0, 0]),
        ([1e15, 0.25, 0], {"A": [[0, 1, -1]], "b": [0], "K": Orthant(), "weights": [1, 1, 0]}, [1, 1, 1]),
    ],
)
def test_a_small_gap_is_measured_by_its_own_terms(c, options, expected):
    result = pickle.loads(pickle.dumps(ssnproj.project(c, **options)))
    np.testing.assert_allclose(result.jvp(np.ones(3)), expected, atol=1e-9)
