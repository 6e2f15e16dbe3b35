"""Several `Ball`s in K."""

import pickle

import numpy as np
import pytest
import scipy.sparse as sp

from ssnproj import Ball, Box, Polyhedron, Projector, Simplex, project

LENS = [Ball(5, [-3, 0]), Ball(5, [3, 0])]


def planted(seed, n=8):
    """c, the balls, x and the multipliers. The third ball is slack."""
    rng = np.random.default_rng(seed)
    x, F = rng.normal(size=n), rng.normal(size=(n // 2, n))
    metrics = [F.T @ F, sp.diags_array(rng.random(n) * (np.arange(n) > 1)), np.eye(n), F.T @ F + np.eye(n)]
    c, balls, multipliers = x.copy(), [], [0.3, 2.0, 0.0, 0.1]
    for S, multiplier in zip(metrics, multipliers, strict=True):
        center = rng.normal(size=n)
        balls.append(Ball(np.sqrt((x - center) @ S @ (x - center)) + (multiplier == 0), center, S))
        c += multiplier * (S @ (x - center))
    return c, balls, x, multipliers


@pytest.mark.parametrize("seed", range(10))
def test_points_multipliers_and_derivatives(seed):
    c, balls, x, multipliers = planted(seed)
    A, K = np.ones((1, 8)), [Box(-9, 9), *balls, Ball(np.inf)]
    result = project(c, A, A @ x, K)
    assert result.status == "optimal" and np.abs(result.x - x).max() < 1e-12
    assert np.allclose(result.w[1:], [*multipliers, 0], rtol=0, atol=1e-11)

    dc, dx = np.random.default_rng(seed).normal(size=(2, 8))
    after, before = (project(c + t * dc, A, A @ x + t, K).x for t in (1e-6, -1e-6))
    assert np.allclose(result.jvp(dc, 1), (after - before) / 2e-6, atol=1e-6)
    by_c, by_b = pickle.loads(pickle.dumps(result)).vjp(dx)
    assert by_c @ dc + by_b[0] == pytest.approx(dx @ result.jvp(dc, 1))


def test_a_large_sparse_metric(monkeypatch):
    monkeypatch.setattr("ssnproj.problem.ellipsoid.MOST_DENSE", 10)
    D = sp.eye_array(59, 60, k=1) - sp.eye_array(59, 60)
    x = np.random.default_rng(0).normal(size=60)
    K = [Ball(np.linalg.norm(D @ x), metric=D.T @ D), Ball(np.linalg.norm(x))]
    result = project(3 * x + D.T @ D @ x, K=K)
    assert np.allclose(result.x, x, rtol=0, atol=1e-11) and np.allclose(result.w, [1, 2])


def test_a_projector_follows_its_points():
    projector = Projector(K=LENS)
    for c, x in ([0, 9], [0, 4]), ([0.1, 9], [0, 4]), ([9, 0], [2, 0]), ([1, 1], [1, 1]), ([0, -9], [0, -4]):
        assert np.allclose(projector.project(c).x, x, rtol=0, atol=1e-12)


def test_a_radius_of_zero_and_a_metric_of_zero():
    result = project([3, 3], K=[Ball(0, [1, 0], np.diag([1, 0])), Ball(np.sqrt(2)), Ball(1, metric=np.zeros((2, 2)))])
    assert np.allclose(result.x, 1, rtol=0, atol=1e-12) and result.w == pytest.approx((np.inf, 2, 0))


def test_soft_rows():
    result = project([0, 0], K=[*LENS, Polyhedron([[0, 1]], 9, penalty=100)])
    assert np.allclose(result.x, [0, 4]) and result.objective == pytest.approx(8 + 500)


def test_the_certificate_has_a_vector_for_each_ball():
    S = np.array([[2.0, 1, 0], [1, 2, 0], [0, 0, 0]])
    balls = [Ball(0.5, [1, 0, 0], S), Ball(0.5, [0, 1, 0])]
    result = project(np.zeros(3), K=[Simplex(), *balls])
    assert result.status == "infeasible" and "Ball in K[1]" in result.message and np.isnan(result.w[1:]).all()
    v, first, second = np.split(result.certificate, [1, 4])
    slope = v - S @ first - second
    room = v[0] - first @ S @ balls[0].center - second @ balls[1].center
    assert slope.max() < 1e-10 and room > 0.5 * (np.sqrt(first @ S @ first) + np.linalg.norm(second))


@pytest.mark.filterwarnings("ignore:SSNPROJ")
def test_the_setting_infeasible():
    K = [*LENS, Ball(9), Polyhedron([[1, 0], [0, 1]], [-7, 4.5])]
    explained = project([0, 0], K=K, infeasible="explain")
    assert explained.conflict["rows"].tolist() == [1] and "K[0]" in explained.message and "K[1]" in explained.message
    assert "K[2]" not in explained.message
    nearest = project([0, 0], K=K, infeasible="nearest", movable=[True, True])
    assert np.allclose(nearest.x, [0, 4]) and np.allclose(nearest.moves, [0, -0.5])


def test_only_the_interior_point_method_takes_them():
    with pytest.raises(ValueError, match="takes no second-order cones"):
        project([0, 9], K=LENS, algorithm="active_set")
