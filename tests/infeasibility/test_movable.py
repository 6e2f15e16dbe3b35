"""The setting `movable`, what a `Result` says of infeasibility, and the order of the default message."""

import pickle

import cvxpy as cp
import numpy as np
import pytest
import qpsolvers
from numpy.testing import assert_allclose

import cvxpy_ssnproj  # noqa: F401
import qpsolvers_backend  # noqa: F401
from ssnproj import Ball, Box, Polyhedron, Projector, Solver, project, project_batch

pytestmark = pytest.mark.filterwarnings("ignore:SSNPROJ", "ignore:Solution may be inaccurate")

G, g, C = np.array([[1.0], [-1], [1]]), np.array([2.0, 0, -7]), np.zeros(1)  # x >= 2, x <= 0 and x >= -7.
INTERFACES = {
    "project": lambda **settings: project(C, K=Polyhedron(G, g), **settings),
    "with a ball": lambda **settings: project(C, K=[Ball(9), Polyhedron(G, g)], **settings),
    "map": lambda **settings: Projector(K=Polyhedron(G, g), **settings).map([C])[0],
    "Solver": lambda **settings: Solver([[1]], C, G, g).solve(**settings),
    "pickled Solver": lambda **settings: pickle.loads(pickle.dumps(Solver([[1]], C, G, g, **settings))).solve(),
    "batch": lambda **settings: project_batch(C, K=Polyhedron(G, g), **settings),
    "qpsolvers": lambda **settings: qpsolvers.solve_problem(
        qpsolvers.Problem(np.eye(1), C, -G, -g), "ssnproj", **settings
    ),
}


@pytest.mark.parametrize("interface", INTERFACES)
@pytest.mark.parametrize(("mask", "x"), [([1, 0, 0], 0), ([0, 1, 1], 2), ([1, 1, 0], 1), ([0, 0, 1], np.nan)])
def test_only_movable_rows_give_way(interface, mask, x):
    found = INTERFACES[interface](infeasible="nearest", movable=np.array(mask, bool))
    assert_allclose(np.nan if found.x is None else found.x, x, atol=1e-8)
    if hasattr(found, "moves") and np.isnan(x):
        assert found.status == "infeasible" and found.moves is None
    elif hasattr(found, "moves"):
        assert_allclose(pickle.loads(pickle.dumps(found)).moves, [x - 2, -x, 0], atol=1e-8)


@pytest.mark.parametrize("interface", INTERFACES)
@pytest.mark.parametrize("mask", [[True], [0, 1, 2], True, [[True] * 3], "all"])
def test_a_bad_mask_is_named(interface, mask):
    with pytest.raises((ValueError, qpsolvers.ParamError), match="movable"):
        INTERFACES[interface](infeasible="nearest", movable=mask)


def test_a_mask_that_changes_in_place_is_read_again():
    solver, mask = Solver([[1]], C, G, g, infeasible="nearest"), np.array([True, False, False])
    first = solver.solve(movable=mask)
    mask[:] = ~mask
    assert_allclose([first.x, solver.solve(movable=mask).x, solver.solve().x], [[0], [2], [1]], atol=1e-8)


@pytest.mark.parametrize("seed", range(6))
def test_the_moves_are_the_least_that_the_firm_rows_allow(seed):
    rng = np.random.default_rng(seed)
    A, is_movable = rng.normal(size=(30, 8)), np.arange(30) % 3 == 0
    low = A @ rng.uniform(-1, 1, 8) + np.where(is_movable, 3, -0.1)
    result = Solver(np.eye(8), rng.normal(size=8), A, low, lb=-1, ub=1).solve(infeasible="nearest", movable=is_movable)
    x = cp.Variable(8, bounds=[-1, 1])
    short = low - A @ x
    least = cp.Problem(cp.Minimize(cp.sum_squares(cp.pos(short[is_movable]))), [short[~is_movable] <= 0])
    assert result.moves @ result.moves == pytest.approx(least.solve("CLARABEL"), rel=1e-6)
    assert not result.moves[~is_movable].any() and (A @ result.x >= low + result.moves - 1e-9).all()


