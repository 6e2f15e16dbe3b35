"""Netlib, Maros-Meszaros and control problems, with default settings, judged from the original data."""

import pytest
from truth import DATA, needs_data, solve_qp

import ssnproj
from ssnproj.bench import accuracy, suites

pytestmark = needs_data


def suite(name):
    cases = suites.cases(name, DATA) if DATA.joinpath("netlib").is_dir() else []
    return pytest.mark.parametrize("item", cases, ids=[item.name for item in cases])


def check_optimal(item):
    qp = item.build().qp
    s = solve_qp(*qp)
    assert s.extras["status"] == "optimal"
    assert accuracy.qp_error(qp, accuracy.Point(s.x, s.y, s.z, s.z_box)) <= 1e-8


@suite("netlib")
def test_netlib(item):
    check_optimal(item)


@suite("maros-meszaros-all")
def test_maros_meszaros(item):
    check_optimal(item)


@suite("control")
def test_control(item):
    check_optimal(item)


@suite("netlib-infeasible")
def test_empty_netlib(item):
    qp = item.build().qp
    s = solve_qp(*qp)
    assert s.extras["status"] == "infeasible"
    assert accuracy.certificate_error(qp, s.extras["certificate"]) <= 1e-10
    assert ssnproj.project(*item.build().native()).status == "infeasible"
