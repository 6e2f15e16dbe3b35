"""Projections as people write them in CVXPY, against Clarabel."""

import contextlib
import importlib
import pickle

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp

import cvxpy_ssnproj

pytestmark = pytest.mark.filterwarnings("ignore:Solution may be inaccurate")

N = 6
RNG = np.random.default_rng(0)
C, D, W = 2 * RNG.normal(size=N), RNG.normal(size=15), RNG.uniform(0.5, 2, N)
M, G, TABLE = RNG.normal(size=(15, N)), RNG.normal(size=(4, N)), RNG.normal(size=(4, 4))
BANDED = sp.diags([-1, 3, -1], [-1, 0, 1], (N, N), dtype=float).tocsc()

OBJECTIVES = {
    "sum_squares": lambda x: cp.Minimize(cp.sum_squares(x - C)),
    "square": lambda x: cp.Minimize(cp.sum(cp.square(C - x))),
    "power": lambda x: cp.Minimize(0.5 * cp.sum((2 * x - C) ** 2) + 3),
    "weights": lambda x: cp.Minimize(W @ cp.square(x - C)),
    "scaled": lambda x: cp.Minimize(cp.sum_squares(cp.multiply(W, x - C))),
    "maximize": lambda x: cp.Maximize(-cp.sum_squares(x - C)),
    "expanded": lambda x: cp.Minimize(C @ x + 0.3 * cp.sum_squares(x)),
    "two squares": lambda x: cp.Minimize(cp.sum_squares(x - C) + 2 * cp.sum_squares(x - W)),
    "quad_form": lambda x: cp.Minimize(cp.quad_form(x - C, M.T @ M)),
    "sparse quad_form": lambda x: cp.Minimize(cp.quad_form(x, BANDED, assume_PSD=True) + 9 * C @ x),
    "least squares": lambda x: cp.Minimize(cp.sum_squares(M @ x - 5 * D)),
    "norm": lambda x: cp.Minimize(cp.norm(x - C)),
    "weighted norm": lambda x: cp.Minimize(3 * cp.norm(cp.multiply(W, x - C)) + 1),
    "norm squared": lambda x: cp.Minimize(cp.norm(x - C) ** 2 / 2),
    "two norms squared": lambda x: cp.Minimize(cp.norm(x - C) ** 2 + 3 * cp.norm(x - W) ** 2 + W @ x),
    "least norm": lambda x: cp.Minimize(cp.norm(M @ x - 5 * D)),
    "huber": lambda x: cp.Minimize(cp.sum(cp.huber(x - C, 0.5)) + 0.1 * cp.sum_squares(x)),
    "lasso": lambda x: cp.Minimize(cp.sum_squares(x - C) + cp.norm1(x)),
}
CONSTRAINTS = {
    "none": lambda x: [],
    "simplex": lambda x: [x >= 0, cp.sum(x) == 1],
    "box": lambda x: [x <= 0.5, 2 * x >= -W],
    "rows": lambda x: [G @ x <= 0.1, x[0] == 0.25],
    "abs": lambda x: [cp.abs(x) <= W / 2],
    "abs of a scaled product": lambda x: [cp.abs(2 * (G @ x)) <= 1],
    "hinge": lambda x: [cp.sum(cp.pos(1 - cp.multiply(W[:4], G @ x))) <= 1],
    "pos": lambda x: [cp.pos(x - 0.1) <= 0.2],
    "norm_inf": lambda x: [cp.norm_inf(x - 0.1) <= 0.5, cp.sum(x) == 0.3],
    "max and min": lambda x: [cp.max(x) <= 0.6, cp.min(x) >= -0.4],
    "cumsum": lambda x: [cp.cumsum(x) <= 0.3, cp.cumsum(x) >= -0.5],
    "diff": lambda x: [cp.diff(x) >= 0.1],
    "norm1": lambda x: [cp.norm1(x) <= 1],
    "sum of pos": lambda x: [cp.sum(cp.pos(x)) <= 0.5],
    "tv": lambda x: [cp.tv(x) <= 1],
    "sum_largest": lambda x: [cp.sum_largest(x, 2) <= 0.2],
}


# Clarabel reaches only six digits on the cones of squared norms, so it gets the same function without them.
SAME_FUNCTION = {
    "two norms squared": lambda x: cp.Minimize(cp.sum_squares(x - C) + 3 * cp.sum_squares(x - W) + W @ x),
}


