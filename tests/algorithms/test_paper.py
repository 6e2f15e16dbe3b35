"""The examples and experiments of Ding, Feng and Li."""

import numpy as np
import pytest
from truth import DATA, assert_optimal, case, needs_data, solve_qp, through_cvxpy

import ssnproj
from ssnproj.bench import problems, suites


def tables(*names):
    has_data = DATA.joinpath("dotmark").is_dir()
    cases = [item for name in names if has_data or name in ("mixtures", "mdp") for item in suites.cases(name, DATA)]
    marks = [pytest.mark.long if item.name.startswith("mdp-1000x") else () for item in cases]
    return pytest.mark.parametrize(
        "item", [pytest.param(item, id=item.name, marks=mark) for item, mark in zip(cases, marks, strict=True)]
    )


def eta(instance, x):
    qp = instance.qp
    assert (qp.lb <= x).all() and (qp.ub is None or (x <= qp.ub).all())
    return np.linalg.norm(qp.A @ x - qp.b) / (1 + np.linalg.norm(qp.b))


def check_both_interfaces(instance):
    native = ssnproj.project(*instance.native())
    assert native.status == "optimal"
    assert max(native.eta, eta(instance, native.x)) <= instance.tolerance

    hosted = solve_qp(*instance.qp)
    assert hosted.extras["status"] == "optimal" and eta(instance, hosted.x) <= instance.tolerance
    assert hosted.dual_residual() <= 1e-12 * np.abs(instance.qp.q).max()
    assert not hosted.z_box[(hosted.x > instance.qp.lb) & (hosted.z_box < 0)].any()
    np.testing.assert_allclose(hosted.x, native.x if instance.x is None else instance.x, atol=1e-10)


@tables("mixtures", "dotmark", "battery", "mdp")
def test_the_four_tables(item):
    check_both_interfaces(item.build())


@needs_data
def test_images_with_zero_pixels():
    check_both_interfaces(problems.dotmark(DATA, "Shapes", 0.1))


@pytest.mark.parametrize(
    "build",
    [
        pytest.param(lambda: problems.mixture(100, 0.01), id="mixture"),
        pytest.param(lambda: problems.dotmark(DATA, "GRFrough", 0.1), id="dotmark", marks=needs_data),
        pytest.param(lambda: problems.battery(None, 720, "tight"), id="battery"),
        pytest.param(lambda: problems.mdp(20, 500, 0.99), id="mdp"),
    ],
)
def test_one_of_each_family_through_cvxpy(build):
    P, q, _, _, A, b, lb, ub = build().qp
    p = case(-q / P.diagonal(), weights=P.diagonal(), A=A, b=b, lb=lb, ub=np.inf if ub is None else ub)
    assert_optimal(p, through_cvxpy(p))


@tables("battery", "mdp")
def test_the_plain_iteration_beats_the_classical_method(item):
    instance = item.build()
    c, A, b, K = instance.native()
    plain = {"accelerate": False, "y0": np.random.default_rng(0).normal(size=len(b))}
    corrected = ssnproj.project(c, A, b, K, **plain)
    assert corrected.status == "optimal" and corrected.eta <= instance.tolerance
    assert corrected.iterations <= (6 if instance.simplex else 12)
    assert sum(step.pivots for step in corrected.history) > 0
    classical = ssnproj.project(c, A, b, K, correction="none", max_iter=corrected.iterations, **plain)
    assert classical.eta > instance.tolerance
    assert all(step.regularized and not step.pivots for step in classical.history)


@pytest.mark.parametrize("settings", [{}, {"correction": "basic", "line_search": "none"}], ids=["4", "1"])
@pytest.mark.parametrize("y0", [(-0.25, -0.75), (-0.4, -1.4), (-0.01, -0.51)])
def test_example_2_takes_one_step(settings, y0):
    result = ssnproj.project(
        [0, 1, 0], [[1, 1, 0], [1, 0, 1]], [1, 0], ssnproj.Orthant(), y0=y0, accelerate=False, **settings
    )
    assert (result.status, result.iterations, result.history[0].pivots) == ("optimal", 1, 1)
    np.testing.assert_allclose(result.y, [0, 0], atol=1e-15)
    np.testing.assert_allclose(result.x, [0, 1, 0], atol=1e-15)


def test_classical_shift_vanishes_though_tiny_masses_lag():
    c, A, b, K = problems.mixture(200, 0.08).native()
    result = ssnproj.project(c, A, b, K, correction="none", accelerate=False, max_iter=300)
    assert result.status == "optimal"
    assert np.abs(A @ result.x - b).max() <= 1e-10
