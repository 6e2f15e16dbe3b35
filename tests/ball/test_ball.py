"""`Ball` in the library's interfaces. `test_ball_search.py` has the hard cases of the search."""

import pickle
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose

from ssnproj import Ball, Box, Orthant, Polyhedron, Projector, Simplex, project, project_batch


def planted(seed, n, rank, weight):
    """x is the answer, on the sphere, with the multiplier 0.7. A rank of None is the plain ball."""
    rng = np.random.default_rng(seed)
    root = np.eye(n) if rank is None else rng.normal(size=(rank, n))
    M, A, G = root.T @ root, rng.normal(size=(1, n)), rng.normal(size=(3, n))
    x, center, c = rng.normal(size=(3, n))
    at_bound, at_row = rng.random(n) < 0.25, np.array([1.0, 0, 0])
    linear = A[0] + G.T @ at_row + at_bound - 0.7 * M @ (x - center) - weight * (x - c)
    ball = Ball(np.linalg.norm(root @ (x - center)), center, None if rank is None else sp.csr_array(M))
    K = [Box(x - ~at_bound, x + 1), ball, Polyhedron(G, G @ x - 1 + at_row)]
    return rng, x, {"c": c, "A": A, "b": A @ x, "K": K, "weights": weight, "linear": linear}


@pytest.mark.parametrize(("rank", "weight"), [(None, 1), (None, 0), (3, 2), (90, 1), (90, 0)])
@pytest.mark.parametrize("n", [8, 70])
def test_the_planted_answer_with_its_multiplier_and_derivatives(n, rank, weight):
    rng, x, given = planted(n, n, rank, weight)
    result = project(**given)
    assert result.status == "optimal" and type(result.w[1]) is float
    assert_allclose(np.append(result.x, [*result.y, result.w[1]]), np.append(x, [1, 0.7]), atol=1e-7)
    assert result.objective == pytest.approx(weight * np.sum((x - given["c"]) ** 2) / 2 + given["linear"] @ x)

    changes = {name: rng.normal(size=given[name].size) for name in ("c", "b", "linear")}
    ahead, behind = (project(**given | {k: given[k] + t * v for k, v in changes.items()}).x for t in (1e-4, -1e-4))
    expected, dx = (ahead - behind) / 2e-4, rng.normal(size=n)
    for kept in pickle.loads(pickle.dumps(result)), result:
        assert_allclose(kept.jvp(changes["c"], changes["b"], dlinear=changes["linear"]), expected, atol=1e-4)
        total = sum(map(np.dot, kept.vjp(dx, linear=True), changes.values()))
        assert total == pytest.approx(dx @ expected, abs=1e-3)


@pytest.mark.parametrize(
    ("radius", "x", "multiplier", "moved"),
    [
        (1, [0.6, 0.8], 4, [0.128, -0.096]),
        (9, [3, 4], 0, [1, 0]),
        (np.inf, [3, 4], 0, [1, 0]),
        (0, [0, 0], np.inf, [0, 0]),
    ],
)
def test_a_ball_alone(radius, x, multiplier, moved):
    result = project([3, 4], K=Ball(radius))
    assert result.status == "optimal" and result.w == pytest.approx(multiplier)
    assert_allclose([result.x, result.jvp([1, 0])], [x, moved], atol=1e-9)


def test_a_ball_that_misses_the_polyhedron_has_a_certificate():
    center, M = np.array([2.0, 2, 0]), np.diag([1.0, 2, 3])
    result = project(np.zeros(3), [[1, 1, 1]], [1], [Box(0, 1), Ball(1, center, M)])
    assert result.status == "infeasible" and "ball" in result.message and np.isnan(result.w[1])
    v, u = np.split(result.certificate, [1])
    highest = (v - M @ u).clip(0).sum() + u @ M @ center  # Of v'Ax - u'M(x - center), over the box.
    assert highest < v.sum() - np.sqrt(u @ M @ u)


def test_a_projector_copies_its_ball_pickles_and_maps():
    center, points = np.full(4, 0.25), np.random.default_rng(0).normal(size=(5, 4))
    expected = [project(point, K=[Simplex(), Ball(0.3, center)]) for point in points]
    projector = Projector(K=[Simplex(), Ball(0.3, center)])
    center += 1
    with ProcessPoolExecutor(1) as pool:
        for results in map(projector.project, points), projector.map(points), projector.map(points, pool):
            for result, fresh in zip(results, expected, strict=True):
                assert_allclose([result.x, result.jvp(points[0])], [fresh.x, fresh.jvp(points[0])], atol=1e-8)
    assert_allclose(pickle.loads(pickle.dumps(projector)).project(points[0]).x, expected[0].x, atol=1e-9)


@pytest.mark.parametrize(
    ("K", "words"),
    [
        (Ball(-1), "Ball.radius"),
        (Ball(np.nan), "Ball.radius"),
        (Ball([1, 2]), "Ball.radius"),
        (Ball(None), "Ball.radius"),
        (Ball(1, [0, 0, 0]), "Ball.center has 3"),
        (Ball(1, [0, np.inf]), r"Ball.center\[1\]"),
        (Ball(1, metric=[[1, 2], [2, 1]]), "Ball.metric must be positive semidefinite"),
        (Ball(1, metric=np.eye(3)), "Ball.metric has shape"),
    ],
)
def test_a_bad_ball_is_named(K, words):
    with pytest.raises(ValueError, match=words):
        project([1, 1], K=K)


def test_batches_and_layers_refuse_it_by_name():
    with pytest.raises(ValueError, match="take no Ball"):
        project_batch(np.ones((2, 3)), K=[Orthant(), Ball(1)])
    torch, layers = pytest.importorskip("torch"), pytest.importorskip("ssnproj.torch")
    with pytest.raises(ValueError, match="take no Ball"):
        layers.project(torch.ones(3), K=Ball(1))
    with pytest.raises(ValueError, match="take no Ball"):
        layers.Projection(K=Ball(1))