def assert_agrees_with_clarabel(problem, objective=None, unique_duals=True):
    def answer():
        duals = [np.hstack([np.ravel(part) for part in _as_list(c.dual_value)]) for c in problem.constraints]
        return [np.ravel(v.value) for v in problem.variables()] + (duals if unique_duals else [])

    tight = {"solver": "CLARABEL", "tol_gap_abs": 1e-10, "tol_gap_rel": 1e-10, "tol_feas": 1e-10}
    value = pytest.approx(cp.Problem(objective or problem.objective, problem.constraints).solve(**tight), 1e-7, 1e-8)
    expected = answer()
    assert problem.solve(solver="SSNPROJ") == value
    assert (problem.status, problem.solution.opt_val) == ("optimal", value)
    for ours, theirs in zip(answer(), expected, strict=True):
        np.testing.assert_allclose(ours, theirs, atol=3e-4, rtol=3e-4)  # Clarabel's error on cones.
    assert max((np.max(c.violation()) for c in problem.constraints), default=0) < 1e-11
    if not unique_duals:  # Duals are right if the Lagrangian's minimum is the optimal value.
        penalty = sum(cp.sum(cp.multiply(c.dual_value, c.expr)) for c in problem.constraints)
        assert cp.Problem(cp.Minimize(problem.objective.expr + penalty)).solve(**tight) == value


def _as_list(value):
    return value if isinstance(value, list) else [value]


@pytest.mark.parametrize("constraints", CONSTRAINTS)
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_every_objective_with_every_constraint(objective, constraints):
    x = cp.Variable(N)
    problem = cp.Problem(OBJECTIVES[objective](x), CONSTRAINTS[constraints](x))
    reference = SAME_FUNCTION[objective](x) if objective in SAME_FUNCTION else None
    assert_agrees_with_clarabel(problem, reference, unique_duals=objective != "lasso")


@pytest.mark.parametrize("attributes", [{}, {"symmetric": True}, {"nonneg": True}, {"bounds": [-0.1, 0.5]}])
@pytest.mark.parametrize("distance", [cp.sum_squares, lambda r: cp.norm(r, "fro")])
def test_matrix_variables(attributes, distance):
    X = cp.Variable((4, 4), **attributes)
    assert_agrees_with_clarabel(cp.Problem(cp.Minimize(distance(X - TABLE)), [cp.sum(X, axis=1) == 1.1]))


def test_a_squared_norm_for_each_row():
    X = cp.Variable((4, 4))
    objective = cp.Minimize(cp.sum(cp.norm(X - TABLE, axis=1) ** 2))
    assert_agrees_with_clarabel(cp.Problem(objective, [cp.sum(X, axis=0) == 1, X >= 0]))


def test_several_variables_some_without_curvature():
    x, shift, excess = cp.Variable(N), cp.Variable(), cp.Variable(N, nonneg=True)
    objective = cp.Minimize(cp.sum_squares(x - C) + W @ excess)
    assert_agrees_with_clarabel(cp.Problem(objective, [x <= shift + excess, x >= shift - 1]))


@pytest.mark.parametrize("cone", [lambda t, r: cp.norm(r) <= t, cp.SOC])
@pytest.mark.parametrize("nonneg", [False, True])
def test_a_norm_in_epigraph_form(cone, nonneg):
    x, t = cp.Variable(N), cp.Variable(nonneg=nonneg)
    assert_agrees_with_clarabel(cp.Problem(cp.Minimize(2 * t), [cone(t, x - C), x >= 0]))


def test_a_norm_that_reaches_zero():
    x = cp.Variable(N)
    problem = cp.Problem(cp.Minimize(cp.norm(x - W)), [x >= 0, cp.sum(x) <= 100])
    assert problem.solve(solver="SSNPROJ") == pytest.approx(0, abs=1e-14)
    assert not problem.constraints[0].dual_value.any()


@pytest.mark.parametrize("miss", [0, 1e-13, 1e-9, 1e-5])
@pytest.mark.parametrize("tall", [False, True])
def test_squares_that_nearly_vanish(tall, miss):
    x, R = cp.Variable(N), M if tall else np.eye(N)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(R @ x - R @ W)), [cp.sum(x) == W.sum() + miss, G @ x <= 100])
    problem.solve(solver="SSNPROJ")
    push = np.linalg.solve(R.T @ R, np.ones(N))
    assert problem.status == "optimal" and x.value == pytest.approx(W + miss * push / push.sum(), abs=1e-12)


@pytest.mark.filterwarnings("ignore:SSNPROJ")
@pytest.mark.parametrize("steps", [50, 150, 200])
def test_states_that_grow_never_hide_a_wrong_answer(steps):
    x, u = cp.Variable(steps + 1), cp.Variable(steps)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(u - 0.01)), [x[0] == 1, x[1:] == 1.1 * x[:-1] + u, u >= 0])
    with contextlib.suppress(cp.SolverError):
        problem.solve(solver="SSNPROJ")
    assert problem.status == "optimal" or steps > 100
    assert problem.status != "optimal" or u.value == pytest.approx(0.01, abs=1e-6)


