"""An indefinite P that is convex where the equalities hold, against planted solutions."""

import cvxpy as cp
import numpy as np
import pytest
import qpsolvers
import scipy.linalg
import scipy.sparse as sp

import cvxpy_ssnproj  # noqa: F401
import qpsolvers_backend  # noqa: F401
import ssnproj


def planted(seed, lowest=0.0):
    """`lowest` is the least eigenvalue on the null space."""
    rng = np.random.default_rng(seed)
    n = int(rng.choice([4, 20, 80]))
    A = rng.normal(size=(int(rng.integers(1, n // 2 + 1)), n))
    Z = scipy.linalg.null_space(A)
    spectrum = np.append(lowest, rng.random(Z.shape[1] - 1) * (rng.random(Z.shape[1] - 1) < rng.choice([0, 0.5, 1])))
    coupling = rng.normal(size=(n, len(A))) @ A
    P = Z * spectrum @ Z.T + coupling + coupling.T - A.T @ A
    x, w = rng.normal(size=n), rng.normal(size=n) * (rng.random(n) < 0.4)
    q = A.T @ rng.normal(size=len(A)) - w - P @ x
    A, unit = np.vstack([A, 2 * A[0]]), 10 ** (rng.uniform(-2, 2, n) * (seed % 2))
    bounds = (x - (w >= 0)) / unit, (x + (w <= 0)) / unit
    return qpsolvers.Problem(P * np.outer(unit, unit), q * unit, None, None, A * unit, A @ x, *bounds), x @ (
        P @ x / 2 + q
    )


@pytest.mark.parametrize("seed", range(24))
def test_planted(seed):
    problem, value = planted(seed)
    found = qpsolvers.solve_problem(problem, solver="ssnproj")
    assert found.extras["status"] == "optimal" and found.obj == pytest.approx(value, rel=1e-8, abs=1e-8)
    assert found.primal_residual() <= 1e-9 and found.dual_residual() <= 1e-9 * np.abs(problem.q).max()


@pytest.mark.parametrize("seed", range(8))
def test_anything_less_is_refused(seed):
    with pytest.raises(qpsolvers.ProblemError, match="not convex"):
        qpsolvers.solve_problem(planted(seed, lowest=-1e-3)[0], solver="ssnproj")


@pytest.mark.parametrize("reward", [0.5, 1.01])
def test_a_long_sparse_chain(reward):
    """Each u has a concave cost, and is tied to an x with a convex one."""
    n = 3000
    P = sp.diags(np.repeat([1, -reward], n), format="csc")
    A, q = sp.hstack([sp.eye(n), -sp.eye(n)], "csc"), np.append(np.linspace(-1, 1, n), np.zeros(n))
    problem = qpsolvers.Problem(P, q, None, None, A, np.zeros(n), np.full(2 * n, -1.0))
    if reward > 1:
        with pytest.raises(qpsolvers.ProblemError, match="not convex"):
            qpsolvers.solve_problem(problem, solver="ssnproj")
    else:
        found = qpsolvers.solve_problem(problem, solver="ssnproj")
        assert np.allclose(found.x[:n], np.maximum(-2 * q[:n], -1)) and found.dual_residual() <= 1e-10


def test_a_solver_follows_equalities_that_come_and_go():
    solver = ssnproj.Solver([[0, -1], [-1, 0]], [0, 0], [[1, 1]], [1], [1], [0, 0])
    assert np.allclose(solver.solve().x, 0.5)
    solver.update(low=[4], high=[4])
    assert np.allclose(solver.solve().x, 2)
    solver.update(low=[0], lb=[1, 0], ub=[1, 9])
    assert np.allclose(solver.solve().x, [1, 3])
    with pytest.raises(ValueError, match="not convex"):
        solver.update(ub=[2, 9])
        solver.solve()


def test_with_a_cone():
    x = cp.Variable(2)
    objective = cp.Minimize(cp.quad_form(x, cp.psd_wrap(np.array([[0.0, -1], [-1, 0]]))))
    problem = cp.Problem(objective, [cp.sum(x) == 1, cp.norm(x - [1, 0]) <= np.sqrt(0.02)])
    assert problem.solve("SSNPROJ") == pytest.approx(-0.18) and problem.status == "optimal"
