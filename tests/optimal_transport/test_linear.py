"""`transport` at reg = 0."""

import pickle

import numpy as np
import ot
import pytest
import scipy.sparse as sp
from scipy.spatial.distance import cdist
from transport_truth import check_certificate, check_plan, masses

import ssnproj


def grid(side, metric):
    pixels = np.indices((side, side)).reshape(2, -1).T
    return cdist(pixels, pixels, metric)


COSTS = {
    "random": lambda rng, m, n: rng.normal(size=(m, n)),
    "ties": lambda rng, m, n: rng.integers(0, 3, (m, n)),
    "constant": lambda rng, m, n: np.zeros((m, n)),
    "rank one": lambda rng, m, n: np.outer(rng.random(m), rng.random(n)),
    "every size": lambda rng, m, n: np.exp(10 * rng.normal(size=(m, n))),
    "clusters": lambda rng, m, n: cdist(*(rng.random((k, 2)) + 1e3 * rng.integers(0, 3, (k, 1)) for k in (m, n))),
}


@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (300, 2), (3, 400), (70, 45), (260, 260)], ids=str)
@pytest.mark.parametrize("kind", ["equal", "random", "tails", "gaps"])
@pytest.mark.parametrize("name", COSTS)
@pytest.mark.usefixtures("either_algorithm")
def test_the_plan_is_a_vertex_that_the_potentials_prove_optimal(name, kind, shape):
    rng = np.random.default_rng(sum(shape))
    problem = COSTS[name](rng, *shape), masses(rng, shape[0], kind), masses(rng, shape[1], kind)
    result = ssnproj.transport(*problem, 0)
    check_plan(result, *problem, 0)
    assert result.x.nnz < sum(shape)


@pytest.mark.parametrize("metric", ["sqeuclidean", "cityblock"])
@pytest.mark.parametrize("kind", ["random", "gaps"])
def test_grids_against_pot(metric, kind):
    rng = np.random.default_rng(0)
    cost, source, target = grid(20, metric), masses(rng, 400, kind), masses(rng, 400, kind)
    result = ssnproj.transport(cost, source, target, 0)
    check_plan(result, cost, source, target, 0)
    assert result.objective == pytest.approx(ot.emd2(source, target, cost), rel=1e-12)


@pytest.mark.usefixtures("either_algorithm")
def test_equal_masses_give_a_permutation():
    cost = np.random.default_rng(0).integers(0, 20, (200, 200))
    plan = ssnproj.transport(cost, np.ones(200), np.ones(200), 0).x
    assert plan.nnz == 200 and (plan.data == 1).all()


@pytest.mark.parametrize(("unit", "weight"), [(1e-200, 1), (1e200, 1e-100), (1, 1e200)])
@pytest.mark.usefixtures("either_algorithm")
def test_units_do_not_matter(unit, weight):
    rng = np.random.default_rng(0)
    cost, source, target = rng.random((90, 80)), masses(rng, 90, "random"), masses(rng, 80, "random")
    scaled = ssnproj.transport(unit * cost, weight * source, weight * target, 0)
    assert scaled.status == "optimal"
    assert abs(scaled.x / weight - ssnproj.transport(cost, source, target, 0).x).max() < 1e-14


@pytest.mark.parametrize("price", [np.inf, 1e12])
@pytest.mark.parametrize("seed", range(8))
@pytest.mark.usefixtures("either_algorithm")
def test_forbidden_routes_cost_no_digits(seed, price):
    rng = np.random.default_rng(seed)
    plan = rng.random((170, 150)) ** 4 * (rng.random((170, 150)) < 0.01)
    cost = np.where((plan == 0) & (rng.random(plan.shape) < 1 - 0.4**seed), price, rng.random(plan.shape))
    result = ssnproj.transport(cost, plan.sum(1), plan.sum(0), 0)
    check_plan(result, np.where(cost > 1, np.inf, cost), plan.sum(1), plan.sum(0), 0, lines_with_mass=True)


@pytest.mark.parametrize("as_routes", [False, True])
@pytest.mark.parametrize(("rows", "reach"), [(1, 0), (3, 2), (100, 99)])
def test_routes_that_cannot_carry_the_mass(rows, reach, as_routes):
    cost, ones = 1 + np.random.default_rng(0).random((200, 200)), np.ones(200)
    cost[:rows, reach:] = np.inf
    given = ssnproj.Routes(sp.csr_array(np.nan_to_num(cost, posinf=0))) if as_routes else cost
    check_certificate(ssnproj.transport(given, ones, ones, 0), cost, ones, ones)


@pytest.mark.usefixtures("either_algorithm")
def test_single_precision_masses():
    cost, source, target = np.random.default_rng(0).random((50, 60)), np.full(50, 1 / 50), np.full(60, 1 / 60)
    with pytest.warns(UserWarning, match="infeasible by rounding"):
        result = ssnproj.transport(cost, source.astype(np.float32), target, 0)
    assert result.status == "inaccurate" and result.objective == pytest.approx(ot.emd2(source, target, cost), rel=1e-6)


