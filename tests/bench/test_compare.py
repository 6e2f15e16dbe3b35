"""The benchmark on a user's own problems."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest
import qpsolvers

import ssnproj
from ssnproj.bench import compare, problems, results, suites
from ssnproj.bench.cli import main
from ssnproj.bench.instance import QP
from ssnproj.bench.trials import NO_SOLUTION, proof_error

SMALL = Path(__file__).parents[1] / "files/small.mps"
FEASIBLE = "min x + y\nst\n x + 2 y >= 2\nend"
x = cp.Variable(3, nonneg=True)
FIT = cp.Problem(cp.Minimize(cp.sum_squares(x - cp.Parameter(3, value=[1, 2, -1])) + cp.norm1(x - 1)), [cp.sum(x) == 1])


class Fatal(cp.Parameter):
    """Ends the process that unpickles it."""

    def __reduce__(self):
        return os._exit, (3,)


def statuses(comparison):
    return {(record.instance, record.solver): record.status for record in comparison.records}


def test_every_kind_of_problem_is_timed_and_checked():
    FIT.solve(solver="CLARABEL")
    in_matrices = qpsolvers.Problem(np.eye(2, dtype=int), np.ones(2), np.eye(2), np.array([np.inf, -3]))
    comparison = compare([FIT, in_matrices, ssnproj.read(SMALL), SMALL], ["CLARABEL"], accuracy=1e-7)
    names = ["problem 0", "problem 1", "problem 2", "small"]
    assert statuses(comparison) == {(name, solver): "solved" for name in names for solver in ("ssnproj", "clarabel")}
    assert all(record.seconds > 0 and record.error <= 1e-7 for record in comparison.records)
    assert len(str(comparison).splitlines()) == 10 and comparison._repr_html_().count("<tr>") == 9
    pytest.importorskip("matplotlib")
    widths = [bar.get_width() for panel in comparison.plot().axes for bar in panel.patches]
    assert widths == [record.seconds for record in comparison.records]


def test_a_claim_of_infeasibility_counts_only_with_a_certificate():
    empty = {"cvxpy": cp.Problem(FIT.objective, [cp.sum(x) <= -1]), "<b>": ssnproj.Model(None, [1], [[1]], 2, ub=1)}
    comparison = compare(empty | {"crossed": ssnproj.Model(None, [1], lb=0, ub=-1)}, ["clarabel"])
    assert {(record.status, record.note) for record in comparison.records} == {("solved", "infeasible")}
    assert "&lt;b&gt;" in comparison._repr_html_()
    assert proof_error(problems.small_dense().qp, {"status": "optimal", "certificate": None}, NO_SOLUTION) == np.inf


def test_a_claim_of_unboundedness_counts_only_with_a_ray():
    falling = [cp.Problem(cp.Maximize(x[0]), [x[0] <= x[1]]), ssnproj.Model(None, [-1, 0], [[1, -1]], high=0)]
    assert str(compare(falling, ["clarabel"])).count("solved (unbounded)") == 4
    qp = QP(np.diag([0.0, 0, 1]), np.array([-1.0, 0, 0]), np.array([[1.0, -1, 0]]), np.zeros(1), lb=np.zeros(3))
    rays = [1, 1, 0], [1, 0.5, 0], [1, 1, 1], [0, 1, 0]
    errors = [proof_error(qp, {"status": "unbounded", "certificate": np.array(d)}, NO_SOLUTION) for d in rays]
    assert errors == [0, 0.5, 1, np.inf]


def test_a_model_with_cones_goes_to_the_solvers_that_take_them():
    models = {
        "optimal": cp.Problem(FIT.objective, [cp.norm(x - 1) <= 0.5, cp.sum(x) == 3]),
        "infeasible": cp.Problem(FIT.objective, [cp.norm(x + 1) <= 1]),
        "unbounded": cp.Problem(cp.Maximize(x[0]), [cp.norm(x[1:]) <= x[0]]),
    }
    for record in compare(models, ["clarabel", "osqp"], accuracy=1e-7).records:
        assert record.status == "skipped" if record.solver == "osqp" else record.note == record.instance
        assert record.status in ("skipped", "solved")


def test_a_model_that_was_built_in_a_loop():
    u, state = cp.Variable(100), 5.0
    for t in range(u.size):
        state = 0.9 * state + u[t]
    assert compare(cp.Problem(cp.Minimize(cp.square(state - 1) + cp.sum_squares(u))), []).records[0].status == "solved"


def test_highs_can_reach_the_accuracy_on_a_qp():
    pytest.importorskip("highspy")
    model = ssnproj.Model(np.diag([0.02, 2]), [0, 0], [[10, -1]], 10, lb=[2, -50], ub=50)
    assert set(statuses(compare(model, ["highs"])).values()) == {"solved"}


def test_a_crash_or_a_hang_is_one_row():
    fatal = cp.Problem(cp.Minimize(cp.sum_squares(x - Fatal(value=1.0))))
    assert list(statuses(compare([fatal, FIT], [])).values()) == ["crashed", "solved"]
    slow = qpsolvers.Problem(*problems.mixture(100, 0.01).qp)
    assert statuses(compare(slow, ["clarabel"], time_limit=1e-4))["problem 0", "clarabel"] == "time_limit"


def test_a_script_needs_no_guard_and_keeps_its_environment(tmp_path):
    (tmp_path / "script.py").write_text(
        "import os, ssnproj\nprint('once')\n"
        "for threads in 1, 2:\n"
        f"    print(ssnproj.bench.compare({str(SMALL)!r}, [], threads=threads).records[0].status)\n"
        "print(os.environ['OMP_NUM_THREADS'], 'RAYON_NUM_THREADS' in os.environ)"
    )
    environment = {name: value for name, value in os.environ.items() if "THREADS" not in name}
    command = [sys.executable, tmp_path / "script.py"]
    output = subprocess.check_output(command, text=True, env=environment | {"OMP_NUM_THREADS": "3"})
    assert output.split() == ["once", "solved", "solved", "3", "False"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"problems": cp.Problem(cp.Minimize(cp.exp(x[0])))}, "no linear, convex quadratic or second-order"),
        ({"problems": cp.Problem(cp.Maximize(cp.norm(x)))}, "no linear, convex quadratic or second-order"),
        ({"problems": cp.Problem(cp.Minimize(cp.Variable(integer=True)))}, "integer variables"),
        ({"problems": cp.Problem(cp.Minimize(x[0] + cp.Parameter(name="p")))}, "the parameter p has no value"),
        ({"problems": [FIT, np.eye(2)]}, "problem 1 must be a CVXPY problem"),
        ({"problems": ssnproj.Model([[-1]], [0], lb=0, ub=3)}, "problem 0: P has a negative eigenvalue"),
        ({"problems": qpsolvers.Problem(-np.eye(2), np.ones(2))}, "problem 0: P has a negative eigenvalue"),
        ({"problems": cp.Problem(cp.Minimize(x[0] + cp.CallbackParam(lambda: 1.0)))}, "cannot be sent"),
        ({"problems": {"mine": SMALL.parent}}, "mine is a folder"),
        ({"problems": FIT, "threads": 1.5}, "threads must be a whole number"),
        ({"problems": []}, "no problem"),
        ({"problems": FIT, "solvers": ["pot"]}, "unknown solver 'pot'"),
        ({"problems": FIT, "time_limit": 0}, "time_limit must be positive"),
    ],
)
def test_a_mistake_is_named(arguments, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        compare(**arguments)


def test_the_command_takes_files_and_folders(tmp_path, monkeypatch, capsys):
    pytest.importorskip("matplotlib")
    pytest.importorskip("tqdm")
    monkeypatch.chdir(tmp_path)
    Path("mine").mkdir()
    shutil.copy(SMALL, "mine/small.QPS")
    Path("mine/notes.txt").write_text("not a problem")
    Path("mine/whole.lp").write_text(FEASIBLE.replace("end", "general\n x\nend"))
    Path("plan").write_text(FEASIBLE)
    assert main(["mine", "plan", "--solvers", "ssnproj,clarabel", "--brief"]) == 0
    records = results.load(Path("bench-results/results.csv"))
    assert [(record.instance, record.status) for record in records[::2]] == [("small", "solved"), ("plan", "solved")]
    assert "left out" in capsys.readouterr().err and Path("bench-results/lead-own.png").exists()
    assert main(["mine/whole.lp"]) == 1 and "is integer" in capsys.readouterr().err

    Path("plan").write_text(FEASIBLE.replace(">= 2", "<= -2"))
    assert main(["mine", "plan", "--solvers", "ssnproj", "--brief"]) == 0
    assert results.load(Path("bench-results/results.csv"))[:2] == records[:2]
    assert [(r.instance, r.note) for r in results.load(Path("bench-results/results.csv"))[2:]] == [
        ("plan", "infeasible")
    ]
    Path("mine/small.QPS").unlink()
    assert main(["mine"]) == 1 and "no file in mine could be read" in capsys.readouterr().err


def test_public_suites_read_files_as_they_are_distributed(tmp_path):
    model = ssnproj.read(SMALL)
    for name in ("netlib/afiro.mps.gz", "maros_meszaros/HS21.SIF", "maros_meszaros/QAFIRO.QPS"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        model.write(tmp_path / name)
    assert [case.name for case in suites.cases("maros-meszaros-all", tmp_path)] == ["HS21", "QAFIRO"]
    (definite,), (projection,) = (suites.cases(name, tmp_path) for name in ("maros-meszaros", "netlib"))
    assert (definite.build().qp.P != model.P).nnz == 0
    assert projection.name == "afiro" and (projection.build().qp.P.toarray() == np.eye(7)).all()
