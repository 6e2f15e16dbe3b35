import csv
import pickle
from collections import Counter

import pytest
import qpsolvers
import scipy.sparse as sp
from truth import DATA, needs_data

from ssnproj.bench import control, models, scaling, sequences, suites, uses
from ssnproj.bench.instance import QP, Instance
from ssnproj.bench.solvers import SOLVERS
from ssnproj.bench.trials import Conditions, Verdict


def entries(qp: QP) -> int:
    return sum(part.nnz if sp.issparse(part) else part.size for part in qp if part is not None)


def by_clarabel(instance: Instance) -> Verdict:
    trial = SOLVERS["clarabel"].prepare(instance, Conditions(1e-9, 1, 60))
    return trial.check(trial.call())


@pytest.mark.parametrize("family", uses.FAMILIES)
def test_a_family_has_a_solution_however_small_it_is(family: str) -> None:
    assert by_clarabel(uses.instance(family, seed=1, size=1e-3)).error < 1e-6


@pytest.mark.parametrize("family", uses.FAMILIES)
def test_the_size_scales_the_data_and_the_seed_fixes_it(family: str) -> None:
    small, large = (uses.instance(family, size=size).qp for size in (0.05, 0.5))
    assert 8 < entries(large) / entries(small) < 12
    same, other = (uses.instance(family, seed, size=0.05).qp for seed in (0, 1))
    assert pickle.dumps(same) == pickle.dumps(small) != pickle.dumps(other)


@pytest.mark.parametrize("family", models.FAMILIES)
def test_a_model_has_a_solution_and_grows_with_its_size(family: str) -> None:
    assert by_clarabel(models.instance(family, seed=1, size=0.01)).error < 1e-6
    small, large = (
        models.instance(family, size=size).data.problem.get_problem_data("CLARABEL")[0] for size in (0.1, 1)
    )
    assert (
        5 < (large["A"].nnz + large.get("P", large["A"]).nnz) / (small["A"].nnz + small.get("P", small["A"]).nnz) < 13
    )


@needs_data
def test_stored_sequences_change_only_what_they_should() -> None:
    loop = sequences.closed_loop(DATA / "control/aircraft_1.npz", updates=2).data.steps
    day = sequences.dispatch(DATA / "grids/case5_pjm.npz", updates=2).data.steps
    for first, _, last in (loop, day):
        assert last.A is first.A and last.q is first.q and (last.low != first.low).any()
        assert ((last.low == last.high) == (first.low == first.high)).all()
    first, second = sequences.relinearised(DATA / "sqp", "pendulum", 2).data.steps
    assert (first.A.indices == second.A.indices).all() and (first.A.data != second.A.data).any()


def test_some_joints_of_a_robot_reach_their_limits_and_some_do_not() -> None:
    P, q, G, h, *_ = control.inverse_kinematics(35).qp
    step = qpsolvers.solve_qp(sp.csc_matrix(P), q, sp.csc_matrix(G), h, solver="clarabel")
    assert 0 < (G @ step > h - 1e-6).sum() < 35


@pytest.mark.parametrize(
    ("suite", "count"),
    [("maros-meszaros", 48), ("maros-meszaros-all", 137), ("control", 60), ("public", 221), ("sequences", 11)],
)
@needs_data
def test_the_public_suites_are_whole(suite: str, count: int) -> None:
    assert len(suites.cases(suite, DATA)) == count


@needs_data
def test_the_small_families_weigh_the_same() -> None:
    cases = suites.cases("small", DATA)
    assert list(Counter(case.name.rstrip("0123456789") for case in cases).values()) == 6 * [5]
    for case in cases[::5]:
        instance = case.build()
        assert instance.name == case.name and by_clarabel(instance).error < 1e-6


@needs_data
def test_the_definite_problems_are_those_of_the_index() -> None:
    if not (index := DATA / "maros_meszaros/index.csv").exists():
        pytest.skip("needs the classes of P")
    classes = {row["name"]: row["P_class"] for row in csv.DictReader(index.read_text().splitlines())}
    definite = [name for name in classes if classes[name] in ("scaled_identity", "positive_diagonal", "nondiagonal_pd")]
    assert [case.name for case in suites.cases("maros-meszaros", DATA)] == definite


def test_an_infeasible_step_counts_unless_it_is_called_optimal() -> None:
    instance, conditions = sequences.kicked(2, 10, updates=25), Conditions(1e-9, 1, 60)
    assert instance.data.infeasible == {20}
    for infeasible, is_right in ({20}, True), ({19, 20}, False), (set(), False):
        stated = Instance("loop", instance.data._replace(infeasible=frozenset(infeasible)))
        trial = SOLVERS["ssnproj"].prepare(stated, conditions)
        verdict = trial.check(trial.call())
        assert (verdict.claimed and verdict.error < 1e-9) == is_right


@pytest.mark.parametrize("family", scaling.FAMILIES)
def test_each_model_of_any_size_has_that_size_and_a_solution(family: str) -> None:
    instance = scaling.instance(family, 400)
    trial = SOLVERS["ssnproj"].prepare(instance, Conditions(1e-9, 1, 60))
    assert 300 <= instance.qp.q.size <= 500 and trial.check(trial.call()).error < 1e-9
