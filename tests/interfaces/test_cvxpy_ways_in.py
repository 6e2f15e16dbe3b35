"""The parts of CVXPY that build chains or solve problems of their own."""

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.transforms.partial_optimize import partial_optimize

import cvxpy_ssnproj  # noqa: F401


@pytest.mark.parametrize("atom", [cp.norm1, cp.norm_inf, cp.norm2, cp.sum_squares])
@pytest.mark.parametrize("has_parameter", [False, True])
def test_perspective(atom, has_parameter):
    x, s = cp.Variable(3), cp.Variable(nonneg=True)
    floor = cp.Parameter(3, value=[1.0, 3, 2]) if has_parameter else np.array([1.0, 3, 2])
    objective, rules = cp.Minimize(cp.perspective(atom(x - 0.5), s) + 2 * s), [x >= floor, s >= 0.5, s <= 4]
    expected = cp.Problem(objective, rules).solve("CLARABEL")
    assert cp.Problem(objective, rules).solve("SSNPROJ") == pytest.approx(expected, rel=1e-6)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(6))
def test_a_linear_fractional_program(seed):
    rng = np.random.default_rng(seed)
    top, bottom, x = rng.uniform(1, 3, 4), rng.uniform(1, 3, 4), cp.Variable(4, pos=True)
    problem = cp.Problem((cp.Minimize, cp.Maximize)[seed % 2](top @ x / (bottom @ x)), [cp.sum(x) == 1])
    best = (np.min, np.max)[seed % 2](top / bottom)
    assert problem.solve("SSNPROJ", qcp=True) == pytest.approx(best, abs=2e-6) and problem.status == "optimal"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("power", [1, 2])
def test_a_ratio_with_a_cone(seed, power):
    mean, x = np.random.default_rng(seed).uniform(1, 2, 3), cp.Variable(3, pos=True)
    problem = cp.Problem(cp.Minimize((cp.norm, cp.sum_squares)[power - 1](x) / (mean @ x)), [cp.sum(x) == 1])
    # By Cauchy-Schwarz, and for the square from the stationary point of a quadratic on the plane.
    best = 1 / np.linalg.norm(mean) if power == 1 else 2 / (mean.sum() + np.sqrt(3 * mean @ mean))
    assert problem.solve("SSNPROJ", qcp=True) == pytest.approx(best, abs=2e-6)
    assert problem.status == "optimal"


@pytest.mark.parametrize("is_ratio", [False, True])
def test_data_that_is_infeasible_by_rounding_is_still_solved(is_ratio):
    x, y = cp.Variable(), cp.Variable(pos=True)
    problem = cp.Problem(cp.Minimize(x / y if is_ratio else 0), [x >= 1 + 1e-7, x <= 1, y <= 4])
    with pytest.warns(UserWarning) as caught:
        value = problem.solve("SSNPROJ", qcp=is_ratio)
    assert any("by rounding only" in str(warning.message) for warning in caught)
    assert problem.status == "optimal_inaccurate" and value == pytest.approx(0.25 * is_ratio, abs=1e-5)


def test_other_transforms():
    x, y, z = cp.Variable(2), cp.Variable(2), cp.Variable(2, pos=True)
    distance = partial_optimize(cp.Problem(cp.Minimize(cp.norm1(x - y)), [y <= 1]), [y], solver="SSNPROJ")
    assert cp.Problem(cp.Minimize(distance), [x >= 3]).solve("SSNPROJ") == pytest.approx(4)
    support = cp.suppfunc(y, [cp.abs(y) <= 2])(x)
    assert cp.Problem(cp.Minimize(support), [x >= 3]).solve("SSNPROJ") == pytest.approx(12)
    assert cp.Problem(cp.Minimize(z[0] / z[1]), [z >= 2, z <= 8]).solve("SSNPROJ", gp=True) == pytest.approx(0.25)


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
def test_a_cone_that_is_missed_by_rounding_is_solved():
    x = cp.Variable(2)
    problem = cp.Problem(cp.Minimize(0), [cp.norm(x) <= (1 - 1e-7) * (x @ [0.6, 0.8]), cp.sum(x) == 7])
    with pytest.warns(UserWarning, match="by rounding only"):
        problem.solve("SSNPROJ")
    assert problem.status == "optimal_inaccurate" and np.allclose(x.value, [3, 4], atol=1e-2)
