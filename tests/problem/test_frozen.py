"""A problem never changes, and its stamps say what still holds for the next one."""

import numpy as np
import pytest

from ssnproj.problem.form import Problem, SoftRows
from ssnproj.problem.inputs import as_hessian, as_matrix
from ssnproj.workspace import Workspace

INF = np.inf
DATA = {
    "P": [[2.0, 1, 0], [1, 2, 0], [0, 0, 1]],
    "q": [1.0, 2, 3],
    "A": [[1.0, 1, 0], [0, 1, 2]],
    "low": [1.0, -INF],
    "high": [1.0, 4],
    "lower": [0.0, 0, -INF],
    "upper": [1.0, INF, INF],
}


def problem(soft=None, **changes):
    arrays = {name: np.array(value) for name, value in (DATA | changes).items()}
    return Problem(**arrays | {"P": as_hessian("P", arrays["P"], 3), "A": as_matrix("A", arrays["A"], 3)}, soft=soft)


@pytest.mark.parametrize("name", [*DATA, "soft", "value_stamp"])
def test_no_attribute_can_be_set(name):
    frozen = problem()
    with pytest.raises(AttributeError):
        setattr(frozen, name, getattr(frozen, name))


def test_a_copy_shares_what_is_not_replaced_and_is_checked():
    first = problem()
    second = first.replace(high=np.array([2.0, 4]))
    assert second.A is first.A and second.q is first.q and (first.equalities, second.equalities) == (1, 0)
    with pytest.raises(ValueError, match="sizes differ"):
        first.replace(q=np.zeros(2))


@pytest.mark.parametrize(
    ("changes", "keeps_pattern", "keeps_values"),
    [
        ({}, True, True),
        ({"q": [0.0, 0, 9], "low": [3.0, -INF], "high": [3.0, 5], "lower": [-1.0, 2, -INF]}, True, True),
        ({"high": [2.0, 4]}, True, False),
        ({"upper": [0.0, INF, INF]}, True, False),
        ({"lower": [0.0, 0, 0]}, True, False),
        ({"soft": SoftRows(np.array([1.0, INF]), np.full(2, INF), np.zeros(2))}, True, False),
        ({"A": [[1.0, 3, 0], [0, 1, 2]]}, True, False),
        ({"P": [[2.0, 1, 0], [1, 2, 0], [0, 0, 5]]}, True, False),
        ({"A": [[1.0, 0, 1], [0, 1, 2]]}, False, False),
        ({"P": np.eye(3)}, False, False),
    ],
)
def test_the_stamps_hold_exactly_while_their_data_does(changes, keeps_pattern, keeps_values):
    first = problem()
    second = problem(**changes).after(first)
    assert (second.pattern_stamp == first.pattern_stamp) == keeps_pattern
    assert (second.value_stamp == first.value_stamp) == keeps_values
    assert (second.A is first.A) == ("A" not in changes) and (second.P is first.P) == ("P" not in changes)


def test_a_workspace_keeps_an_analysis_while_its_stamp_holds():
    workspace, made = Workspace(), []
    for changes in {}, {"q": [0.0, 0, 0]}, {"high": [2.0, 4]}, {"high": [3.0, 4]}:
        followed = workspace.follow(problem(**changes))
        workspace.get(made.append, followed.value_stamp, followed.high[0])
    assert made == [1, 2]
