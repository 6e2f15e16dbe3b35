"""`project_batch`, and the compiled loop of `Projector.map`."""

import dataclasses
import pickle
import sys
import tracemalloc

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose
from truth import assert_ctrl_c_stops

from ssnproj import Box, GeneralizedBox, Orthant, Polyhedron, Projector, Simplex, Status, project, project_batch

N = 6


def arrays(rng, shape_of):
    """Data whose sets all hold the centre of the simplex. `shape_of()` gives each array's batch dimensions."""
    centre = np.full(N, 1 / N)
    A, G, B, root = (rng.normal(size=(*shape_of(), rows, N)) for rows in (2, 5, 3, N))
    return {
        "c": rng.normal(size=(*shape_of(), N)),
        "A": A,
        "b": A @ centre,
        "G": G,
        "g": G @ centre - rng.random((*shape_of(), 5)),
        "B": B,
        "upper": 0.2 + rng.random((*shape_of(), N)),
        "penalty": rng.choice([0, 0.05, 0.5], (*shape_of(), 3)),
        "weights": 0.5 + rng.random((*shape_of(), N)),
        "metric": root @ root.swapaxes(-1, -2) + np.eye(N),
    }


def call(function, d, distance, **settings):
    K = [Polyhedron(d["G"], d["g"]), Box(-1, d["upper"]), GeneralizedBox(d["B"], 0, 0.1, d["penalty"]), Simplex()]
    return function(d["c"], d["A"], d["b"], K, **{distance: d[distance]}, **settings)


@pytest.mark.parametrize("settings", [{"threads": 2}, {"callback": lambda step: None}], ids=["compiled", "general"])
@pytest.mark.parametrize("distance", ["weights", "metric"])
@pytest.mark.parametrize("seed", range(3))
def test_any_array_may_differ_from_item_to_item(seed, distance, settings):
    rng = np.random.default_rng(seed)
    data = arrays(rng, lambda: [(), (3,), (2, 1), (2, 3)][rng.integers(4)])
    data["c"] = np.asfortranarray(data["c"] + np.zeros((2, 3, N)))
    before = pickle.dumps(data)
    result = call(project_batch, data, distance, **settings)
    assert pickle.dumps(data) == before
    assert result.status.shape == (2, 3) and (result.status == Status.optimal).all()
    for index in np.ndindex(2, 3):
        ranks = {name: 2 if name in ("A", "G", "B", "metric") else 1 for name in data}
        item = {name: np.broadcast_to(a, (2, 3, *a.shape[-ranks[name] :]))[index] for name, a in data.items()}
        expected = call(project, item, distance)
        assert_allclose(result.x[index], expected.x, atol=1e-8)
        assert_allclose(result.y[index], expected.y, atol=1e-6)
        for ours, theirs in zip(result.w, expected.w, strict=True):
            assert_allclose(ours[index], theirs, atol=1e-6)


def test_many_items_on_threads_meet_the_optimality_conditions():
    rng = np.random.default_rng(0)
    c, G = 3 * rng.normal(size=(3000, 7)), rng.normal(size=(3000, 12, 7))
    G[:, 1], G[:, 2] = G[:, 0], 2 * G[:, 0]
    g = np.where(np.arange(12) < 9, 0, -1)  # More rows meet at the origin than there are variables.
    result = project_batch(c, K=Polyhedron(G, g), threads=3)
    slack = np.einsum("kij,kj->ki", G, result.x) - g
    assert (result.status == "optimal").all() and slack.min() > -1e-9 and result.w.max() <= 0
    assert_allclose(result.x - c + np.einsum("kij,ki->kj", G, result.w), 0, atol=1e-8)
    assert_allclose(result.w * slack, 0, atol=1e-7)


@pytest.mark.parametrize("n", [3, 300])
def test_a_bad_item_loses_no_other(n):
    c, A, b, upper = np.zeros((7, n)), np.ones((7, 1, n)), np.ones((7, 1)), np.ones((7, n))
    c[1, 0], A[2, 0, 0], b[3], b[4], upper[5, 0] = np.nan, np.inf, np.inf, -1, -1
    result = project_batch(c, A, b, Box(0, upper))
    assert result.status.tolist() == ["optimal", *["numerical_error"] * 3, "infeasible", "infeasible", "optimal"]
    assert np.isnan(result.x[1:6]).all()
    assert_allclose(result.x[[0, 6]], 1 / n)


@pytest.mark.parametrize("n", [8, 400])
def test_sparse_matrices(n):
    rng = np.random.default_rng(0)
    c, D = rng.normal(size=(3, n)), sp.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(n - 1, n))
    options = {"K": Polyhedron(D, 0), "metric": sp.eye_array(n) + D.T @ D}
    assert_allclose(project_batch(c, **options).x, [project(point, **options).x for point in c], atol=1e-8)


