"""A point far along a ray proves nothing, and a large answer that the data calls for still passes."""

import numpy as np
import pytest
import scipy.sparse as sp
from planting import Case
from truth import SEEDS

from ssnproj import Solver
from ssnproj.algorithms.unbounded import is_descent
from ssnproj.problem.form import Hessian, Problem
from ssnproj.problem.inputs import as_matrix

inf = np.inf


@pytest.mark.parametrize("distance", [1e9, 1e13, 1e17])
def test_a_far_start_hides_no_slope(distance):
    """The objective falls by 1e-3 for each unit along (1, 1)."""
    solver = Solver([[1, -1], [-1, 1]], [1, -1.001], [[1, -1]], -5, 5)
    assert solver.solve(x0=[distance, distance]).status == "unbounded"


def test_a_trace_on_a_costly_variable_hides_no_slope():
    """Taking this ray for the rounding error of q would show the problem to be bounded, and let a far point pass."""
    A, zero, free = as_matrix("A", [[1, -1, 1]], 3), np.zeros(1), np.full(3, inf)
    problem = Problem(Hessian(np.ones(3)), np.array([1, -2, 1e8]), A, zero, zero, -free, free)
    assert is_descent(problem, np.array([0.01, 0.01, 1e-25]))
    assert not is_descent(problem, np.array([1e-8, 1e-8, -1e-9]))


@pytest.mark.parametrize("distance", [1e9, 1e13, 1e17])
def test_a_far_start_hides_no_conflict(distance):
    solver = Solver(None, [0, 0], [[1, -1], [-1, 1]], [1, 1], inf)
    assert solver.solve(x0=[distance, distance]).status == "infeasible"


@pytest.mark.parametrize("distance", [1e9, 1e13, 1e17])
def test_a_far_start_on_an_endless_face_still_gives_the_least_value(distance):
    result = Solver([[1, -1], [-1, 1]], [-1 / 3, 1 / 3], lb=0).solve(x0=[distance, distance])
    assert result.status == "optimal" and result.x[0] - result.x[1] == pytest.approx(1 / 3, abs=1e-9)


@pytest.mark.parametrize("size", [1e6, 1e9, 1e12])
@pytest.mark.parametrize("n", [3, 300])
def test_a_chain_that_multiplies_gives_a_large_answer(n, size):
    """Each variable is at least the last, from a first that is `size` times another of one or more."""
    A = sp.lil_array(sp.eye(n - 1, n, k=1) - sp.eye(n - 1, n))
    A[0, 0] = -size
    result = Solver(None, np.ones(n), A, 0, inf, lb=np.append(1, np.full(n - 1, -inf))).solve()
    assert result.status == "optimal"
    np.testing.assert_allclose(result.x, np.append(1, np.full(n - 1, size)), rtol=1e-12)


@pytest.mark.parametrize("gap", [1e-6, 1e-8])
def test_nearly_parallel_rows_meet_far_away(gap):
    """The vertex is at (1 / gap, 1 / gap), up to the rounding of 1 + gap."""
    result = Solver(None, [-1, 0], [[1, -1], [-1, 1 + gap]], -inf, [0, 1]).solve()
    assert result.status == "optimal"
    np.testing.assert_allclose(result.x, 1 / gap, rtol=1e-6)


@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 9])
@pytest.mark.parametrize("objective", ["linear", "singular"])
@pytest.mark.parametrize("n", [8, 400])
def test_an_endless_face_gives_a_near_point(n, objective, seed):
    case = Case("endless_face", objective, "optimal", n, seed)
    result = case.written.solver().solve()
    case.check(result.status, result.x)
    assert np.abs(result.x).max() < 1e5
