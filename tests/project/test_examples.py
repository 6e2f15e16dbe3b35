"""The scripts in `examples/` run, and show what they say they do."""

import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from ssnproj.bench.problems import synthetic_series

EXAMPLES = Path(__file__).parents[2] / "examples"

pytestmark = pytest.mark.long


@pytest.fixture
def run(tmp_path):
    """Runs an example in an empty folder, and gives its output, or its complaint if it is to fail."""

    def run(example, *arguments, fails=False):
        command = [sys.executable, str(EXAMPLES / f"{example}.py"), *arguments]
        environment = os.environ | {"SSNPROJ_DATA": ""}
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, env=environment)
        assert bool(done.returncode) == fails, done.stderr
        return done.stderr if fails else done.stdout

    return run


@pytest.fixture
def image():
    pytest.importorskip("matplotlib")
    return pytest.importorskip("PIL.Image")


def numbers(output, pattern):
    return [float(number) for number in re.findall(pattern, output)]


def test_the_group_lasso_finds_the_true_groups(run):
    assert "weight  40: groups [ 2 11 17]" in run("group_lasso")


def test_a_controller_under_a_deadline_loses_less_than_a_tenth(run):
    output = run("deadline", "--milliseconds", "inf", "--max-iter", "3")
    assert "infeasible" in output.splitlines()[0] and "iteration_limit" in output.splitlines()[1]
    assert numbers(output, r"costs: ([\d.]+)")[0] < 1.1


def test_demo(run):
    distances = numbers(run("demo"), r"distance ([\d.]+)")
    assert distances == pytest.approx([distances[0]] * 3, abs=1e-11)


def test_projected_gradient(run):
    in_data, in_fit = numbers(run("projected_gradient"), r"([\d.]+) in the")
    assert in_fit < in_data / 2


def test_batch(run):
    output = run("batch")
    assert output.count("infeasible") == 2 and "20 of 20 agree" in output


@pytest.mark.parametrize(("example", "needs"), [("derivatives", "numpy"), ("torch_layer", "torch")])
def test_learning(run, example, needs):
    pytest.importorskip(needs)
    losses = numbers(run(example), r"loss (\S+)")
    assert losses[-1] < losses[0] / 20


def test_the_safety_filter_learns_and_never_collides(run):
    pytest.importorskip("torch")
    output = run("safety_filter")
    losses, clearances = numbers(output, r"loss (\S+),"), numbers(output, r"clearance (\S+)")
    assert losses[-1] < losses[0] / 20 and min(clearances) >= 0


def test_mink(run):
    pytest.importorskip("mink")
    assert numbers(run("inverse_kinematics"), r"([\d.]+) mm")[0] < 0.1


def test_pyportfolioopt(run):
    pytest.importorskip("pypfopt")
    output = run("portfolio")
    volatility = numbers(output, r"volatility ([\d.]+)")
    assert numbers(output, r"return ([\d.]+)") == [0.09, 0.11, 0.13] and volatility == sorted(volatility)


def test_qpbenchmark(run):
    pytest.importorskip("qpbenchmark")
    assert "ssnproj at mid_accuracy: 9 of 9 solved" in run("run_qpbenchmark", "--settings", "mid_accuracy")


@pytest.mark.parametrize("example", ["optimal_transport", "battery_schedule", "occupation_measure"])
def test_an_example_generates_its_data_and_saves_a_plot(run, image, tmp_path, example):
    run(example)
    with image.open(tmp_path / f"{example}.png") as picture:
        assert np.asarray(picture).std() > 0


@pytest.mark.parametrize(
    ("example", "arguments", "size"),
    [
        ("optimal_transport", ["photo.jpg", "photo.jpg", "--side", "30"], "600 of 360,000 routes"),
        ("battery_schedule", ["hours.csv"], "for 120 variables"),
        ("occupation_measure", ["grid.csv"], "for 216 state-action pairs"),
    ],
)
def test_an_example_takes_the_users_files(run, image, tmp_path, example, arguments, size):
    rng = np.random.default_rng(0)
    image.fromarray(rng.integers(256, size=(20, 30, 3), dtype=np.uint8)).save(tmp_path / "photo.jpg")
    np.savetxt(tmp_path / "grid.csv", rng.integers(4, size=(6, 9)), fmt="%d", delimiter=";")
    np.savetxt(tmp_path / "hours.csv", synthetic_series(30), delimiter=",", header="load,solar,wind")
    assert size in run(example, *arguments, "--output", "plot.png")
    assert (tmp_path / "plot.png").exists()


@pytest.mark.usefixtures("image")
def test_an_example_names_what_is_wrong_with_a_file(run, tmp_path):
    (tmp_path / "hours.csv").write_text("load,solar,wind\n1,2,calm\n")
    assert "line 2: 'calm' is not a number" in run("battery_schedule", "hours.csv", fails=True)


@pytest.mark.usefixtures("image")
def test_the_controller_brings_the_masses_to_rest_as_its_peer_does(run, tmp_path):
    distances = numbers(run("closed_loop"), r"final distance ([\d.]+)")
    assert distances[0] < 0.1 and distances == pytest.approx([distances[0]] * len(distances), abs=1e-3)
    assert (tmp_path / "closed_loop.png").exists()
