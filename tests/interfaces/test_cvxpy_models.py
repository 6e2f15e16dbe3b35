"""What the CVXPY adapter makes of a model: hidden projections, the names in its messages, and other solvers' calls."""

import os
import pickle
import re
import subprocess
import sys

import cvxpy as cp
import numpy as np
import pytest

import cvxpy_ssnproj  # noqa: F401

RNG = np.random.default_rng(0)
C, W = 2 * RNG.normal(size=4), RNG.uniform(0.5, 2, 4)
Z = RNG.normal(size=(4, 4)) + 1j * RNG.normal(size=(4, 4))


def assert_solves_like_clarabel(problem):
    reference = cp.Problem(problem.objective, problem.constraints)
    value = reference.solve(solver="CLARABEL")
    expected = [np.copy(v.value) for v in problem.variables()] + [np.copy(c.dual_value) for c in problem.constraints]
    assert problem.solve(solver="SSNPROJ") == pytest.approx(value, rel=1e-6, abs=1e-7)
    assert problem.status == "optimal" and problem.solution.opt_val == pytest.approx(problem.value, abs=1e-9)
    found = [v.value for v in problem.variables()] + [c.dual_value for c in problem.constraints]
    for ours, theirs in zip(found, expected, strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-3, rtol=1e-3)  # Clarabel's error on cones.


@pytest.mark.parametrize(
    ("objective", "weights"),
    [
        (lambda x, lam: cp.sum_squares(x - C) + lam * cp.norm(x) ** 2, [0, 2, 0]),
        (lambda x, lam: cp.norm(x - C) ** 2 + lam * cp.norm(x - W) ** 2, [1, 0]),
        (lambda x, lam: cp.sum_squares(x - C) + lam * cp.norm(x), [0]),
        (lambda x, lam: cp.norm(x - C) + lam * cp.norm(x), [0]),
        (lambda x, lam: cp.norm(lam * x - C), [1, 3]),
    ],
)
def test_a_parameter_scales_a_norm_or_switches_it_off(objective, weights):
    x, lam = cp.Variable(4), cp.Parameter(nonneg=True)
    problem = cp.Problem(cp.Minimize(objective(x, lam)), [x >= 0, cp.sum(x) == 1])
    for lam.value in weights:
        assert_solves_like_clarabel(problem)


def test_a_parameter_that_makes_a_norm_a_constraint_is_noticed():
    x, t, least = cp.Variable(4), cp.Variable(), cp.Parameter(value=0)
    problem = cp.Problem(cp.Minimize(t), [cp.norm(x - C) <= t, t >= least, x >= 0])
    assert problem.solve(solver="SSNPROJ") == pytest.approx(np.linalg.norm(C.clip(None, 0)))
    least.value = 100
    assert problem.solve(solver="SSNPROJ") == pytest.approx(100)


@pytest.mark.parametrize(
    "distance",
    [
        cp.norm,
        lambda r: 3 * cp.norm(r) ** 2,
        lambda r: cp.norm(cp.multiply(W, r)),
        lambda r: W @ cp.abs(r) ** 2,
    ],
)
def test_complex_vectors(distance):
    z = cp.Variable(4, complex=True)
    assert_solves_like_clarabel(cp.Problem(cp.Minimize(distance(z - Z[0])), [cp.sum(z) == 1 + 2j, cp.real(z) >= 0]))


def test_hermitian_matrices():
    X = cp.Variable((4, 4), hermitian=True)
    problem = cp.Problem(cp.Minimize(cp.norm(X - Z, "fro")), [cp.real(cp.trace(X)) == 1, cp.imag(X[0, 1]) >= 2])
    assert_solves_like_clarabel(problem)


@pytest.mark.parametrize("cone", [lambda t, r: cp.SOC(t / 2, r), lambda t, r: cp.SOC(t, 3 * r)])
def test_the_duals_of_nested_cones(cone):
    x, (s, t, u) = cp.Variable(4), (cp.Variable() for _ in range(3))
    cones = [cone(u, cp.hstack([2 * t, x[3] - 4])), cone(s, x[:2] - C[:2]), cone(t, cp.hstack([x[2] + 1, -s]))]
    problem = cp.Problem(cp.Minimize(u), [*cones, x >= 0, cp.sum(x) == 1])
    value = problem.solve(solver="CLARABEL")
    expected = [np.hstack([np.ravel(part) for part in each.dual_value]) for each in cones]
    assert problem.solve(solver="SSNPROJ") == pytest.approx(value)
    for each, theirs in zip(cones, expected, strict=True):
        np.testing.assert_allclose(np.hstack([np.ravel(part) for part in each.dual_value]), theirs, 1e-3, 1e-3)


