"""A solve that meets a limit gives its best point, and the next one goes on from there."""

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp
from planting import Case

import ssnproj
from ssnproj import Ball, Box, Projector, Solver

LIMITS = "iteration_limit", "time_limit"


@pytest.mark.parametrize("limit", [2, 5])
@pytest.mark.parametrize("n", [20, 400])
@pytest.mark.parametrize("status", ["optimal", "infeasible", "unbounded"])
@pytest.mark.parametrize("objective", ["linear", "singular", "definite", "distance"])
def test_limited_calls_add_up_to_a_whole_solve(objective, status, n, limit):
    case = Case("plain", objective, status, n, 0)
    whole, solver = case.written.solver().solve().iterations, case.written.solver()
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
    solver = case.written.solver()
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
    solver = model.solver()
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


@pytest.mark.parametrize("limit", [1, 3])
@pytest.mark.parametrize("share", [0.5, 1.1, 2])
def test_the_search_for_a_balls_multiplier_goes_on(share, limit):
    """The radius is that share of the polyhedron's distance from the centre."""
    rng = np.random.default_rng(0)
    A = sp.random(200, 600, 0.01, random_state=rng) + sp.eye(200, 600)
    b, c = A @ rng.random(600), 30 * rng.normal(size=600)
    radius = share * np.linalg.norm(ssnproj.project(np.zeros(600), A, b, Box(-9, 9)).x)
    arguments = A, b, [Box(-9, 9), Ball(radius)]
    whole, projector, steps = ssnproj.project(c, *arguments), Projector(*arguments), 0
    while (result := projector.project(c, max_iter=limit)).status in LIMITS:
        steps += limit
        assert steps <= 2 * whole.iterations + 20
    assert result.status == whole.status == ("optimal" if share > 1 else "infeasible")
    np.testing.assert_allclose(result.x, whole.x, atol=1e-7)


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
def test_limited_calls_add_up_under_a_risk_limit():
    rng, x = np.random.default_rng(0), cp.Variable(50)
    limits = [cp.sum(x) == 1, x >= 0, cp.norm(rng.normal(size=(60, 50)) @ x) <= 1.2]
    problem = cp.Problem(cp.Maximize(rng.random(50) @ x), limits)
    best = problem.solve(solver="SSNPROJ", warm_start=False)
    problem, steps = cp.Problem(problem.objective, limits), problem.solver_stats.num_iters
    for _ in range(steps):
        problem.solve(solver="SSNPROJ", max_iter=5, warm_start=True)
        if problem.status == "optimal":
            break
    assert problem.status == "optimal" and problem.value == pytest.approx(best, rel=1e-9)


@pytest.mark.parametrize("algorithm", ["auto", "semismooth"])
@pytest.mark.parametrize("shape", ["flow", "transport", "few rows"])
def test_the_semismooth_method_goes_on_after_a_limit(shape, algorithm):
    rng, one, ones = np.random.default_rng(0), sp.eye_array(30, format="csr"), np.ones((1, 30))
    along = {"flow": (one[1:] - one[:-1]).T, "transport": ones}.get(shape)
    stack = sp.hstack if shape == "flow" else sp.vstack
    A = rng.random((12, 900)) if along is None else stack([sp.kron(one, along), sp.kron(along, one)])
    n = A.shape[1]
    b = A @ (rng.random(n) * (rng.random(n) < 0.5))
    solvers = [Solver(sp.eye_array(n), q, A, b, b, 0, algorithm=algorithm) for q in 2 * [10 * rng.normal(size=n)]]
    whole = solvers[0].solve()
    assert whole.algorithm == "semismooth" and whole.iterations > 3
    results = [solvers[1].solve(max_iter=3) for _ in range(whole.iterations)]
    assert results[-1].status == "optimal" and np.allclose(results[-1].x, whole.x)


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize("limit", [5, 60])
def test_limited_calls_add_up_where_a_product_is_lopsided(limit):
    x = cp.Variable()
    problem = cp.Problem(cp.Minimize(x**4), [x >= 1000])
    for _ in range(60):
        if problem.solve("SSNPROJ", max_iter=limit) and problem.status == "optimal":
            break
    assert problem.status == "optimal" and problem.value == pytest.approx(1e12, rel=1e-9)
