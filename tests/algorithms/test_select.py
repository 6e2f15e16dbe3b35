"""Which algorithm a problem takes."""

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp
from truth import assert_backward_stable, marginals, solve_qp

import ssnproj
from ssnproj import Orthant, Polyhedron
from ssnproj.bench import uses

RNG = np.random.default_rng(0)


def scattered(rows, cols, entries):
    places = RNG.integers(rows, size=entries * cols), np.arange(entries * cols) // entries
    A = sp.csc_array((np.ones(entries * cols), places), shape=(rows, cols))
    return {"c": RNG.normal(size=cols), "A": A, "b": A @ RNG.random(cols), "K": Orthant()}


CHAIN = sp.diags([-1.0, 3, -1], [-1, 0, 1], (500, 500))
PROBLEMS = {
    "small or dense": {"c": RNG.normal(size=20), "K": Polyhedron(RNG.normal(size=(5000, 20)), -1)},
    "no two rows share": scattered(5, 500, 1),
    "far more columns": {"c": RNG.normal(size=900), "A": marginals(30, 30), "b": np.ones(60), "K": Orthant()},
    "graph": scattered(200, 500, 2),
    "few rows": scattered(12, 500, 6),
    "with a cost has curvature": scattered(2000, 8000, 4),
    "A D A' is sparse": scattered(100, 400, 3) | {"linear_solver": "cholesky"},
    "has curvature": {"c": RNG.normal(size=500), "K": Orthant(), "metric": CHAIN},
    "accelerate is off": scattered(5, 20, 2) | {"accelerate": False},
}


@pytest.mark.parametrize("reason", PROBLEMS)
def test_verbose_prints_the_algorithm_and_why(reason, capsys):
    result = ssnproj.project(**PROBLEMS[reason], verbose=True)
    plans = [line for line in capsys.readouterr().out.splitlines() if line.startswith("Algorithm")]
    assert result.status == "optimal" and len(plans) == 1 and reason in plans[0]
    assert "smoothing" not in {step.stage for step in result.history}


def test_rows_are_few_only_beside_the_columns(capsys):
    """With a pivot for each row in every step, the paper's method can take many times as long as the others."""
    result = ssnproj.project(**scattered(200, 2000, 25), verbose=True)
    assert result.status == "optimal" and "few rows" not in capsys.readouterr().out


@pytest.mark.long
@pytest.mark.parametrize("family", ["isotonic", "partial_transport"])
def test_regularisation_does_not_hide_the_active_set_of_a_large_problem(family):
    solution = solve_qp(*uses.instance(family, size=10).qp)
    assert_backward_stable(solution)
    assert {step.stage for step in solution.extras["history"]} == {"newton"}


def test_a_large_dense_polytope_takes_pivots():
    solution = solve_qp(*uses.instance("dense_polytope", size=8).qp)
    assert_backward_stable(solution, 1e-12)
    assert {step.stage for step in solution.extras["history"]} == {"active set"}


def test_total_variation_from_cvxpy_takes_the_steps_of_soft_rows():
    c, x = np.repeat(RNG.normal(size=8), 50) + RNG.normal(size=400), cp.Variable(400)
    differences = sp.eye(399, 400, 1) - sp.eye(399, 400)
    result = ssnproj.project(c, K=ssnproj.GeneralizedBox(differences, 0, 0, penalty=3))
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x - c) / 2 + 3 * cp.tv(x)))
    assert problem.solve(solver="SSNPROJ") == pytest.approx(result.objective, rel=1e-12)
    assert [s.stage for s in problem.solver_stats.extra_stats["history"]] == [s.stage for s in result.history]


@pytest.mark.parametrize("seed", range(5))
def test_substituting_stiff_dynamics_costs_no_digits(seed):
    """The inputs' own terms are far smaller than the rounding errors that the states pass back to them."""
    rng, states, steps = np.random.default_rng(seed), 3, 25
    F, B = np.eye(states) + np.diag([0.9, 0.9], 1), 1e-3 * rng.uniform(1, 2, (states, 1))
    A = sp.hstack([sp.kron(sp.eye(steps, k=-1), F) - sp.eye(steps * states), sp.kron(sp.eye(steps), B)], "csc")
    b = np.append(-F @ rng.normal(size=states), np.zeros(states * (steps - 1)))
    P = sp.diags(np.append(np.tile([200.0, 0, 0], steps), np.full(steps, 2e-4)), format="csc")
    q, limit = -P @ rng.normal(size=A.shape[1]), np.append(np.full(steps * states, np.inf), np.full(steps, 220))
    result = ssnproj.Solver(P, q, A, b, b, -limit, limit).solve()
    assert result.status == "optimal" and {step.stage for step in result.history} == {"active set"}
    terms = abs(P) @ abs(result.x) + abs(q) + abs(A).T @ abs(result.y)
    assert (abs(P @ result.x + q - A.T @ result.y + result.w) <= 1e-12 * terms + 1e-15 * terms.max()).all()
