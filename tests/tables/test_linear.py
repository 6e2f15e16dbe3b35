"""`transport` at reg = 0."""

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


def test_equal_masses_give_a_permutation():
    cost = np.random.default_rng(0).integers(0, 20, (200, 200))
    plan = ssnproj.transport(cost, np.ones(200), np.ones(200), 0).x
    assert plan.nnz == 200 and (plan.data == 1).all()


@pytest.mark.parametrize(("unit", "weight"), [(1e-200, 1), (1e200, 1e-100), (1, 1e200)])
def test_units_do_not_matter(unit, weight):
    rng = np.random.default_rng(0)
    cost, source, target = rng.random((90, 80)), masses(rng, 90, "random"), masses(rng, 80, "random")
    scaled = ssnproj.transport(unit * cost, weight * source, weight * target, 0)
    assert scaled.status == "optimal"
    assert abs(scaled.x / weight - ssnproj.transport(cost, source, target, 0).x).max() < 1e-14


@pytest.mark.parametrize("price", [np.inf, 1e12])
@pytest.mark.parametrize("seed", range(8))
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
    points = np.random.default_rng(0).random((2, 600, 2))
    result = ssnproj.transport(ssnproj.Distances(*points), np.ones(600), np.ones(600), 0, **limit)
    assert result.status == status and result.iterations <= limit.get("max_iter", 0)


def test_progress_and_the_callback_see_each_step(capsys):
    steps = []
    result = ssnproj.transport(grid(10, "cityblock"), *np.ones((2, 100)), 0, progress=True, callback=steps.append)
    assert tuple(steps) == result.history and steps[-1].stage == "pivots"
    assert f"{len(steps)}step" in capsys.readouterr().err


def test_there_is_no_derivative():
    with pytest.raises(ValueError, match="use a positive reg"):
        ssnproj.transport(np.eye(2), [1, 1], [1, 1], 0).jvp(1.0)
