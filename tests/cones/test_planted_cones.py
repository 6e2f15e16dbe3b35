"""Problems with many cones whose solutions are known by construction, given to the solver in its standard form."""

from time import perf_counter
from typing import NamedTuple

import numpy as np
import pytest
from truth import SEEDS

from ssnproj._kernels import residuals, verify_certificate
from ssnproj.algorithms.active_set.primal_dual import _is_promising
from ssnproj.derivatives.system import ActiveSetSystem
from ssnproj.hosts import Monitor, Problem, Settings, Workspace, as_hessian, as_matrix, run

REGULAR = ["inside", "boundary", "boundary", "tip"]
DEGENERATE = [*REGULAR, "no multiplier", "edge of the tip", "both zero"]


class Planted(NamedTuple):
    """b - Ax is zero on the first row, nonnegative on the next three, and then in the cones. x and z solve it."""

    P: np.ndarray
    q: np.ndarray
    A: np.ndarray
    b: np.ndarray
    cones: tuple
    x: np.ndarray
    z: np.ndarray

    def problem(self):
        n, low = self.q.size, self.b.copy()
        low[1:4] = -np.inf
        free, P, A = np.full(n, np.inf), as_hessian("P", self.P, n), as_matrix("A", self.A, n)
        return Problem(P, self.q, A, low, self.b, -free, free, cones=self.cones)

    def solve(self, workspace=None, **settings):
        monitor = Monitor(Settings.parse(settings), perf_counter(), [("A", self.b.size)])
        return run(self.problem(), workspace or Workspace(), monitor)

    def outside(self, v):
        """How far v is from the orthant and the cones."""
        _, linear, *parts = np.split(v, np.cumsum([1, 3, *self.cones])[:-1])
        return max(0, -linear.min(), *(np.linalg.norm(part[1:]) - part[0] for part in parts))


def pair(rng, size, place):
    u = rng.normal(size=size - 1)
    u /= np.linalg.norm(u)
    a, b = rng.uniform(0.5, 2, 2)
    s = {"inside": [1, 0.5], "boundary": [1, 1], "no multiplier": [1, 1]}.get(place, [0, 0])
    z = {"tip": [1, -0.5], "boundary": [1, -1], "edge of the tip": [1, -1]}.get(place, [0, 0])
    return a * np.append(s[0], s[1] * u), b * np.append(z[0], z[1] * u)


