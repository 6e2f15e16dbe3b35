"""A solve that meets a limit gives its best point, and the next one goes on from there."""

import numpy as np
import pytest
import scipy.sparse as sp
from planting import Case

import ssnproj
from ssnproj import Box, Projector, Solver

LIMITS = "iteration_limit", "time_limit"


def solver_of(model, **settings):
    limits = model.low, model.high, model.lb, model.ub
    return Solver(sp.csc_matrix(model.P), model.q, sp.csc_matrix(model.A), *limits, **settings)


@pytest.mark.parametrize("limit", [2, 5])
@pytest.mark.parametrize("n", [20, 400])
@pytest.mark.parametrize("status", ["optimal", "infeasible", "unbounded"])
@pytest.mark.parametrize("objective", ["linear", "singular", "definite", "distance"])
def test_limited_calls_add_up_to_a_whole_solve(objective, status, n, limit):
    case = Case("plain", objective, status, n, 0)
    whole, solver = solver_of(case.written).solve().iterations, solver_of(case.written)
    steps, violation = 0, np.inf
    while (result := solver.solve(max_iter=limit)).status in LIMITS:
        steps += limit
        assert steps <= (2 * whole + 20 if status == "optimal" else 100 * n)
        assert result.primal_residual <= violation + 1e-9
        assert (case.written.lb <= result.x).all() and (result.x <= case.written.ub).all()
        violation = result.primal_residual
    case.check(result.status, result.x)


@pytest.mark.parametrize("algorithm", ["semismooth", "active_set", "interior_point"])
def test_the_algorithm_may_change_after_a_limit(algorithm):
    case = Case("plain", "distance", "optimal", 300, 0)
    solver = solver_of(case.written)
    assert solver.solve(max_iter=1, algorithm=algorithm).status == "iteration_limit"
    result = solver.solve(algorithm="active_set" if algorithm == "semismooth" else "semismooth")
    case.check(result.status, result.x)


@pytest.mark.parametrize("first", [True, False])
@pytest.mark.parametrize("limit", range(1, 9))
def test_presolve_may_change_after_a_limit(limit, first):
    """With acceleration, presolve takes out the epigraph variables of |Mx - d|, and without it they stay."""
    rng, one = np.random.default_rng(0), sp.eye(300)
    M, F = sp.random(300, 200, 0.02, random_state=rng), sp.random(100, 200, 0.02, random_state=rng)
    P, q, d = sp.block_diag([F.T @ F, 0 * one]), np.repeat([0.1, 1], [200, 300]), rng.normal(size=300)
    data = P, q, sp.bmat([[M, one], [-M, one]]), np.append(d, -d), None, np.repeat([0, -np.inf], [200, 300])
    solver = Solver(*data)
    assert solver.solve(max_iter=limit, accelerate=first).status == "iteration_limit"
    result = solver.solve(accelerate=not first)
    assert result.status == "optimal" and result.objective == pytest.approx(Solver(*data).solve().objective)


@pytest.mark.parametrize("n", [20, 400])
@pytest.mark.parametrize("event", ["no time", "infeasible"])
def test_the_warm_start_survives(event, n):
    model = Case("plain", "definite", "optimal", n, 0).written
    solver = solver_of(model)
    first = solver.solve()
    if event == "no time":
        solver.update(q=1.001 * model.q)
        late = solver.solve(time_limit=0)
        assert late.status == "time_limit" and np.array_equal(late.x, first.x)
    else:
        solver.update(lb=first.x + 5, ub=first.x + 5)
        assert solver.solve().status == "infeasible"
    solver.update(q=model.q, lb=model.lb, ub=model.ub)
    again = solver.solve()
    assert again.status == "optimal" and again.iterations < first.iterations


def test_a_projector_takes_limits_for_one_call():
    rng = np.random.default_rng(0)
    A = sp.random(200, 600, 0.01, random_state=rng) + sp.eye(200, 600)
    arguments, c = (A, A @ rng.random(600), Box(0, 1)), 3 * rng.normal(size=600)
    projector, whole = Projector(*arguments), ssnproj.project(c, *arguments)
    assert projector.project(c, max_iter=2).status == "iteration_limit"
    rest = projector.project(c)
    assert rest.status == "optimal" and rest.iterations < whole.iterations
    np.testing.assert_allclose(rest.x, whole.x, atol=1e-9)
    with pytest.raises(ValueError, match="max_iter"):
        projector.project(c, max_iter=-1)
