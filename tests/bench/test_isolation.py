"""The functions run here are built-ins, which a fresh process can import."""

import operator
import sys
from functools import partial

import pytest

from ssnproj.bench import problems
from ssnproj.bench.isolation import configure, isolated
from ssnproj.bench.measure import measure
from ssnproj.bench.readers import DataError
from ssnproj.bench.suites import Case
from ssnproj.bench.trials import Conditions

CONDITIONS = Conditions(1e-9, 1, 60)


@pytest.fixture(autouse=True)
def ready_imports() -> None:
    """Otherwise each process of all later tests would import CVXPY again."""
    configure(1, [measure.__module__, "cvxpy_ssnproj"])


def test_a_value_or_an_exception_comes_back() -> None:
    assert isolated(getattr, "__name__") == "alarm"
    with pytest.raises(TypeError):
        isolated(operator.neg)


def test_a_run_is_stopped_at_its_time_limit() -> None:
    case = Case("slow", partial(problems.mixture, 300, 0.01), ())
    assert measure(case, "clarabel", CONDITIONS._replace(time_limit=1e-3)).status == "time_limit"


def test_the_death_of_a_process_is_a_result() -> None:
    record = measure(Case("fatal", partial(sys.exit, 3), ()), "clarabel", CONDITIONS)
    assert (record.status, record.note) == ("crashed", "exit code 3")


def test_bad_data_is_not_blamed_on_the_solver() -> None:
    with pytest.raises(DataError):
        measure(Case("absent", partial(problems.netlib, "absent.npz"), ()), "clarabel", CONDITIONS)


def test_an_accuracy_out_of_reach_is_not_solved() -> None:
    case = Case("dense", problems.small_dense, ())
    assert measure(case, "clarabel", CONDITIONS).status == "solved"
    assert measure(case, "clarabel", CONDITIONS._replace(accuracy=1e-30)).status in ("inaccurate", "failed")
