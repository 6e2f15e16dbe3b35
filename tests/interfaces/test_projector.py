"""Repeated projections and batches."""

import pickle
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from truth import planted

import ssnproj
from ssnproj import Box, Polyhedron, Projector
from ssnproj.bench import problems


def with_inequalities():
    p = planted(np.random.default_rng(0), "sparse", 30, 80, 30)
    return p.c, p.A, p.b, [Box(p.lb, p.ub), Polyhedron(-p.G, -p.h)]


PROBLEMS = {
    "battery": lambda: problems.battery(None, 500, "mild").native(),
    "transport": lambda: problems.mixture(60, 0.05).native(),
    "mdp": lambda: problems.mdp(20, 10, 0.9).native(),
    "inequalities": with_inequalities,
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_warm_start_saves_steps_and_a_stale_one_does_no_harm(name):
    c, *region = PROBLEMS[name]()
    projector, rng = Projector(*region), np.random.default_rng(1)
    cold = projector.project(c)
    assert projector.project(c + 1e-9 * rng.normal(size=c.size)).iterations <= max(1, cold.iterations - 1)
    for point in (c + 1e-3 * rng.normal(size=c.size), 1e8 * rng.normal(size=c.size), c, -c, c):
        result, fresh = projector.project(point), ssnproj.project(point, *region)
        assert result.status == fresh.status == "optimal"
        np.testing.assert_allclose(result.x, fresh.x, atol=1e-11 + 1e-13 * np.abs(point).max())


@pytest.mark.parametrize("seed", range(20))
def test_large_multipliers_leave_no_error_in_lightly_weighted_variables(seed):
    rng, weights = np.random.default_rng(seed), np.array([1e-4, 1e-4, 1e-4, 1e4])
    c = rng.random(4) / 2
    x = c + (2 - c.sum()) / weights / (1 / weights).sum()
    region = np.ones((1, 4)), [2], ssnproj.Orthant()
    projector = Projector(*region, weights=weights)
    projector.project(1e6 * rng.normal(size=4))
    for result in projector.project(c), ssnproj.project(c, *region, weights=weights, y0=[1e10 * rng.normal()]):
        np.testing.assert_allclose(result.x, x, atol=1e-13)


def test_b_is_replaced_for_one_call():
    projector = Projector([[1, 1], [2, 2]], [1, 2], ssnproj.Orthant())
    assert projector.project([1, 0], b=[3, 6]).x == pytest.approx([2, 1])
    assert projector.project([1, 0], b=[3, 5]).status == "infeasible"
    assert projector.project([1, 0]).x == pytest.approx([1, 0])


@pytest.mark.parametrize("A", [np.ones((1, 3)), None])
def test_the_projector_shares_no_array_with_its_caller(A):
    b, upper, weights = None if A is None else np.ones(1), np.full(3, 1 / 3), np.ones(3)
    projector = Projector(A, b, Box(0, upper), weights=weights)
    for array in (A, b, upper, weights):
        if array is not None:
            array *= -7
    for _ in range(2):
        result = projector.project([1, 2, 3])
        assert result.x == pytest.approx([1 / 3] * 3)
        result.x[:] = result.y[:] = np.nan


class CountingPool(ThreadPoolExecutor):
    sent = 0

    def submit(self, function, *arguments):
        message = pickle.dumps((function, arguments))
        self.sent += len(message)
        function, arguments = pickle.loads(message)
        return super().submit(function, *arguments)


@pytest.fixture
def batch():
    c, A, b, K = problems.mdp(20, 10, 0.9).native()
    points = c + 0.01 * np.random.default_rng(0).normal(size=(40, c.size))
    sides = np.tile(b, (40, 1))
    sides[3] = -1
    expected = [ssnproj.project(point, A, side, K) for point, side in zip(points, sides, strict=True)]

    def check(executor=None, **options):
        results = Projector(A, b, K).map(points, executor, b=sides, **options)
        assert [result.status for result in results] == ["optimal"] * 3 + ["infeasible"] + ["optimal"] * 36
        np.testing.assert_allclose([r.x for r in results], [r.x for r in expected], atol=1e-12)
        np.testing.assert_allclose(results[0].jvp(points[1]), expected[0].jvp(points[1]), atol=1e-9)
        return A.nbytes, points.nbytes + sides.nbytes

    return check


def test_a_batch_on_threads_with_a_progress_bar(batch, capsys):
    pytest.importorskip("tqdm")
    batch(progress=True)
    assert "40/40" in capsys.readouterr().err


def test_a_batch_on_processes(batch):
    with ProcessPoolExecutor(2) as pool:
        batch(pool)


def test_a_batch_on_dask(batch):
    distributed = pytest.importorskip("distributed")
    cluster = distributed.LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with cluster, distributed.Client(cluster) as client:
        batch(client, chunksize=10)
        assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) == 4
        batch(client.get_executor())


def test_the_matrix_travels_once_for_each_chunk(batch):
    with CountingPool(2) as pool:
        matrix, items = batch(pool, chunksize=20)
    assert pool.sent < 2 * 2.5 * matrix + 1.2 * items


def test_a_used_projector_pickles():
    c, *region = with_inequalities()
    projector = Projector(*region)
    result = projector.project(c)
    np.testing.assert_allclose(pickle.loads(pickle.dumps(projector)).project(c).x, result.x, atol=1e-12)


def test_threads_may_share_a_projector():
    c, *region = PROBLEMS["battery"]()
    projector, points = Projector(*region), [c * scale for scale in np.linspace(0.5, 1, 8)]
    with ThreadPoolExecutor(4) as pool:
        shared = list(pool.map(lambda point: projector.project(point).jvp(c), points))
    np.testing.assert_allclose(shared, [result.jvp(c) for result in projector.map(points)], atol=1e-9)


def test_a_data_frame_has_a_point_in_each_row():
    frame = pytest.importorskip("pandas").DataFrame
    results = Projector([[1, 1]], [1]).map(frame([[2, 0], [0, 4], [1, 1]]), b=frame([[2], [2], [0]]))
    np.testing.assert_allclose([result.x for result in results], [[2, 0], [-1, 3], [0, 0]], atol=1e-14)


def test_a_bad_batch_fails_before_any_work():
    projector = Projector(K=ssnproj.Simplex())
    assert projector.map([]) == []
    with pytest.raises(ValueError, match=r"points\[1\]\[0\] is nan"):
        projector.map([[1, 2], [np.nan, 0]])
    with pytest.raises(ValueError, match="chunksize"):
        projector.map([[1, 2]], chunksize=0)
    with pytest.raises(ValueError, match="points must be a sequence of vectors"):
        projector.map([1, 2])
    with pytest.raises(ValueError, match="executor must be"):
        projector.map([[1, 2]], 4)