def planted(seed, places=REGULAR, is_definite=True):
    """With a definite P and regular places, x and z are unique: the rows are independent. One cone in three is long."""
    rng = np.random.default_rng(seed)
    cones = tuple(rng.choice([2, 3, 3, 5, 20, 30], rng.integers(2, 7)).tolist())
    pairs = [pair(rng, size, rng.choice(places)) for size in cones]
    s = np.concatenate([[0, 0, 1, 2], *(s for s, _ in pairs)])
    z = np.concatenate([[rng.normal(), 1, 0, 0], *(z for _, z in pairs)])
    m = s.size
    n = m + 2 if is_definite else int(rng.integers(3, m))
    A = 2 * np.eye(m, n) + 0.5 * rng.normal(size=(m, n)) * (rng.random((m, n)) < rng.choice([1, 5]) / n)
    F = rng.normal(size=(rng.choice([0, n // 3]), n)) / np.sqrt(n)
    P, x = F.T @ F + is_definite * np.eye(n), rng.normal(size=n)
    return Planted(P, -P @ x - A.T @ z, A, A @ x + s, cones, x, z)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_regular_solution_is_exact(seed):
    case = planted(seed)
    found = case.solve()
    assert found.status == "optimal"
    assert np.abs(found.x - case.x).max() < 1e-11 and np.abs(found.y + case.z).max() < 1e-10


@pytest.mark.parametrize("seed", SEEDS)
def test_a_degenerate_solution_meets_the_conditions(seed):
    case = planted(seed, DEGENERATE, is_definite=False)
    found = case.solve()
    x, z, s = found.x, -found.y, case.b - case.A @ found.x
    assert found.status == "optimal"
    assert found.objective == pytest.approx(case.x @ (case.P @ case.x / 2 + case.q), abs=1e-7)
    assert max(abs(s[0]), case.outside(s), case.outside(z), np.abs(case.P @ x + case.q + case.A.T @ z).max()) < 1e-8


@pytest.mark.parametrize("seed", SEEDS)
def test_an_infeasible_problem_has_a_certificate(seed):
    case = planted(seed, ["boundary", "tip"])
    A, b = case.A.copy(), case.b.copy()
    A[1] -= case.z @ A
    b[1] -= case.z @ b + 0.01
    found = case._replace(A=A, b=b).solve()
    assert found.status == "infeasible"
    z = -found.certificate
    assert case.outside(z) < 1e-14 and b @ z < 0 and np.abs(A.T @ z).max() < 1e-10


@pytest.mark.parametrize("seed", SEEDS)
def test_an_unbounded_problem_has_a_ray(seed):
    case = planted(seed, is_definite=False)
    column = case.A @ case.x - case.b  # A new variable that gains, and adds the planted slack.
    A, P, q = np.column_stack([case.A, column]), np.pad(case.P, (0, 1)), np.append(case.q, -1)
    found = case._replace(P=P, q=q, A=A).solve()
    assert found.status == "unbounded"
    d = found.certificate
    assert q @ d < 0 and max(case.outside(-A @ d), abs(A[0] @ d), np.abs(P @ d).max()) < 1e-9


@pytest.mark.parametrize("seed", range(10))
def test_a_warm_start_takes_a_few_newton_steps(seed):
    case, workspace = planted(seed), Workspace()
    case.solve(workspace)
    moved = case._replace(q=case.q + 0.01 * np.random.default_rng(seed).normal(size=case.q.size))
    warm, cold = moved.solve(workspace), moved.solve()
    assert warm.algorithm == "primal_dual_active_set" and warm.iterations <= 6
    assert np.allclose(warm.x, cold.x, rtol=0, atol=1e-11)


@pytest.mark.parametrize("seed", range(10))
def test_derivatives_agree_with_differences(seed):
    case, rng = planted(seed), np.random.default_rng(seed)
    dq, db = rng.normal(size=case.q.size), rng.normal(size=case.b.size)
    found = case.solve()
    dx, dy = ActiveSetSystem(case.problem(), found.x, found.y).solve(-dq, db)
    after, before = (case._replace(q=case.q + t * dq, b=case.b + t * db).solve() for t in (1e-5, -1e-5))
    assert np.allclose(dx, (after.x - before.x) / 2e-5, atol=1e-5)
    assert np.allclose(dy, (after.y - before.y) / 2e-5, atol=1e-5)


def test_a_limit_pauses_the_solve():
    case, workspace = planted(0), Workspace()
    statuses = [case.solve(workspace, max_iter=4).status for _ in range(8)]
    assert statuses[0] == "iteration_limit" and statuses[-1] == "optimal"


@pytest.mark.parametrize("cones", [(1,), (0, 3), (-2,), (200,)])
def test_sizes_must_fit_the_rows(cones):
    with pytest.raises(ValueError, match="a cone needs"):
        planted(0).problem().replace(cones=cones)


def test_changes_may_follow_steps_that_only_turned_frames():
    assert not _is_promising([0, 0, 0, 3], 20)


@pytest.mark.parametrize(("limit", "holds"), [(np.inf, False), (2e12, False), (0.5e12, True)])
def test_a_certificate_must_hold_for_both_factors_of_a_square(limit, holds):
    """t >= 1e6, u <= limit and t^2 <= u. The tangent at t = 1e6 has the coefficient 1 for u, between terms of 5e11."""
    A, b = np.array([[-1.0, 0], [0, 1], [0, -1], [0, -1], [-2, 0]]), np.array([-1e6, limit, 1, -1, 0])
    free, low = np.full(2, np.inf), np.append([-np.inf, -np.inf], b[2:])
    P, A = as_hessian("P", np.zeros((2, 2)), 2), as_matrix("A", A, 2)
    z = np.array([2e6, limit < np.inf, (1e12 + 1) / 2, (1 - 1e12) / 2, -1e6])
    assert (verify_certificate(Problem(P, np.zeros(2), A, low, b, -free, free, cones=(3,)), -z) is not None) == holds


def test_a_large_x_does_not_excuse_multipliers_that_diverge():
    """min (a - b)^2 / 2 + c with a >= 0, c + d = 0 as two rows, and c >= -1. The least value is -1, and not 0."""
    P, A = np.zeros((4, 4)), np.array([[1.0, 0, 0, 0], [0, 0, 1, 1], [0, 0, -1, -1], [0, 0, 1, 0]])
    P[:2, :2], free = [[1, -1], [-1, 1]], np.full(4, np.inf)
    q, low = np.eye(4)[2], np.array([0.0, 0, 0, -1])
    problem = Problem(as_hessian("P", P, 4), q, as_matrix("A", A, 4), low, free, -free, free)
    checked = residuals(problem, np.array([2e4, 2e4, 0, 0]), np.array([0, 1e15, 1e15, 0]))
    assert checked.distance <= 1 < checked.error(Settings.parse({}).tolerance)
