"""Netlib, Maros-Meszaros and control problems, with default settings, checked on the original data."""

import numpy as np
import pytest
import scipy.sparse as sp
from truth import DATA, needs_data, solve_qp

import ssnproj
from ssnproj.bench import accuracy, problems, suites
from ssnproj.bench.instance import QP


def suite(name):
    cases = suites.cases(name, DATA) if DATA.joinpath("netlib").is_dir() else []
    return lambda test: needs_data(pytest.mark.parametrize("item", cases, ids=[item.name for item in cases])(test))


def check_optimal(qp):
    s = solve_qp(*qp)
    assert s.extras["status"] == "optimal"
    assert accuracy.qp_error(qp, accuracy.Point(s.x, s.y, s.z, s.z_box)) <= 1e-8


@suite("netlib")
def test_netlib(item):
    check_optimal(item.build().qp)


@suite("maros-meszaros-all")
def test_maros_meszaros(item):
    check_optimal(item.build().qp)


@suite("control")
def test_control(item):
    check_optimal(item.build().qp)


@needs_data
@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("name", ["QSCORPIO", "QBORE3D", "QSHARE2B"])
def test_variables_in_another_order_and_other_units(name, seed):
    P, q, G, h, A, b, lb, ub = problems.maros_meszaros(DATA / "maros_meszaros" / f"{name}.mat").qp
    rng = np.random.default_rng(seed)
    order = rng.permutation(q.size)
    units = 2 ** rng.uniform(-2, 2, q.size)
    T = sp.csc_matrix((units, (order, np.arange(q.size))))
    G, A = (None if M is None else M @ T for M in (G, A))
    lb, ub = (None if bound is None else bound[order] / units for bound in (lb, ub))
    check_optimal(QP((T.T @ P @ T).tocsc(), T.T @ q, G, h, A, b, lb, ub))


@suite("netlib-infeasible")
def test_empty_netlib(item):
    qp = item.build().qp
    s = solve_qp(*qp)
    assert s.extras["status"] == "infeasible"
    assert accuracy.certificate_error(qp, s.extras["certificate"]) <= 1e-10
    assert ssnproj.project(*item.build().native()).status == "infeasible"


@pytest.mark.parametrize("seed", range(4))
def test_a_row_that_forces_its_variables_gets_a_multiplier_of_moderate_size(seed):
    """x[0] + x[1] = 0 with x >= 0 leaves its multiplier free on one side."""
    rng, n = np.random.default_rng(seed), 600
    flows = sp.random(n // 3, n, 0.01, random_state=rng) + sp.eye(n // 3, n, 2)
    A = sp.vstack([sp.csr_matrix(([1.0, 1.0], [0, 1], [0, 2]), (1, n)), flows], "csc")
    b = A @ np.append([0, 0], rng.random(n - 2))
    result = ssnproj.Solver(None, rng.uniform(1, 2, n), A, b, b, 0).solve()
    assert result.status == "optimal"
    assert abs(result.y[0]) <= 10 * abs(result.y[1:]).max()