@pytest.mark.parametrize(
    "build",
    [
        lambda z, t: (cp.norm1(z - Z[0]), []),
        lambda z, t: (cp.norm(z - Z[0]), [cp.abs(z) <= 1]),
        lambda z, t: (cp.norm(cp.abs(z - Z[0]) + 1), []),
        lambda z, t: (cp.norm(z - Z[0]), [cp.SOC(t[0], t[1:]), cp.SOC(t[1], 2 * t[:1])]),
    ],
)
def test_moduli_that_are_not_squared_stay_cones(build):
    objective, constraints = build(cp.Variable(4, complex=True), cp.Variable(2))
    problem = cp.Problem(cp.Minimize(objective), constraints)
    assert problem.solve(solver="SSNPROJ") == pytest.approx(problem.solve(solver="CLARABEL"), abs=1e-6)


@pytest.mark.parametrize(
    "build",
    [
        lambda x, p: (0, [x <= cp.sqrt(p)]),
        lambda x, p: (0, [cp.abs(x) <= cp.sqrt(9 - cp.square(p)) / 9]),
        lambda x, p: (0, [x <= cp.log(p), cp.sum(x) >= -9 + cp.norm(p)]),
        lambda x, p: (0, [cp.pos(x + cp.inv_pos(p)) <= cp.geo_mean(p)]),
        lambda x, p: (cp.norm(p) + cp.square(cp.norm_inf(x) + cp.sum(cp.exp(p - 3))), [cp.sum(x) == 1]),
    ],
)
def test_functions_of_parameters_are_numbers(build):
    x, p = cp.Variable(4), cp.Parameter(4)
    term, constraints = build(x, p)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x - C) + term), constraints)
    for p.value in (W, W[::-1] / 2):
        assert_solves_like_clarabel(problem)
    assert pickle.loads(pickle.dumps(problem)).solve(solver="SSNPROJ") == pytest.approx(problem.value)


def test_a_parameter_outside_the_domain_is_named():
    x, p = cp.Variable(), cp.Parameter(name="room", value=-1)
    with pytest.raises(ValueError, match=r"room.*not defined"):
        cp.Problem(cp.Minimize(cp.square(x)), [x <= cp.sqrt(p)]).solve(solver="SSNPROJ")


def message_of(objective, constraints):
    problem = cp.Problem(cp.Minimize(objective), constraints)
    problem.solve(solver="SSNPROJ")
    assert problem.status == "infeasible"
    message = problem.solver_stats.extra_stats["message"]
    return message, {int(number) for number in re.findall(r"id (\d+)", message)}


@pytest.mark.parametrize("distance", [cp.sum_squares, cp.norm, lambda r: cp.norm(r) ** 2])
@pytest.mark.parametrize("size", [cp.norm1, cp.norm_inf, cp.max, lambda x: cp.sum_largest(cp.cumsum(x), 2)])
def test_a_conflict_names_only_the_users_constraints(distance, size):
    x = cp.Variable(4, name="x")
    small, idle, large = size(x) <= 1, x[0] - x[1] <= 50, x >= 2
    message, ids = message_of(distance(x - C), [small, idle, large])
    assert ids == {small.id, large.id} and f"`{large}`" in message and "CVXPY" not in message


@pytest.mark.parametrize("attribute", [{"nonneg": True}, {"bounds": [0, 1]}, {"bounds": [np.zeros(4), np.ones(4)]}])
def test_a_conflict_names_an_attribute(attribute):
    x, other = cp.Variable(4, name="stock", **attribute), cp.Variable(name="other", nonpos=True)
    debt = x[2] == -1
    message, ids = message_of(cp.sum_squares(x - C) + cp.square(other), [debt])
    assert ids == {debt.id} and "other" not in message
    assert f"row 2 of the attribute {next(iter(attribute))} of stock" in message


def test_a_conflict_names_a_complex_constraint_and_an_infinite_bound():
    z, x = cp.Variable(4, complex=True), cp.Variable(4)
    total, low = cp.sum(z) == 1j, cp.imag(z) <= 0
    assert message_of(cp.norm(z), [total, low])[1] == {total.id, low.id}
    impossible = x <= -np.inf
    assert message_of(cp.sum_squares(x), [x >= 0, impossible])[1] == {impossible.id}


UNNAMED = """
import cvxpy as cp

def outcomes():
    x, k = cp.Variable(2), cp.Variable(2, integer=True)
    for objective, constraints in [
        (cp.sum_squares(k - 0.4), []),
        (cp.norm(k - 0.4), []),
        (cp.sum(cp.exp(k)), [k >= 0]),
        (cp.sum(k), [k >= 0]),
        (cp.sum_squares(x - 1), [x <= cp.sqrt(cp.Parameter(value=4))]),
    ]:
        problem = cp.Problem(cp.Minimize(objective), constraints)
        try:
            _, chain, _ = problem.get_problem_data(None)
            yield [type(step).__name__ for step in (chain, *chain.reductions)]
        except cp.SolverError as error:
            yield str(error)

before = list(outcomes())
import cvxpy_ssnproj
assert list(outcomes()) == before
"""


def test_the_import_changes_nothing_for_a_call_that_does_not_name_us():
    done = subprocess.run(
        [sys.executable, "-c", UNNAMED], env=os.environ | {"SSNPROJ_NO_HOOK": "1"}, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
