"""`Distances`, `Routes`, and tables that are read where they lie."""

import pickle
import signal
import tracemalloc

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.spatial.distance import cdist
from transport_truth import check_certificate, check_plan, masses

import ssnproj
from ssnproj import Distances, Routes
from ssnproj.optimal_transport.derivative import restore_derivative

METRICS = ["sqeuclidean", "euclidean", "cityblock"]
CLOUDS = {
    "far off": lambda points: 1e9 + points,
    "duplicates": np.round,
    "one point": np.zeros_like,
    "on a line": lambda points: points[:, :1] * np.arange(1, 1 + points.shape[1]),
    "an outlier": lambda points: np.vstack([points[1:], 1e4 + points[0]]),
    "tiny": lambda points: 1e-60 * points,
}


@pytest.mark.parametrize("reg", [0, 1])
@pytest.mark.parametrize("dimension", [1, 2, 3, 4, 21])
@pytest.mark.parametrize("metric", METRICS)
def test_distances(metric, dimension, reg):
    rng = np.random.default_rng(dimension)
    X, Y = rng.normal(size=(250, dimension)), 2 + 3 * rng.random((420, dimension))
    marginals = masses(rng, 250, "gaps"), masses(rng, 420, "gaps")
    check_plan(ssnproj.transport(Distances(X, Y, metric), *marginals, reg), cdist(X, Y, metric), *marginals, reg)


@pytest.mark.parametrize("dimension", [3, 9])
@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("name", CLOUDS)
@pytest.mark.usefixtures("either_algorithm")
def test_awkward_clouds(name, metric, dimension):
    rng = np.random.default_rng(0)
    X, Y = (CLOUDS[name](rng.normal(size=(size, dimension))) for size in (300, 200))
    marginals = masses(rng, 300, "equal"), masses(rng, 200, "equal")
    check_plan(ssnproj.transport(Distances(X, Y, metric), *marginals, 0), cdist(X, Y, metric), *marginals, 0)


@pytest.mark.parametrize("reg", [0, 1])
@pytest.mark.parametrize("dimension", [3, 20])
def test_threads_do_not_change_the_plan(dimension, reg):
    cost, ones = Distances(*np.random.default_rng(0).normal(size=(2, 800, dimension))), np.ones(800)
    alone, together = (ssnproj.transport(cost, ones, ones, reg, threads=threads) for threads in (1, 3))
    assert alone.status == "optimal" and abs(alone.x - together.x).max() <= 1e-12


def test_points_on_a_line_are_matched_in_order():
    x, y = np.random.default_rng(0).normal(size=(2, 2000))
    plan = ssnproj.transport(Distances(x, y), np.ones(2000), np.ones(2000), 0).x
    np.testing.assert_array_equal(plan @ y, np.sort(y)[np.argsort(np.argsort(x))])


@pytest.mark.skipif(not hasattr(signal, "SIGALRM"), reason="needs an alarm")
def test_ctrl_c():
    cost, ones = Distances(*np.random.default_rng(0).normal(size=(2, 30_000, 100))), np.ones(30_000)
    earlier = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            signal.setitimer(signal.ITIMER_REAL, 0.2)
            ssnproj.transport(cost, ones, ones, 0, threads=2)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, earlier)


def test_a_plan_that_would_not_fit():
    cost, ones = Distances(*np.random.default_rng(0).random((2, 100_000, 2))), np.ones(100_000)
    with pytest.raises(MemoryError, match="a smaller reg"):
        ssnproj.transport(cost, ones, ones, 1e6)


def pattern(rng, size, per_row):
    """Entries of 0, 1 and 2, on the diagonal and at random."""
    cells = np.unique(np.r_[np.arange(size) * (size + 1), rng.integers(0, size**2, per_row * size)])
    return sp.coo_array((rng.integers(0, 3, cells.size), np.divmod(cells, size)), shape=(size, size))


def filled(sparse, value):
    table = np.full(sparse.shape, value)
    table[sparse.row, sparse.col] = sparse.data
    return table


@pytest.mark.parametrize("reg", [0, 1])
@pytest.mark.parametrize("kind", ["equal", "gaps"])
@pytest.mark.parametrize("layout", ["coo", "csr", "csc"])
def test_routes_with_stored_zeros(layout, kind, reg):
    rng = np.random.default_rng(0)
    sparse, mass = pattern(rng, 300, 4), masses(rng, 300, kind)
    result = ssnproj.transport(Routes(sparse.asformat(layout)), mass, mass, reg)
    check_plan(result, filled(sparse, np.inf), mass, mass, reg)


def test_stored_zeros_of_a_diagonal():
    routes = Routes(sp.dia_array(([[0, 0, 0], [1, 1, 1]], [0, 1]), shape=(3, 3)))
    np.testing.assert_array_equal(ssnproj.transport(routes, np.ones(3), np.ones(3), 0).x.toarray(), np.eye(3))


