"""Partial and unbalanced transport."""

import numpy as np
import ot
import pytest
import scipy.sparse as sp
from scipy.spatial.distance import cdist
from transport_truth import check_certificate, check_plan, masses

import ssnproj


def problem(form, kind, m=150, n=110, seed=0):
    """The cost as it is passed and as a table, and masses whose totals are 1 and 1.5."""
    rng = np.random.default_rng(seed)
    X, Y = rng.normal(size=(m, 2)), rng.normal(size=(n, 2)) + 1
    table = given = np.round(cdist(X, Y)) - 1 if form == "ties" else cdist(X, Y, "sqeuclidean")
    if form == "distances":
        given = ssnproj.Distances(X, Y)
    if form == "routes":
        allowed = rng.random((m, n)) < 0.5
        given, table = ssnproj.Routes(sp.csr_array(table * allowed)), np.where(allowed, table, np.inf)
    return given, table, masses(rng, m, kind), 1.5 * masses(rng, n, kind)


FORMS = ["table", "ties", "distances", "routes"]


@pytest.mark.parametrize("reg", [0, 1e-3, 30])
@pytest.mark.parametrize("mass", [0, 0.01, 0.6, 1])
@pytest.mark.parametrize("kind", ["equal", "gaps"])
@pytest.mark.parametrize("form", FORMS)
def test_partial(form, kind, mass, reg):
    given, table, source, target = problem(form, kind)
    check_plan(ssnproj.transport(given, source, target, reg, mass=mass), table, source, target, reg, mass=mass)


@pytest.mark.parametrize("reg", [0, 1e-3, 30])
@pytest.mark.parametrize("reg_m", [0.1, 100, 1e6])
@pytest.mark.parametrize("kind", ["equal", "gaps"])
@pytest.mark.parametrize("form", FORMS)
def test_unbalanced(form, kind, reg_m, reg):
    given, table, source, target = problem(form, kind)
    check_plan(ssnproj.transport(given, source, target, reg, reg_m=reg_m), table, source, target, reg, reg_m=reg_m)


@pytest.mark.usefixtures("either_algorithm")
@pytest.mark.parametrize("mass", [0.01, 0.6, 1])
@pytest.mark.parametrize("form", FORMS)
def test_partial_by_either_algorithm(form, mass):
    given, table, source, target = problem(form, "gaps", 90, 100)
    check_plan(ssnproj.transport(given, source, target, 0, mass=mass), table, source, target, 0, mass=mass)


def test_partial_against_pot():
    _, cost, source, target = problem("table", "random")
    expected = ot.partial.partial_wasserstein(source, target, cost, m=0.7)
    np.testing.assert_allclose(ssnproj.transport(cost, source, target, 0, mass=0.7).x.toarray(), expected, atol=1e-13)


@pytest.mark.parametrize("marginals", [{"mass": 0.6}, {"reg_m": 20}], ids=str)
def test_without_acceleration(marginals):
    _, cost, source, target = problem("table", "random", 12, 9)
    result = ssnproj.transport(cost, source, target, 5, accelerate=False, **marginals)
    check_plan(result, cost, source, target, 5, **marginals)


@pytest.mark.parametrize("reg", [0, 1])
def test_more_mass_than_the_routes_can_carry(reg):
    cost, ones = np.random.default_rng(0).random((30, 30)), np.ones(30)
    cost[5:, 5:] = np.inf
    check_plan(ssnproj.transport(cost, ones, ones, reg, mass=10), cost, ones, ones, reg, mass=10)
    check_certificate(ssnproj.transport(cost, ones, ones, reg, mass=10.5), cost, ones, ones, mass=10.5)


@pytest.mark.parametrize("marginals", [{"mass": 0.6}, {"reg_m": 50}], ids=str)
def test_derivatives(marginals):
    (_, cost, source, target), rng = problem("table", "random", 30, 20), np.random.default_rng(1)
    dc, dx, db, step = rng.normal(size=cost.shape), rng.normal(size=cost.shape), rng.normal(size=50) / 50, 1e-6
    result = ssnproj.transport(cost, source, target, 20, **marginals)
    moved = ssnproj.transport(cost + step * dc, source + step * db[:30], target + step * db[30:], 20, **marginals)
    change = result.jvp(dc, db).toarray()
    np.testing.assert_allclose(change, (moved.x - result.x).toarray() / step, atol=1e-6)
    gradient_c, gradient_b = result.vjp(dx)
    assert (gradient_c * dc).sum() + gradient_b @ db == pytest.approx((dx * change).sum())


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"mass": 2.5}, "mass is 2.5, which is more than can be moved: source sums to 2 and target to 3"),
        ({"mass": -1}, "mass must be a finite number, zero or more"),
        ({"mass": np.nan}, "mass must be"),
        ({"reg_m": 0}, "reg_m must be a finite number, above zero"),
        ({"mass": 1, "reg_m": 1}, "exclude each other"),
        ({}, "unless mass or reg_m is given"),
    ],
)
def test_errors(arguments, words):
    with pytest.raises(ValueError, match=words):
        ssnproj.transport(np.eye(2), [1, 1], [1, 2], 0, **arguments)


@pytest.mark.parametrize("kind", ["random", "tails"])
def test_unbalanced_with_nothing_to_pay(kind):
    rng = np.random.default_rng(0)
    points, mass = rng.random((80, 2)), masses(rng, 80, kind)
    result = ssnproj.transport(ssnproj.Distances(points, points), mass, mass, 0, reg_m=100)
    assert result.status == "optimal"
    np.testing.assert_allclose(result.x.toarray(), np.diag(mass), atol=1e-12)


@pytest.mark.parametrize("reg_m", [1e2, 1e4, 1e6])
@pytest.mark.parametrize("seed", range(4))
def test_unbalanced_counts_whose_errors_cost_far_more_than_their_routes(seed, reg_m):
    rng = np.random.default_rng(seed)
    cost = cdist(*rng.normal(size=(2, 120, 2)))
    source, target = rng.integers(1, 100, (2, 120))
    check_plan(ssnproj.transport(cost, source, target, 0, reg_m=reg_m), cost, source, target, 0, reg_m=reg_m)