def test_the_conflict_of_a_result():
    solver = Solver(None, [0, 0, 0], [[0, 0, 1], [1, -1, 0]], [0, 3], lb=0, ub=1)
    projected = project([0, 0, 0], [[0, 0, 1]], [0], [Box(0, 1), Polyhedron([[1, -1, 0]], 3)], infeasible="explain")
    for result in solver.solve(infeasible="explain"), projected:
        assert {key: list(value) for key, value in result.conflict.items()} == {"rows": [1], "lb": [1], "ub": [0]}
    solver.update(low=0)
    for result in solver.solve(infeasible="explain"), solver.solve(infeasible="nearest"):
        assert result.conflict is result.moves is None


def portfolio(measure=cp.norm2, unit=1.0):
    """Only the limit on risk, which comes last, is out of reach."""
    rng = np.random.default_rng(3)
    loadings, own = rng.normal(0.3, 0.2, size=(3, 12)), rng.uniform(0.5, 1, 12)
    w, exposure = cp.Variable(12), cp.Variable(3)
    rules = [cp.sum(w) == 1, w >= 0, w <= 0.12, exposure == loadings @ w, cp.norm1(w - 1 / 12) <= 0.2]
    risk = measure(unit * cp.hstack([exposure, cp.multiply(own, w)]))
    return cp.Problem(cp.Maximize(rng.normal(size=12) @ w), [*rules, risk <= 0.05 * unit])


@pytest.mark.parametrize("measure", [cp.norm2, cp.norm1, cp.sum_squares])
def test_cvxpy_moves_the_listed_constraint_alone(measure):
    problem = portfolio(measure)
    *rules, limit = problem.constraints
    least = cp.Problem(cp.Minimize(limit.expr), rules).solve("CLARABEL")
    problem.solve("SSNPROJ", infeasible="nearest", movable=[limit])
    [(moved, _, amounts)] = problem.solver_stats.extra_stats["moves"]
    assert problem.status == "optimal_inaccurate" and moved is limit
    assert_allclose([amounts[0], limit.violation()], least, rtol=1e-6)
    assert max(np.max(rule.violation()) for rule in rules) < 1e-9
    problem.solve("SSNPROJ", infeasible="nearest", movable=[])
    assert problem.status == "infeasible"


@pytest.mark.parametrize("limit", [lambda r: cp.SOC(cp.Constant(1), r), lambda r: cp.norm(r) <= 1])
def test_a_cone_moves_only_if_it_is_listed(limit):
    x = cp.Variable(2)
    first, second, row = limit(x), limit(x - [1, 0]), x[0] >= 3
    problem = cp.Problem(cp.Minimize(x[1]), [first, second, row])
    for movable, moves in (None, {row.id: 2}), ([first, second], {first.id: 2, second.id: 1}):
        problem.solve("SSNPROJ", infeasible="nearest", movable=movable)
        moved = {source.id: by[0] for source, _, by in problem.solver_stats.extra_stats["moves"]}
        assert moved == pytest.approx(moves)


def test_cvxpy_refuses_what_cannot_move():
    x = cp.Variable(2)
    cone = cp.SOC(cp.Constant(1), x)
    problem = cp.Problem(cp.Minimize(x[0]), [cone, x >= 0])
    for movable, cause in (
        ([x <= 1], "not in the problem"),
        ([True], "list of"),
        (cone, "list"),
    ):
        with pytest.raises(ValueError, match=cause):
            problem.solve("SSNPROJ", infeasible="nearest", movable=movable)


@pytest.mark.parametrize("unit", [0.01, 1, 1000])
def test_the_message_of_cvxpy_names_a_weighty_constraint_that_comes_last(unit):
    problem = portfolio(unit=unit)
    problem.solve("SSNPROJ")
    assert f"id {problem.constraints[-1].id}" in problem.solver_stats.extra_stats["message"]


def test_the_message_leads_with_the_weightiest_row():
    """The only certificate has one unit of each x_i >= 0, and of the limit on their sum."""
    A = np.vstack([np.eye(30), -np.ones(30)])
    for scale in 1, 1e-3:
        A[-1] *= scale
        message = Solver(np.eye(30), np.zeros(30), A, np.append(np.zeros(30), scale)).solve().message
        assert "meets row 30 of A, " in message and message.endswith("rows 0-30 of A")
