import cvxpy as cp
import numpy as np
import pytest

from ssnproj.bench import models, problems, sequences, solvers, suites
from ssnproj.bench.instance import CvxpyModel, Instance
from ssnproj.bench.solvers import SOLVERS
from ssnproj.bench.trials import Conditions, Unsuited, Verdict

# qpsolvers 4.8 cannot pass on the setting that OSQP asks for.
pytestmark = pytest.mark.filterwarnings("ignore:The default value of raise_error")

CASES = [
    (problems.mixture(6, 0.5), suites.TRANSPORT),
    (problems.birkhoff(6), suites.BIRKHOFF),
    (problems.battery(None, 6, "tight"), suites.PAPER),
    (problems.mdp(5, 3, 0.9), suites.GENERAL),
    (problems.small_dense(), (*suites.ON_OWN, "piqp-multistage", "piqp-dense")),
    (models.instance("index_tracking", size=0.002), (*suites.IN_CVXPY, "scs")),
    (models.instance("smooth_trajectory", size=0.002), suites.IN_CVXPY),
    (sequences.backtest(assets=12, updates=2), suites.UPDATING),
    (sequences.dive(assets=12, updates=2), suites.UPDATING),
    (sequences.moving_polytope(n=4, updates=2), suites.UPDATING),
]


def verdict(name: str, instance: Instance) -> Verdict:
    if not SOLVERS[name].version:
        pytest.skip(f"{name} is not installed")
    trial = SOLVERS[name].prepare(instance, Conditions(1e-9, 1, 60))
    return trial.check(trial.call())


@pytest.mark.parametrize(
    ("instance", "name"),
    [pytest.param(instance, name, id=f"{instance.name}-{name}") for instance, names in CASES for name in names],
)
def test_answers_reach_the_check_with_the_right_signs_and_scale(instance: Instance, name: str) -> None:
    if name == "piqp" and isinstance(instance.data, CvxpyModel) and cp.__version__.startswith("1.6."):
        pytest.skip("CVXPY 1.6 cannot call current releases of PIQP")
    assert verdict(name, instance).error < (1e-9 if name.startswith("ssnproj") else 1e-6)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", suites.ON_OWN)
def test_infeasibility_counts_only_when_it_is_reported(name: str) -> None:
    feasible = problems.small_dense().qp
    empty = feasible._replace(A=np.ones((1, 7)), b=np.full(1, 100.0), ub=np.ones(7))
    assert verdict(name, Instance("empty", empty, empty=True)).error < 1e-9
    assert verdict(name, Instance("not empty", feasible, empty=True)).error == np.inf


def test_a_dense_solver_is_spared_what_cannot_fit(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setattr(solvers, "DENSE_ENTRIES", 1000)
    with pytest.raises(Unsuited):
        SOLVERS["daqp"].prepare(problems.birkhoff(6), Conditions(1e-9, 1, 60))
