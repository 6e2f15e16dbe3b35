import numpy as np
import pytest

from ssnproj.bench.accuracy import Point, certificate_error, qp_error, transport_error
from ssnproj.bench.instance import QP, Transport

# The point of x1 + x2 + x3 = 3, x1 <= 1, x >= 0 nearest to (4, 3, -1), where every kind of constraint binds.
PROBLEM = QP(
    np.eye(3),
    -np.array([4.0, 3, -1]),
    np.eye(1, 3),
    np.ones(1),
    np.ones((1, 3)),
    np.full(1, 3.0),
    np.zeros(3),
)
ANSWER = Point(np.array([1.0, 2, 0]), np.array([1.0]), np.array([2.0]), np.array([0, 0, -2.0]))


def test_the_answer_has_no_error() -> None:
    assert qp_error(PROBLEM, ANSWER) == 0


@pytest.mark.parametrize("part", Point._fields)
def test_an_error_in_any_part_shows(part: str) -> None:
    assert 1e-7 < qp_error(PROBLEM, ANSWER._replace(**{part: getattr(ANSWER, part) + 1e-5})) < 1e-4
    assert not qp_error(PROBLEM, ANSWER._replace(**{part: getattr(ANSWER, part) * np.nan})) < 1


def test_a_feasible_stationary_point_fails_by_its_gap() -> None:
    slack = Point(np.array([0.0, 3, 0]), np.zeros(1), np.array([4.0]), np.array([0, 0, -1.0]))
    assert qp_error(PROBLEM, slack) == pytest.approx(4 / 10)


def test_a_multiplier_of_the_wrong_sign_fails() -> None:
    qp = QP(np.eye(1), np.zeros(1), np.eye(1), np.ones(1))
    assert qp_error(qp, Point(np.ones(1), np.empty(0), -np.ones(1), np.empty(0))) > 0.1


def test_a_plan_is_checked_with_its_potentials() -> None:
    half = np.full(2, 0.5)
    problem, potentials = Transport(1 - np.eye(2), half, half, 1.0), np.full(4, 0.25)
    assert transport_error(problem, np.eye(2) / 2, potentials) == 0
    assert transport_error(problem, np.full((2, 2), 0.25), potentials) > 0.1
    assert transport_error(problem, np.eye(2) / 2 + 1e-6, potentials) > 1e-6


def test_a_certificate_must_separate() -> None:
    empty = PROBLEM._replace(h=-np.ones(1))
    assert certificate_error(empty, np.array([0.0, 1])) == 0
    assert certificate_error(empty, np.array([-1e-6, 1])) == pytest.approx(1e-6, rel=1e-3)
    assert certificate_error(empty, np.zeros(2)) == np.inf
    assert certificate_error(PROBLEM, np.array([0.0, 1])) == np.inf