def test_parameters_reuse_the_set_up_and_the_last_solution():
    x, c, total = cp.Variable(40), cp.Parameter(40), cp.Parameter()
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x - c)), [cp.diff(x) >= 0, cp.sum(x) == total])
    rng = np.random.default_rng(1)
    c.value, total.value = rng.normal(size=40), 1.0
    problem.solve(solver="SSNPROJ")
    c.value, total.value = c.value + 1e-4 * rng.normal(size=40), 1.001
    problem.solve(solver="SSNPROJ")
    warm = x.value
    assert {step.stage for step in problem.solver_stats.extra_stats["history"]} == {"warm start"}
    problem.solve(solver="SSNPROJ", warm_start=False)
    assert "warm start" not in {step.stage for step in problem.solver_stats.extra_stats["history"]}
    np.testing.assert_allclose(warm, x.value, atol=1e-11)


def test_parameters_that_change_the_matrices_or_the_feasibility():
    x, a, upper = cp.Variable(3), cp.Parameter(3), cp.Parameter()
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x - 1)), [a @ x == 1, x <= upper, x >= 0])
    for a.value, upper.value, expected in [
        ([1, 1, 1], 1, [1 / 3] * 3),
        ([1, 1, 1], -1, None),
        ([1, 1, 1], 2, [1 / 3] * 3),
        ([2, 0, 0], 0.75, [0.5, 0.75, 0.75]),
        ([2, 0, 0], 0.25, None),
    ]:
        problem.solve(solver="SSNPROJ")
        assert problem.status == ("infeasible" if expected is None else "optimal")
        assert expected is None or x.value == pytest.approx(expected, abs=1e-13)


def test_unbounded():
    x, t = cp.Variable(2), cp.Variable()
    objective = cp.Minimize(cp.sum_squares(x - 1) - t)
    assert cp.Problem(objective, [t >= x[0]]).solve(solver="SSNPROJ") == -np.inf
    assert cp.Problem(objective, [t <= x[0]]).solve(solver="SSNPROJ") == pytest.approx(-1.25)
    assert cp.Problem(objective, [cp.sum(x) == 1, x >= 1]).solve(solver="SSNPROJ") == np.inf


def test_infeasible_names_its_constraints():
    x = cp.Variable(3)
    problem = cp.Problem(cp.Minimize(cp.norm(x - 1)), [cp.sum(x) == 1, x >= 1, x[0] - x[1] <= 5])
    problem.solve(solver="SSNPROJ")
    message = problem.solver_stats.extra_stats["message"]
    assert problem.status == "infeasible"
    assert [f"id {c.id} " in message + " " for c in problem.constraints] == [True, True, False]


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda x: (cp.sum_squares(x - C), [cp.exp(x) <= 1]), "ExpCone.*Clarabel"),
        (lambda x: (cp.sum_squares(x - C), [cp.diag(x) >> 0]), "PSD.*Clarabel"),
        (lambda x: (cp.sum_squares(x - C), [x == cp.Variable(N, integer=True)]), "integer.*SCIP"),
    ],
)
def test_refusals_say_why_and_what_to_use(build, words):
    objective, constraints = build(cp.Variable(N))
    with pytest.raises(cp.SolverError, match=words):
        cp.Problem(cp.Minimize(objective), constraints).solve(solver="SSNPROJ")


def simplex_problem():
    x = cp.Variable(N)
    return cp.Problem(cp.Minimize(cp.sum_squares(x - C)), [x >= 0, cp.sum(x) == 1, G @ x <= 0.1])


def test_options_and_statistics():
    problem, steps = simplex_problem(), []
    problem.solve(solver=cvxpy_ssnproj.SSNPROJ(), eps_rel=1e-12, callback=steps.append, use_quad_obj=True)
    stats = problem.solver_stats
    assert (stats.solver_name, stats.num_iters) == ("SSNPROJ", len(steps))
    assert steps and stats.solve_time > 0 and stats.setup_time > 0
    with pytest.raises(ValueError, match="did you mean 'max_iter'"):
        problem.solve(solver="SSNPROJ", max_iters=3)


def test_a_limit_returns_a_point():
    problem = simplex_problem()
    problem.solve(solver="SSNPROJ", max_iter=0)
    assert problem.status == "user_limit"
    assert problem.variables()[0].value.min() >= 0


def test_a_solved_problem_pickles():
    problem = simplex_problem()
    value = problem.solve(solver="SSNPROJ")
    assert pickle.loads(pickle.dumps(problem)).solve(solver="SSNPROJ") == pytest.approx(value)


def test_registration_is_idempotent_and_leaves_the_default_solver():
    importlib.reload(cvxpy_ssnproj)
    assert cp.installed_solvers().count("SSNPROJ") == 1
    x = cp.Variable(N)
    for objective in (cp.sum_squares(x - C), cp.norm(x - C), cp.norm1(x - C)):
        problem = cp.Problem(cp.Minimize(objective), [x >= 0])
        problem.solve()
        assert problem.solver_stats.solver_name != "SSNPROJ"
