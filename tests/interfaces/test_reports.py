"""The setting `algorithm`, and what a solve reports about itself: the algorithm, the residuals and the log."""

import cvxpy as cp
import numpy as np
import pytest
import qpsolvers
import scipy.sparse as sp
from truth import ALGORITHMS, planted, solve_qp

import ssnproj
from ssnproj import Ball, Box, GeneralizedBox, Polyhedron, Simplex, Solver

STAGES = {
    "semismooth": {"newton", "continuation", "working set", "face"},
    "active_set": {"active set"},
    "interior_point": {"smoothing", "face"},
}
FIELDS = "algorithm", "primal_residual", "dual_residual", "duality_gap"
every_algorithm = pytest.mark.parametrize("algorithm", ALGORITHMS)


def general_form(size, seed=0):
    p = planted(np.random.default_rng(seed), "sparse", 3 * size, 8 * size, 3 * size)
    low, high = np.append(p.b, np.full(p.h.size, -np.inf)), np.append(p.b, p.h)
    return (np.diag(p.weights), -p.weights * p.c, np.vstack([p.A, p.G]), low, high, p.lb, p.ub), p.x


@every_algorithm
@pytest.mark.parametrize("size", [2, 30])
def test_the_algorithm_that_is_asked_for_runs_alone(algorithm, size):
    data, x = general_form(size)
    result = Solver(*data, algorithm=algorithm).solve()
    assert (result.status, result.algorithm) == ("optimal", algorithm)
    assert result.history and {step.stage for step in result.history} <= STAGES[algorithm]
    np.testing.assert_allclose(result.x, x, atol=1e-9)


@every_algorithm
def test_it_proves_infeasibility_and_unboundedness(algorithm):
    empty = Solver(np.eye(3), [1, 2, 3], [[1, 1, 0], [0, 1, 1], [1, 2, 1]], [1, 1, 0], [2, 2, 1], algorithm=algorithm)
    endless = Solver(np.diag([1, 0, 0]), [1, -1, 0], [[1, 1, -1], [1, -1, 2]], [0, 0], algorithm=algorithm)
    found = [(result.status, result.algorithm) for result in (empty.solve(), endless.solve())]
    assert found == [("infeasible", algorithm), ("unbounded", algorithm)]


@every_algorithm
def test_it_serves_a_ball_and_a_batch(algorithm):
    result = ssnproj.project([3, 4, -2], K=[Box(0, None), Ball(1)], algorithm=algorithm)
    assert result.algorithm == algorithm and np.allclose(result.x, [0.6, 0.8, 0])
    batch = ssnproj.project_batch([[0.9, 0.5, -0.3]] * 2, K=Simplex(), algorithm=algorithm)
    np.testing.assert_allclose(batch.x, [[0.7, 0.3, 0]] * 2, atol=1e-12)


def test_a_problem_that_it_cannot_take_is_refused_with_the_reason():
    with pytest.raises(ValueError, match=r"algorithm='semismooth' cannot.*diagonal P"):
        ssnproj.project([1, 2], K=Simplex(), metric=[[2, 1], [1, 2]], algorithm="semismooth")
    with pytest.raises(ValueError, match="hard rows"):
        ssnproj.project([1, 2], K=Polyhedron([[1, 1]], 9, penalty=1), algorithm="semismooth")
    with pytest.raises(ValueError, match="hard rows"):
        ssnproj.project_batch(np.eye(2), K=Polyhedron([[1, 1]], 9, penalty=1), algorithm="semismooth")
    with pytest.raises(ValueError, match="dense matrices"):
        ssnproj.project(np.ones(20_000), K=Simplex(), algorithm="active_set")
    with pytest.raises(ValueError, match="transport"):
        ssnproj.transport(np.eye(2), [1, 1], [1, 1], 0, algorithm="interior_point")
    with pytest.raises(ValueError, match="one of 'auto'"):
        ssnproj.project([1], algorithm="simplex")


@every_algorithm
@pytest.mark.parametrize("max_iter", [0, 1, 3, 1000])
@pytest.mark.filterwarnings("ignore:SSNPROJ")
def test_the_residuals_are_those_of_the_returned_point(algorithm, max_iter):
    (P, q, A, low, high, lb, ub), _ = general_form(5)
    result = Solver(P, q, A, low, high, lb, ub).solve(algorithm=algorithm, max_iter=max_iter)
    x, y, w = result.x, result.y, result.w
    limits, bounds = np.where(y > 0, low, high)[y != 0], np.where(w < 0, lb, ub)[w != 0]
    gap = x @ P @ x + q @ x - y[y != 0] @ limits + w[w != 0] @ bounds
    expected = np.max([low - A @ x, A @ x - high], initial=0), np.abs(P @ x + q - A.T @ y + w).max(), abs(gap)
    found = result.primal_residual, result.dual_residual, result.duality_gap
    np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-11)
    assert (max(found) < 1e-10) == (result.status == "optimal")


