"""The setting `infeasible` in each interface. HiGHS checks each IIS, and Clarabel the nearest problems."""

import cvxpy as cp
import numpy as np
import pytest
import qpsolvers
import scipy.sparse as sp
from scipy.optimize import linprog

import cvxpy_ssnproj  # noqa: F401
import qpsolvers_backend  # noqa: F401
import ssnproj

pytestmark = pytest.mark.filterwarnings("ignore:Solution may be inaccurate")


def empty_problem(seed):
    """Many conflicts that overlap, with repeated rows and uneven units."""
    rng = np.random.default_rng(seed)
    n = int(rng.choice([4, 15, 120]))
    G = rng.normal(size=(3 * n, n)) * (rng.random((3 * n, n)) < max(3 / n, 0.05))
    G = np.vstack([G, G[:2], -G[:n].sum(axis=0)])
    h = rng.normal(size=len(G)) * np.abs(G).sum(axis=1) / 4
    h[-1] = -h[:n].sum() - 1
    units = 10 ** rng.uniform(-2, 2, len(G))
    A = rng.normal(size=(n // 4, n)) * (rng.random((n // 4, n)) < 4 / n)
    lb = np.where(rng.random(n) < 0.5, -rng.random(n), -np.inf)
    ub = np.where(rng.random(n) < 0.3, rng.random(n), np.inf)
    form = sp.csc_matrix if seed % 2 else np.array
    return qpsolvers.Problem(
        form(np.eye(n)), rng.normal(size=n), form(units[:, None] * G), units * h, form(A), A.sum(axis=1), lb, ub
    )


def has_a_point(problem, members):
    kept = {name: sorted(k for kind, k in members if kind == name) for name in ("A", "G", "lb", "ub")}
    bounds = np.tile([-np.inf, np.inf], (problem.q.size, 1))
    bounds[kept["lb"], 0], bounds[kept["ub"], 1] = problem.lb[kept["lb"]], problem.ub[kept["ub"]]
    A, b = problem.A[kept["A"]], problem.b[kept["A"]]
    G = sp.vstack([sp.csr_matrix(rows) for rows in (problem.G[kept["G"]], A, -A)])
    # The least violation always exists. Asked only for a point, HiGHS ends undecided on some of these.
    with_violation = sp.hstack([G, -np.ones((G.shape[0], 1))]), np.r_[problem.h[kept["G"]], b, -b]
    least = linprog(np.append(0 * problem.q, 1), *with_violation, bounds=[*bounds, (0, None)])
    assert least.success
    return least.fun <= 1e-9


@pytest.mark.parametrize("seed", range(12))
def test_a_conflict_has_no_member_to_spare(seed):
    problem = empty_problem(seed)
    extras = qpsolvers.solve_problem(problem, solver="ssnproj", infeasible="explain").extras
    members = {(name, k) for name, indices in extras["conflict"].items() for k in indices}
    assert extras["status"] == "infeasible" and extras["irreducible"] and "without any one" in extras["message"]
    assert not has_a_point(problem, members)
    assert all(has_a_point(problem, members - {member}) for member in members)


@pytest.mark.parametrize("seed", range(8))
def test_the_nearest_problem(seed):
    p = empty_problem(seed)
    with pytest.warns(UserWarning, match=r"after moving the limit of row \d+ of [AG] by"):
        found = qpsolvers.solve_problem(p, solver="ssnproj", infeasible="nearest")
    moves = found.extras["moves"]
    assert found.found and found.extras["status"] == "inaccurate"

    x = cp.Variable(p.q.size, bounds=[p.lb, p.ub])
    least = cp.Problem(cp.Minimize(cp.sum_squares(p.A @ x - p.b) + cp.sum_squares(cp.pos(p.G @ x - p.h)))).solve(
        "CLARABEL"
    )
    assert sum(move @ move for move in moves.values()) == pytest.approx(least, rel=1e-6)
    slack = p.h + moves["G"] - p.G @ found.x
    assert np.allclose(p.A @ found.x, p.b + moves["A"]) and slack.min() >= -1e-8
    assert found.z.min() >= 0 and (found.z_box[found.x < p.ub] <= 0).all() and (found.z_box[found.x > p.lb] >= 0).all()
    terms = [found.x, p.q, p.A.T @ found.y, p.G.T @ found.z, found.z_box]
    assert np.abs(sum(terms)).max() <= 1e-8 * np.abs(terms).max() and np.allclose(slack[found.z != 0], 0, atol=1e-8)


def test_a_problem_with_a_point_is_solved_as_ever():
    for setting in ("explain", "nearest"):
        assert ssnproj.project([3, 0], [[1, 1]], [1], ssnproj.Orthant(), infeasible=setting).status == "optimal"


def test_the_library():
    data = [0, 0, 0], [[1, 0, 0], [0, 1, 1]], [2, 5], ssnproj.Box(0, 1)
    result = ssnproj.project(*data, infeasible="explain")
    assert np.count_nonzero(result.certificate) == 1 and "of A and the upper bound" in result.message
    with pytest.warns(UserWarning, match="row 1 of A by -3, row 0 of A by -1$"):
        assert np.allclose(ssnproj.project(*data, infeasible="nearest").x, 1)


def test_bounds_that_cross():
    data = np.eye(3), np.zeros(3), None, None, None, None, np.array([0.0, 2, 2]), np.ones(3)
    extras = qpsolvers.solve_problem(qpsolvers.Problem(*data), solver="ssnproj", infeasible="explain").extras
    assert list(extras["conflict"]["lb"]) == list(extras["conflict"]["ub"]) == [1]
    extras = qpsolvers.solve_problem(qpsolvers.Problem(*data), solver="ssnproj", infeasible="nearest").extras
    assert extras["status"] == "infeasible" and "no move" in extras["message"]


def conflict_of(objective, constraints):
    problem = cp.Problem(cp.Minimize(objective), constraints)
    assert problem.solve("SSNPROJ", infeasible="explain") == np.inf
    extras = problem.solver_stats.extra_stats
    assert extras["irreducible"]
    return {source.id: indices for source, indices in extras["conflict"]}, extras["message"]


def test_cvxpy_names_constraints_attributes_and_indices():
    X = cp.Variable((2, 3), name="flow", nonneg=True)
    supply, demand = cp.sum(X, axis=1) <= [9, 1], np.array([[-1, -1, -1], [-1, -1, 2]]) <= X
    conflict, message = conflict_of(cp.sum_squares(X - 1), [supply, demand, X[0] <= 5])
    assert conflict == {supply.id: [1], demand.id: [(1, 2)], X.id: [(1, 0), (1, 1)]}
    assert "entries (1, 0), (1, 1) of the attribute nonneg of flow" in message


@pytest.mark.parametrize("norm", [cp.norm1, cp.norm2, cp.sum_squares, lambda x: cp.sum(x**2)])
def test_what_an_atom_implies_is_not_asked_of_the_user(norm):
    x = cp.Variable(3)
    small, large = norm(x) <= 1, x >= [0.5, 2, 0.1]
    assert conflict_of(cp.sum_squares(x - 1), [small, large, x <= 7])[0] == {small.id: [()], large.id: [1]}


def test_cvxpy_moves_constraints_but_not_attributes_or_definitions():
    x = cp.Variable(2, nonneg=True)
    total, size = x[0] - x[1] == 5, cp.abs(x[0]) <= 1
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x - 7)), [total, size])
    with pytest.warns(UserWarning, match="after moving"):
        problem.solve("SSNPROJ", infeasible="nearest")
    moves = {source.id: amounts[0] for source, _, amounts in problem.solver_stats.extra_stats["moves"]}
    assert problem.status == "optimal_inaccurate" and np.allclose(x.value, [3, 0])
    assert moves == pytest.approx({total.id: -2, size.id: 2})


def test_a_ball_stays_while_rows_move():
    x = cp.Variable(2)
    problem = cp.Problem(cp.Minimize(x[1]), [cp.norm(x) <= 1, x[0] >= 3])
    with pytest.warns(UserWarning, match="after moving"):
        problem.solve("SSNPROJ", infeasible="nearest")
    assert np.allclose(x.value, [1, 0], atol=1e-5)