@pytest.mark.parametrize("reg", [0, 1])
def test_no_routes(reg):
    result = ssnproj.transport(Routes(sp.csr_array((2, 2))), [1, 1], [1, 1], reg)
    check_certificate(result, np.full((2, 2), np.inf), np.ones(2), np.ones(2))


@pytest.mark.parametrize("reg", [0, 1])
def test_more_cells_than_32_bits_can_number(reg):
    rng, size = np.random.default_rng(0), 70_000
    sparse, mass = pattern(rng, size, 1), 1.0 * (rng.random(size) < 0.9)
    result = ssnproj.transport(Routes(sparse), mass, mass, reg)
    f, g = np.split(result.y, 2)
    plan = result.x[sparse.row, sparse.col]
    gap = f[sparse.row] + g[sparse.col] - sparse.data - reg * plan
    assert result.status == "optimal" and gap.max() < 1e-10 and plan @ gap > -1e-9
    np.testing.assert_allclose(np.r_[result.x.sum(0), result.x.sum(1)], np.r_[mass, mass], atol=1e-10)


def test_doubly_stochastic_on_routes():
    sparse = pattern(np.random.default_rng(0), 80, 5)
    on_routes, on_table = map(ssnproj.nearest_doubly_stochastic, (Routes(sparse), filled(sparse, -np.inf)))
    assert on_routes.status == "optimal" and abs(on_routes.x - on_table.x).max() < 1e-12
    distance = ((on_routes.x - sparse) ** 2).sum() / 2
    assert (on_routes.objective, on_table.objective) == pytest.approx((distance, distance))


@pytest.mark.parametrize("reg", [0, 0.01])
@pytest.mark.parametrize("layout", ["single", "mapped", "columns", "reversed"])
def test_tables_are_not_copied(layout, reg, tmp_path):
    rng = np.random.default_rng(0)
    table = 2 + rng.random((1500, 1400), np.float32 if layout == "single" else float)
    if layout == "mapped":
        np.save(tmp_path / "table.npy", table)
        table = np.load(tmp_path / "table.npy", mmap_mode="r")
    table = {"columns": table.T, "reversed": table[::-1, ::-1]}.get(layout, table)
    marginals = [masses(rng, size, "gaps") for size in table.shape]
    tracemalloc.start()
    result = ssnproj.transport(table, *marginals, reg)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.75 * table.nbytes
    check_plan(result, table.astype(float), *marginals, reg)


@pytest.mark.parametrize("options", [{}, {"accelerate": False}, {"mass": 0.5}, {"reg_m": 10}], ids=str)
def test_a_derivative_is_rebuilt_from_its_state(options):
    rng = np.random.default_rng(0)
    cost, dc, db = *rng.random((2, 40, 50)), np.r_[masses(rng, 40, "equal"), masses(rng, 50, "equal")]
    result = ssnproj.transport(cost, masses(rng, 40, "random"), masses(rng, 50, "random"), 5, **options)
    state = pickle.dumps(result._derivative.state())
    assert b"ssnproj" not in state and pickle.loads(state)["s"].size < result.x.nnz + 600
    assert abs(restore_derivative(pickle.loads(state)).jvp(dc, db) - result.jvp(dc, db)).max() < 1e-12


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: Distances([[0, 1], [2, np.nan]], [[0, 0]]), r"X\[1, 1\] is nan"),
        (lambda: Distances([0], [0, np.inf]), r"Y\[1\] is inf"),
        (lambda: Distances(np.ones((2, 3)), np.ones((2, 4))), "X have 3 dimensions, but those of Y have 4"),
        (lambda: Distances(np.ones((0, 3)), np.ones((2, 3))), "X must hold at least one point"),
        (lambda: Distances([0], [1], "cosine"), "metric must be one of 'sqeuclidean'"),
        (lambda: Distances([-1e200], [1e200]), "overflow"),
        (lambda: ssnproj.transport(Distances([0, 1], [1]), [1], [1], 0), "source has 1 entries where 2"),
        (lambda: ssnproj.nearest_doubly_stochastic(Distances([0], [1])), "Distances is a cost for transport"),
        (lambda: Routes(np.eye(2)), "takes a SciPy sparse matrix"),
        (lambda: Routes(sp.csr_array([[1, 0], [np.nan, 1]])), r"entry nan at \[1, 0\]"),
        (lambda: ssnproj.transport(Routes(sp.csr_array([[-np.inf]])), [1], [1], 0), "cost has the entry -inf"),
    ],
)
def test_errors(call, words):
    with pytest.raises(ValueError, match=words):
        call()