def test_a_soft_row_is_no_violation_and_a_moved_limit_is_one():
    rows = [[1, 1], [1, 1]]
    soft = ssnproj.project([0, 0], K=GeneralizedBox(rows, [3, 0], [4, 1], penalty=[5, np.inf]))
    assert max(soft.primal_residual, soft.dual_residual, soft.duality_gap) < 1e-12
    with pytest.warns(UserWarning):
        moved = ssnproj.project([0, 0], K=GeneralizedBox(rows, [3, 0], [4, 1]), infeasible="nearest")
    assert moved.primal_residual == pytest.approx(1)
    assert np.isnan(ssnproj.project([0, 0], K=GeneralizedBox(rows, [3, 0], [4, 1])).primal_residual)


@pytest.mark.parametrize(
    ("side", "options", "algorithm"),
    [
        (8, {"reg": 0}, "network_simplex"),
        (8, {"reg": 0, "mass": 0.5}, "network_simplex"),
        (1500, {"reg": 0}, "auction"),
        (8, {"reg": 0.1}, "semismooth"),
        (8, {"reg": 0.1, "mass": 0.5}, "semismooth"),
        (8, {"reg": 0.1, "reg_m": 2}, "semismooth"),
    ],
)
def test_transport_reports_too(side, options, algorithm):
    rng = np.random.default_rng(0)
    result = ssnproj.transport(rng.random((side, side)), *rng.dirichlet(np.ones(side), 2), **options)
    assert result.algorithm == algorithm
    assert 0 <= max(result.primal_residual, result.dual_residual, result.duality_gap) < 1e-12


@every_algorithm
def test_both_hosts_pass_them_on(algorithm):
    c, x = np.array([0.9, 0.5, -0.3]), cp.Variable(3)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x - c)), [x >= 0, cp.sum(x) == 1])
    problem.solve("SSNPROJ", algorithm=algorithm)
    solution = solve_qp(np.eye(3), -c, None, None, np.ones((1, 3)), np.ones(1), np.zeros(3), algorithm=algorithm)
    for extras in problem.solver_stats.extra_stats, solution.extras:
        name, *residuals = (extras[field] for field in FIELDS)
        assert name == algorithm and 0 <= max(residuals) < 1e-12


def test_the_hosts_refuse_in_their_own_way():
    P, x = np.array([[2.0, 1], [1, 2]]), cp.Variable(2)
    with pytest.raises(qpsolvers.ProblemError, match="diagonal P"):
        solve_qp(P, np.ones(2), algorithm="semismooth")
    with pytest.raises(cp.SolverError, match="diagonal P"):
        cp.Problem(cp.Minimize(cp.quad_form(x, P)), [x >= 1]).solve("SSNPROJ", algorithm="semismooth")


@pytest.mark.parametrize("algorithm", ["auto", *ALGORITHMS])
def test_the_log_ends_at_the_answer_and_changes_nothing(algorithm, capsys):
    (P, q, A, low, high, lb, ub), _ = general_form(20, 1)
    data = sp.csc_array(P), q, np.vstack([A, np.eye(q.size)[:1]]), np.append(low, -99), np.append(high, 99), lb, ub
    quiet, result = (Solver(*data).solve(algorithm=algorithm, verbose=verbose) for verbose in (False, True))
    assert np.array_equal(quiet.x, result.x) and quiet.iterations == result.iterations

    first, presolve, why, header, *rest, last = capsys.readouterr().out.splitlines()
    assert f"{q.size} variables, {len(A) + 1} constraints" in first and "constraints" in presolve
    assert why.startswith("Algorithm: ") and ", since " in why and last.startswith("optimal")
    assert header.split()[2:6] == ["objective", "primal", "dual", "gap"]
    steps = [[float(word) for word in line[19:].split()[:4]] for line in rest if line[:5].strip().isdecimal()]
    assert len(steps) == result.iterations
    assert steps[-1][0] == pytest.approx(result.objective) and max(steps[-1][1:]) < 1e-8 < max(steps[0][1:])


def test_the_logged_objective_is_the_models_own_before_the_optimum(capsys):
    """Presolve takes out the squares and the absolute values. The objective at a feasible point bounds the minimum."""
    series, x = np.cumsum(np.random.default_rng(0).normal(size=300)), cp.Variable(300)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x - series) + 3 * cp.norm1(cp.diff(x))), [x >= -3])
    problem.solve("SSNPROJ", verbose=True, algorithm="interior_point")
    lines = [line.split() for line in capsys.readouterr().out.splitlines() if " smoothing " in line]
    excess = [float(words[2]) / problem.value - 1 for words in lines if float(words[3]) == 0]
    assert len(excess) > 3 and min(excess) > -1e-8 and excess[-1] < 1e-4 < excess[0]


@pytest.mark.parametrize(
    "call",
    [
        lambda c, A, b: ssnproj.project(c, A, b),
        lambda c, A, b: ssnproj.Projector(A, b).project(c),
        lambda c, A, b: Solver(np.eye(3), c, A, b, b).solve(),
    ],
    ids=["project", "Projector", "Solver"],
)
def test_a_warning_points_at_the_users_line(call):
    with pytest.warns(UserWarning, match="rounding") as caught:
        call([0.9, 0.5, -0.3], np.ones((2, 3)), [1, 1 + 1e-7])
    assert [warning.filename for warning in caught] == [__file__]