@pytest.mark.parametrize(
    ("limit", "status"),
    [({"time_limit": 0}, "time_limit"), ({"max_iter": 0}, "iteration_limit"), ({"max_iter": 4}, "iteration_limit")],
)
def test_limits(limit, status):
    points = np.random.default_rng(0).random((2, 1200, 2))
    result = ssnproj.transport(ssnproj.Distances(*points), np.ones(1200), np.ones(1200), 0, **limit)
    assert result.status == status and result.iterations <= limit.get("max_iter", 0)


@pytest.mark.usefixtures("either_algorithm")
def test_progress_and_the_callback_see_each_step(capsys):
    steps = []
    result = ssnproj.transport(grid(10, "cityblock"), *np.ones((2, 100)), 0, progress=True, callback=steps.append)
    assert tuple(steps) == result.history and steps[-1].stage == "pivots"
    assert f"{len(steps)}step" in capsys.readouterr().err


def test_a_small_plan_is_a_sparse_array_like_any_other():
    rng = np.random.default_rng(0)
    result = ssnproj.transport(rng.random((7, 30)), masses(rng, 7, "gaps"), masses(rng, 30, "gaps"), 0)
    plan, usual = pickle.loads(pickle.dumps(result)).x, sp.csr_array(result.x.toarray())
    assert vars(result.x).keys() >= vars(sp.csr_array((1, 1))).keys() and plan.shape == (7, 30)
    plan.check_format()
    assert (
        plan.has_canonical_format
        and (plan.indices == usual.indices).all()
        and (plan.T @ plan != usual.T @ usual).nnz == 0
    )


LINES = {
    "spread": lambda rng, size: rng.normal(size=size),
    "ties": lambda rng, size: rng.integers(-2, 3, size) * rng.choice([-1.0, 1.0], size),
    "last bits": lambda rng, size: rng.choice([-1, 1], size) * (1 + rng.integers(0, 2000, size) * 2.0**-52),
}


@pytest.mark.parametrize("metric", ["sqeuclidean", "cityblock"])
@pytest.mark.parametrize("shape", [(1, 1), (1, 5), (64, 1), (300, 200), (256, 256)], ids=str)
@pytest.mark.parametrize("kind", ["equal", "random", "tails", "gaps"])
@pytest.mark.parametrize("name", LINES)
def test_on_a_line(name, kind, shape, metric):
    rng = np.random.default_rng(0)
    x, y, source, target = *(LINES[name](rng, size) for size in shape), *(masses(rng, size, kind) for size in shape)
    result = ssnproj.transport(ssnproj.Distances(x, y, metric), source, target, 0)
    check_plan(result, cdist(x[:, None], y[:, None], metric), source, target, 0)
    i, j = result.x.nonzero()
    assert (np.diff(y[j][np.lexsort((y[j], x[i]))]) >= 0).all() and result.x.has_canonical_format


@pytest.mark.parametrize("mass", [None, 0.95])
def test_routes_whose_masses_travel_far(mass):
    rng, size = np.random.default_rng(0), 1000
    i, j = np.arange(size).repeat(6), rng.integers(0, size, 6 * size)
    weights, sparse = masses(rng, i.size, "random"), sp.csr_array((1 + rng.random(i.size), (i, j)), shape=(size, size))
    marginals = np.bincount(i, weights, size), np.bincount(j, weights, size)
    result = ssnproj.transport(ssnproj.Routes(sparse), *marginals, 0, mass=mass)
    check_plan(result, np.where(sparse.toarray() > 0, sparse.toarray(), np.inf), *marginals, 0, mass=mass)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"cost": [[0, np.nan], [0, 0]], "source": [0, 2]}, r"cost\[0, 1\] is nan"),
        ({"cost": [[0, 0], [-np.inf, 0]]}, r"cost\[1, 0\] is -inf"),
        ({"cost": np.ones((2, 0))}, "at least one entry"),
        ({"source": [3, -1]}, "cannot be negative"),
        ({"source": [1, np.nan]}, r"source\[1\] is nan"),
        ({"target": [1, 1, 0]}, "target has 3 entries where 2"),
        ({"target": np.ones((2, 2)) / 2}, "target must be a vector"),
        ({"cost": ssnproj.Distances([0, 1], [0, 1]), "target": [1, 2]}, "the totals must be equal"),
    ],
)
def test_errors(arguments, words):
    with pytest.raises(ValueError, match=words):
        ssnproj.transport(**{"cost": np.eye(2), "source": [1, 1], "target": [1, 1], "reg": 0} | arguments)


def test_there_is_no_derivative():
    with pytest.raises(ValueError, match="use a positive reg"):
        ssnproj.transport(np.eye(2), [1, 1], [1, 1], 0).jvp(1.0)