@pytest.mark.parametrize("shape", [(), (0,), (2, 0), (1, 1)])
def test_shapes(shape):
    result = project_batch(np.ones((*shape, 4)), np.ones(4), 1, Orthant())
    assert [a.shape for a in dataclasses.astuple(result)] == [(*shape, 4), (*shape, 1), (*shape, 4), shape]
    assert_allclose(result.x, 0.25)


def test_limits():
    c = np.random.default_rng(0).normal(size=(5, 20))
    assert (project_batch(c, K=Simplex(), time_limit=0).status == "time_limit").all()
    assert (project_batch(c, K=Simplex(), metric=np.eye(20) + 1, max_iter=1).status == "iteration_limit").all()


@pytest.mark.parametrize("n", [6, 300])
@pytest.mark.parametrize("far", [1, 1e7])
@pytest.mark.parametrize("kind", ["box", "simplex", "simplices", "capped", "half-space", "slab"])
def test_separable_sets_in_the_compiled_loop(kind, far, n, monkeypatch):
    rng = np.random.default_rng(n)
    c, weights, row = far * rng.normal(size=(7, n)), rng.uniform(0.1, 9, n), rng.normal(size=(1, n))
    K = {
        "box": [Box(-0.5, rng.random(n))],
        "simplex": [Simplex(2)],
        "simplices": [Simplex([1, 0, 3], [n // 2, n // 6, n // 3])],
        "capped": [Simplex(n // 3), Box(0, 1)],
        "half-space": [Polyhedron(row, 1), Orthant()],
        "slab": [GeneralizedBox(row, -1, 1), Box(-1, 1)],
    }[kind]
    expected = [project(point, K=K, weights=weights, linear_solver="cholesky").x for point in c]
    monkeypatch.delattr("ssnproj.batch.answers.run")
    result = project_batch(c, K=K, weights=weights)
    assert (result.status == "optimal").all()
    assert_allclose(result.x, expected, atol=1e-12 * far)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"A": np.ones((3, 1, 2)), "b": [1]}, r"c has \(4,\), A has \(3,\)"),
        ({"A": np.ones((1, 3)), "b": [1]}, "there are 2 variables"),
        ({"A": np.ones((1, 2)), "b": np.ones(4)}, "last dimension must be 1"),
        ({"A": [[1, np.nan]], "b": [1]}, "A has an entry that is nan"),
        ({"b": [1]}, "without A"),
        ({"weights": [1, -1]}, "must not be negative"),
        ({"metric": [[1, 2], [2, 1]]}, "semidefinite"),
        ({"metric": [[0, -1], [-1, 0]], "A": [[1, 1]], "b": [1]}, "semidefinite"),
        ({"metric": [np.eye(2), [[1e6, 1e-2], [0, 1e-4]]] * 2}, "not symmetric"),
        ({"metric": [[1, 1], [0, 1]]}, "not symmetric"),
        ({"K": Polyhedron([[1, 1]], 0, -1)}, "cannot be negative"),
        ({"K": Orthant}, "K must be"),
    ],
)
def test_bad_input_is_named(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        project_batch(np.ones((4, 2)), **arguments)


def test_shared_data_is_not_repeated():
    rng = np.random.default_rng(0)
    c, G = rng.normal(size=(20_000, 7)), rng.normal(size=(12, 7))
    tracemalloc.start()
    result = project_batch(c, K=Polyhedron(G, -1))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3 * (result.x.nbytes + result.w.nbytes)


LONG_BATCH = """
import signal, numpy as np, ssnproj
signal.signal(2, signal.default_int_handler)
rng = np.random.default_rng(0)
c, G = rng.normal(size=(5000, 300)), rng.normal(size=(600, 300))
print(flush=True)
ssnproj.project_batch(c, K=ssnproj.Polyhedron(G, -1), threads=2)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c():
    assert_ctrl_c_stops(LONG_BATCH, after=0.5)


@pytest.mark.parametrize("distance", ["weights", "metric"])
def test_map_gives_whole_results(distance):
    rng = np.random.default_rng(1)
    data = arrays(rng, lambda: ())
    points, sides = rng.normal(size=(5, N)), np.tile(data["b"], (5, 1))
    sides[2] = 100
    projector = call(lambda c, *rest, **options: Projector(*rest, **options), data, distance)
    for result, c, b in zip(projector.map(points, b=sides), points, sides, strict=True):
        expected = call(project, data | {"c": c, "b": b}, distance)
        assert (result.status, result.message) == (expected.status, expected.message)
        assert_allclose(
            np.hstack([result.x, result.y, *result.w]), np.hstack([expected.x, expected.y, *expected.w]), atol=1e-8
        )
        assert result.objective == pytest.approx(expected.objective)
        assert len(result.history) == result.iterations
        if result.status == "optimal":
            result.x[:] = 0
            assert_allclose(pickle.loads(pickle.dumps(result)).jvp(points[0]), expected.jvp(points[0]), atol=1e-8)
