import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from ssnproj.bench.problems import synthetic_series

EXAMPLES = Path(__file__).parents[2] / "examples"
Image = pytest.importorskip("PIL.Image")
pytest.importorskip("matplotlib")


def run(folder: Path, example: str, *arguments: str) -> subprocess.CompletedProcess[str]:
    command = [sys.executable, str(EXAMPLES / f"{example}.py"), *arguments]
    environment = os.environ | {"SSNPROJ_DATA": ""}
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, env=environment)


@pytest.mark.parametrize("example", ["optimal_transport", "battery_schedule", "occupation_measure"])
def test_an_example_generates_its_data_and_saves_a_plot(tmp_path: Path, example: str) -> None:
    done = run(tmp_path, example)
    assert done.returncode == 0, done.stderr
    with Image.open(tmp_path / f"{example}.png") as picture:
        assert np.asarray(picture).std() > 0


@pytest.mark.parametrize(
    ("example", "arguments", "size"),
    [
        ("optimal_transport", ["photo.jpg", "photo.jpg", "--side", "30"], "600 of 360,000 routes"),
        ("battery_schedule", ["hours.csv"], "for 120 variables"),
        ("occupation_measure", ["grid.csv"], "for 216 state-action pairs"),
    ],
)
def test_an_example_takes_the_users_files(tmp_path: Path, example: str, arguments: list[str], size: str) -> None:
    rng = np.random.default_rng(0)
    Image.fromarray(rng.integers(256, size=(20, 30, 3), dtype=np.uint8)).save(tmp_path / "photo.jpg")
    np.savetxt(tmp_path / "grid.csv", rng.integers(4, size=(6, 9)), fmt="%d", delimiter=";")
    np.savetxt(tmp_path / "hours.csv", synthetic_series(30), delimiter=",", header="load,solar,wind")
    done = run(tmp_path, example, *arguments, "--output", "plot.png")
    assert size in done.stdout, done.stderr
    assert (tmp_path / "plot.png").exists()


def test_an_example_names_what_is_wrong_with_a_file(tmp_path: Path) -> None:
    (tmp_path / "hours.csv").write_text("load,solar,wind\n1,2,calm\n")
    assert "line 2: 'calm' is not a number" in run(tmp_path, "battery_schedule", "hours.csv").stderr


def test_qpbenchmark_runs_ssnproj(tmp_path: Path) -> None:
    pytest.importorskip("qpbenchmark")
    done = run(tmp_path, "run_qpbenchmark", "--settings", "mid_accuracy")
    assert "ssnproj at mid_accuracy: 9 of 9 solved" in done.stdout, done.stderr
