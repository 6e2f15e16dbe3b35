"""Ordinary costs keep their digits when mass must take routes that are dearer by many orders of magnitude."""

from fractions import Fraction

import numpy as np
import ot
import pytest
import scipy.sparse as sp
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist
from transport_truth import check_plan, masses

import ssnproj


def gated(seed, m, n, reach=0.06):
    """Distances, and which of them are within reach. Too few are for all the mass."""
    rng = np.random.default_rng(seed)
    distances = cdist(rng.random((m, 2)), rng.random((n, 2)))
    return distances, distances < reach


@pytest.mark.parametrize("huge", [1e6, 1e9, 1e13, 1e18, 1e30, 1e300])
@pytest.mark.parametrize("form", ["table", "scores", "routes"])
@pytest.mark.usefixtures("either_algorithm")
def test_assignment(form, huge):
    distances, is_near = gated(0, 130, 130)
    ordinary, ones = np.where(is_near, distances - (form == "scores"), 0), np.ones(130)
    cost = np.where(is_near, ordinary, huge)
    result = ssnproj.transport(ssnproj.Routes(sp.csr_array(cost)) if form == "routes" else cost, ones, ones, 0)
    best = linear_sum_assignment(np.where(is_near, ordinary, 1e3))
    plan = result.x.toarray()
    assert result.status == "optimal" and plan[is_near].sum() == is_near[best].sum()
    assert (plan * ordinary).sum() == pytest.approx(ordinary[best].sum(), rel=1e-12)


@pytest.mark.parametrize("huge", [1e9, 1e15, 1e100])
@pytest.mark.parametrize("mass", [None, 0.9])
@pytest.mark.parametrize("kind", ["equal", "random", "gaps"])
@pytest.mark.usefixtures("either_algorithm")
def test_any_masses(kind, mass, huge):
    rng = np.random.default_rng(1)
    (distances, is_near), source, target = gated(1, 90, 120), masses(rng, 90, kind), masses(rng, 120, kind)
    result = ssnproj.transport(np.where(is_near, distances, huge), source, target, 0, mass=mass)
    modest = np.where(is_near, distances, 100)
    best = ot.partial.partial_wasserstein(source, target, modest, m=mass) if mass else ot.emd(source, target, modest)
    assert result.status == "optimal"
    for part in (~is_near, distances * is_near):
        assert (result.x.toarray() * part).sum() == pytest.approx((best * part).sum(), rel=1e-10)


def test_a_large_gated_assignment_takes_no_auction():
    (distances, is_near), ones = gated(0, 700, 700, 0.03), np.ones(700)
    result = ssnproj.transport(np.where(is_near, distances, 1e12), ones, ones, 0)
    modest = np.where(is_near, distances, 100)
    assert result.status == "optimal" and result.iterations == 1
    assert result.x.multiply(modest).sum() == pytest.approx(modest[linear_sum_assignment(modest)].sum(), rel=1e-13)


def can_be_improved(cost, columns):
    """Bellman and Ford's search for a cycle of exchanges that gains more than 1e-9, in whole numbers."""
    exact = np.array([[int(Fraction(entry) * 2**80) for entry in row] for row in cost[:, columns]], object)
    steps, levels = exact - exact.diagonal()[:, None] + 2**50, np.zeros(len(cost), object)
    for _ in cost:
        levels, before = np.minimum(levels, (levels[:, None] + steps).min(0)), levels
    return (levels != before).any()


TIERS = {
    "two prices": lambda rng, shape: rng.choice([1e9, 1e15], shape, p=[0.03, 0.97]),
    "added": lambda rng, shape: 1e12 + rng.random(shape),
    "each its own": lambda rng, shape: 1e14 * (1 + rng.random(shape)),
    "by row": lambda rng, shape: 1e16 * (1 + rng.random((shape[0], 1))),
    "rewards": lambda rng, shape: np.where(rng.random(shape) < 0.03, -1e14, 1),
    "many prices": lambda rng, shape: rng.choice([1e40, 1e80, 1e120, 1e160], shape, p=[0.01, 0.01, 0.01, 0.97]),
}


@pytest.mark.filterwarnings("ignore:.*so many different sizes")
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", TIERS)
@pytest.mark.usefixtures("either_algorithm")
def test_optimal_is_true_in_exact_arithmetic(name, seed):
    distances, is_near = gated(seed, 40, 40, 0.13)
    cost = np.where(is_near, distances, TIERS[name](np.random.default_rng(seed), (40, 40)))
    result = ssnproj.transport(cost, np.ones(40), np.ones(40), 0)
    if name != "many prices" or result.status != "inaccurate":
        assert result.status == "optimal" and not can_be_improved(cost, result.x.indices)


@pytest.mark.parametrize("dimension", [2, 9])
@pytest.mark.usefixtures("either_algorithm")
def test_a_far_cluster_that_must_be_served(dimension):
    X, Y = np.random.default_rng(0).integers(0, 2**20, (2, 50, dimension)) / 2**20
    X[:20, 0] += 2.0**31
    Y[:15, 0] += 2.0**31
    result = ssnproj.transport(ssnproj.Distances(X, Y, "cityblock"), np.ones(50), np.ones(50), 0)
    assert result.status == "optimal" and not can_be_improved(cdist(X, Y, "cityblock"), result.x.indices)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.usefixtures("either_algorithm")
def test_rounding_of_the_masses_takes_no_huge_route(seed):
    rng = np.random.default_rng(seed)
    is_near = np.equal.outer(np.arange(60) % 5, np.arange(35) % 5)
    cost, source, target = np.where(is_near, rng.random((60, 35)), 1e15), np.full(60, 1 / 60), np.full(35, 1 / 35)
    result = ssnproj.transport(cost, source, target, 0)
    check_plan(result, np.where(is_near, cost, np.inf), source, target, 0, lines_with_mass=True)


@pytest.mark.parametrize(("size", "ends", "turn"), [(50_000, 2, 0), (30_000, 3, 0.1), (900, 2, 0)])
@pytest.mark.usefixtures("either_algorithm")
def test_many_light_rows_to_a_few_columns(size, ends, turn):
    angles = np.subtract.outer(np.arange(size) / size, np.arange(ends) / ends)
    problem = 1 - np.cos(2 * np.pi * angles - turn), np.full(size, 1 / size), np.full(ends, 1 / ends)
    check_plan(ssnproj.transport(*problem, 0), *problem, 0)


@pytest.mark.parametrize("huge", [1e6, 1e12, 1e20])
@pytest.mark.parametrize("reg", [0.01, 1])
@pytest.mark.parametrize("mass", [None, 48.5])
def test_regularised(mass, reg, huge):
    """Once the dear routes are used as little as can be, their price no longer matters."""
    (distances, is_near), ones = gated(0, 50, 50, 0.12), np.ones(50)
    modest = np.where(is_near, distances, 100)
    expected = ssnproj.transport(modest, ones, ones, reg, mass=mass)
    check_plan(expected, modest, ones, ones, reg, mass=mass)
    cost = np.where(is_near, distances, huge)
    result = ssnproj.transport(cost, ones, ones, reg, mass=mass)
    check_plan(result, cost, ones, ones, reg, mass=mass)
    assert abs(result.x - expected.x).max() < 1e-9
    assert abs(result.jvp(distances) - expected.jvp(distances)).max() < 1e-6 / reg
