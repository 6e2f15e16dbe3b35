"""A variable written as the difference of two, with curvature, through a whole solve."""

import numpy as np
import pytest
from truth import assert_backward_stable, solve_qp

import ssnproj


@pytest.mark.parametrize("cap", [0.05, 100.0])
@pytest.mark.parametrize("seed", range(3))
def test_support_vector_regression_is_solved_in_half_its_variables(seed, cap, capsys):
    rng, n = np.random.default_rng(seed), 90
    points, labels, signs = rng.random((n, 3)), rng.normal(size=n), np.repeat([1.0, -1], n)
    P = np.kron([[1, -1], [-1, 1]], np.exp(-((points[:, None] - points) ** 2).sum(axis=2)))
    q, bounds = 0.1 - signs * np.tile(labels, 2), (np.zeros(2 * n), np.full(2 * n, cap))
    assert_backward_stable(solve_qp(P, q, None, None, signs[None], np.zeros(1), *bounds, verbose=True))
    assert f"Presolve: {n} variables" in capsys.readouterr().out


def test_a_split_lasso_starts_on_its_last_active_set():
    rng, n = np.random.default_rng(0), 100
    M, b = rng.normal(size=(300, n)), rng.normal(size=300)
    P, slope = np.kron([[1, -1], [-1, 1]], M.T @ M), np.r_[-M.T @ b, M.T @ b]
    solver = ssnproj.Solver(P, slope + 15, lb=np.zeros(2 * n))
    solver.solve()
    solver.update(q=slope + 15 + 1e-6)
    result = solver.solve()
    x = result.x[:n] - result.x[n:]
    correlation = M.T @ (b - M @ x)
    assert result.status == "optimal" and result.iterations == 1 and 0 < np.count_nonzero(x) < n
    assert correlation[x != 0] == pytest.approx((15 + 1e-6) * np.sign(x[x != 0]), rel=1e-11)
    assert np.abs(correlation[x == 0]).max() <= 15
