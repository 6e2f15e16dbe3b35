"""A child that is forked while another thread is at work neither waits for that thread nor uses what it half made."""

import multiprocessing
import os
import threading

import numpy as np
import pytest

import ssnproj
from ssnproj.bench import problems
from ssnproj.linalg import kkt
from ssnproj.linalg.normal_equations import NormalEquations

pytestmark = [
    pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork"),
    pytest.mark.filterwarnings("ignore:.*fork"),
]


class Pause:
    """Holds up the first thread that calls it."""

    def __init__(self):
        self.is_reached, self.may_go = threading.Event(), threading.Event()

    def __call__(self, *arguments):
        if not self.is_reached.is_set():
            self.is_reached.set()
            self.may_go.wait()

    def before(self, function):
        return lambda *arguments: (self(), function(*arguments))[1]


def assert_child_finds(expected, work, pause):
    thread = threading.Thread(target=work)
    child = multiprocessing.get_context("fork").Process(
        target=lambda: np.testing.assert_allclose(work(), expected, atol=1e-8)
    )
    thread.start()
    try:
        assert pause.is_reached.wait(30)
        child.start()
        child.join(30)
        code = child.exitcode
        child.kill()
        assert code == 0
    finally:
        pause.may_go.set()
        thread.join()


def test_during_a_solve():
    pause = Pause()
    projector = ssnproj.Projector([[1, 1]], [1], callback=pause)
    assert_child_finds([2, -1], lambda: projector.project([3, 0]).x, pause)
    pause = Pause()
    solver = ssnproj.Solver(np.eye(2), [-3, 0], [[1, 1]], 1, 1, callback=pause)
    assert_child_finds([2, -1], lambda: solver.solve().x, pause)


def test_during_a_derivative_that_shares_its_factors(monkeypatch):
    c, *region = problems.battery(None, 200, "tight").native()
    expected, result, pause = ssnproj.project(c, *region).jvp(c), ssnproj.project(c, *region), Pause()
    monkeypatch.setattr(NormalEquations, "factor", pause.before(NormalEquations.factor))
    assert_child_finds(expected, lambda: result.jvp(c), pause)


def test_during_an_analysis_that_is_cached(monkeypatch):
    result, pause = ssnproj.project([3, 0], [[1, 1]], [1], metric=[[2, 1], [1, 2]]), Pause()
    monkeypatch.setattr(kkt, "DenseKkt", pause.before(kkt.DenseKkt))
    assert_child_finds([0.5, -0.5], lambda: result.jvp([1, 0]), pause)
