import os
import subprocess
import sys
from pathlib import Path

import pytest

from ssnproj.bench import overheads, results
from ssnproj.bench.cli import main

pytest.importorskip("matplotlib")
pytest.importorskip("tqdm")


def bench(folder: Path, *arguments: str) -> subprocess.CompletedProcess[str]:
    command = [sys.executable, "-m", "ssnproj.bench", "--output", str(folder), *arguments]
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | {"SSNPROJ_DATA": ""})


@pytest.mark.long
def test_a_run_writes_tables_and_pictures_and_resumes(tmp_path: Path) -> None:
    chosen = ("--match", "battery-mild*", "--time-limit", "60", "--solvers")
    assert bench(tmp_path, *chosen, "clarabel").returncode == 0
    first = results.load(tmp_path / "results.csv")

    resumed = bench(tmp_path, *chosen, "clarabel,ssnproj,ssnproj-plain")
    records = results.load(tmp_path / "results.csv")
    assert "clarabel" not in resumed.stderr and "1 of 1" in resumed.stdout
    assert records[:1] == first and [record.status for record in records] == 3 * ["solved"]
    assert {path.name for path in tmp_path.iterdir()} == {
        "results.csv",
        "report.md",
        "profile.png",
        "lead-quick.png",
        "convergence-quick.png",
    }


@pytest.mark.long
def test_a_longer_time_limit_retries_what_ran_out_of_time(tmp_path: Path) -> None:
    for limit, status in [("1e-6", "time_limit"), ("60", "solved")]:
        bench(tmp_path, "mixtures", "--match", "*-200-0.08", "--solvers", "clarabel", "--time-limit", limit)
        assert [record.status for record in results.load(tmp_path / "results.csv")] == [status]


@pytest.mark.long
def test_a_brief_run_of_a_sequence_times_its_steps(tmp_path: Path) -> None:
    chosen = ("sequences-dense", "--match", "moving*", "--solvers", "ssnproj,osqp", "--brief")
    assert "Worst step" in bench(tmp_path, *chosen).stdout
    for record in results.load(tmp_path / "results.csv"):
        assert record.status == "solved" and 0 < record.seconds <= record.worst_seconds


@pytest.mark.long
def test_results_under_other_conditions_are_not_mixed(tmp_path: Path) -> None:
    sample = Path(__file__).with_name("results_format_1.csv").read_text()
    (tmp_path / "results.csv").write_text(sample)
    refused = bench(tmp_path, "--accuracy", "1e-6")
    assert refused.returncode == 1 and "choose another --output" in refused.stderr
    assert main(["--report", "--output", str(tmp_path)]) == 0
    assert "## sample" in (tmp_path / "report.md").read_text()
    assert (tmp_path / "results.csv").read_text() == sample


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["netlib"], "give one with --data or SSNPROJ_DATA"),
        (["battery", "--data", "."], "has no opsd/de_hourly.csv"),
        (["netlab"], "unknown suite 'netlab'"),
        (["--solvers", "piqq"], "unknown solver 'piqq'"),
        (["--match", "none"], "nothing to run"),
        (["--threads", "0"], "--threads must be positive"),
        (["--report"], "No such file"),
    ],
)
def test_a_mistake_is_named(arguments, cause, tmp_path, monkeypatch, capsys) -> None:
    monkeypatch.delenv("SSNPROJ_DATA", raising=False)
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit) as stop:
        sys.exit(main(arguments))
    assert stop.value.code and cause in capsys.readouterr().err


@pytest.mark.long
def test_overheads_are_measured() -> None:
    rows = overheads.report(side=10, hours=48, states=10, points=10).splitlines()[2:]
    ratios = [float(row.split("|")[-2]) for row in rows]
    assert len(ratios) == 6 and min(ratios[:5]) > 0
