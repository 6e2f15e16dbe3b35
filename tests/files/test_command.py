"""`ssnproj solve`"""

import csv
import dataclasses
import os
import subprocess
import sys
from pathlib import Path

import pytest

from ssnproj.cli import main
from ssnproj.settings import Settings

PLAN = "Maximize\n 3 x + y + 1\nSubject To\n capacity: x + y <= 10\n order: y >= {}\nBounds\n x <= 4\nEnd\n"


@pytest.fixture
def solve(tmp_path, monkeypatch, capsys):
    """Gives the exit status, the output and the complaints."""
    monkeypatch.chdir(tmp_path)
    Path("plan.lp").write_text(PLAN.format(2))
    Path("conflict.lp").write_text(PLAN.format(12))

    def solve(command):
        try:
            code = main(["solve", *command.split()])
        except SystemExit as stop:
            code = stop.code
        return code, *capsys.readouterr()

    return solve


def solution():
    with open("out.csv", newline="") as file:
        return {row["name"]: (float(row["value"]), float(row["dual"])) for row in csv.DictReader(file)}


def test_the_module_runs_as_the_command(solve):
    done = subprocess.run([sys.executable, "-m", "ssnproj", "solve", "plan.lp"], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "status: optimal\nobjective: 19\n", "")


def test_any_name_can_be_printed_whatever_the_code_page(solve):
    Path("names.lp").write_text("min \u4ea7\u91cf\nend", encoding="utf-8")
    command = [sys.executable, "-m", "ssnproj", "solve", "names.lp", "--solution", "-"]
    assert "\u4ea7\u91cf" in subprocess.check_output(command, env=os.environ | {"PYTHONIOENCODING": "cp1252"}).decode()


def test_duals_are_the_rates_of_the_files_objective(solve):
    assert solve("plan.lp --solution out.csv")[0] == 0
    expected = {"x": (4, 2), "y": (6, 0), "capacity": (10, 1), "order": (6, 0)}
    assert solution() == {name: pytest.approx(pair) for name, pair in expected.items()}
    assert solve("plan.lp --solution -")[1].endswith(Path("out.csv").read_text())


def test_a_conflict_is_explained_or_mended_by_name(solve):
    code, output, complaint = solve("conflict.lp --infeasible explain --solution out.csv")
    assert code == 1 and "rows capacity, order and the lower bound of x" in output and "objective" not in output
    assert "no solution" in complaint and not Path("out.csv").exists()
    code, output, _ = solve("conflict.lp --infeasible nearest --movable capacity")
    assert code == 1 and "objective: 13\n" in output and "row capacity by +2" in output


@pytest.mark.parametrize(
    "point",
    [
        "7\n-2\n",
        "7, -2",
        "7 -2\n",
        "# c\ny -2\nx 7",
        "y,-2\r\nx, 7",
        "kind,name,value,dual\ncolumn,x,7,0\ncolumn,y,-2,0\nrow,x,1,1",
    ],
)
def test_a_point_is_projected(solve, point):
    Path("point").write_text(point)
    code, output, _ = solve("plan.lp --nearest-to point --solution out.csv")
    assert (code, output) == (0, "status: optimal\nobjective: 12.5\ndistance: 5\n")
    assert [solution()[name][0] for name in "xy"] == pytest.approx([4, 2])


@pytest.mark.parametrize(
    ("point", "cause"),
    [
        ("1 2 3", "has 3 values, but the model has 2 variables"),
        ("x 1\nz 2", "line 2: the model has no variable 'z'"),
        ("x 1\nx 2", "line 2: x already has a value"),
        ("1,5\n2", "line 1: '1,5' is not a number"),
        ("name,value\nx,1\ny,2", "line 1: expected a variable and a number"),
        ("x 1", "has no value for y"),
    ],
)
def test_a_bad_point_is_named(solve, point, cause):
    Path("point").write_text(point)
    code, _, complaint = solve("plan.lp --nearest-to point")
    assert code == 2 and cause in complaint


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("absent.mps", "absent.mps: No such file"),
        (".", "ssnproj: .: "),
        ("plan.lp --eps-rel=-1", "eps_rel must be"),
        ("plan.lp --infeasible why", "invalid choice"),
        ("plan.lp --algorithm semismooth --max-iter many", "invalid int"),
        ("plan.lp --infeasible nearest --movable hat", "has no row 'hat'"),
        ("plan.lp --movable order", "needs --infeasible nearest"),
        ("plan.lp --solution ./plan.lp", "would overwrite the problem"),
        ("plan.lp --solution absent/out.csv", "No such file"),
        ("saddle.lp", "the objective is not convex"),
        ("bowl.lp", "the objective is not concave"),
    ],
)
def test_a_mistake_is_named(solve, command, cause):
    Path("saddle.lp").write_text("min [ x * y ] / 2\nend")
    Path("bowl.lp").write_text("max [ x ^ 2 ] / 2\nend")
    code, _, complaint = solve(command)
    assert code == 2 and cause in complaint


def test_every_setting_is_a_flag(solve):
    output = solve("--help")[1]
    missing = [
        field.name for field in dataclasses.fields(Settings) if f"--{field.name}".replace("_", "-") not in output
    ]
    assert missing == ["callback"]
    assert solve("plan.lp --max-iter 0")[1].startswith("status: iteration_limit")
