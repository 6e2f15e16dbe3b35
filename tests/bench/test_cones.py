"""The benchmark's models with cones, and its check of their answers."""

import gzip

import cvxpy as cp
import numpy as np
import pytest
from scipy.io import savemat

from ssnproj.bench import cones
from ssnproj.bench.accuracy import onto_cones
from ssnproj.bench.solvers import SOLVERS
from ssnproj.bench.trials import Conditions


def verdict(name, instance):
    trial = SOLVERS[name].prepare(instance, Conditions(1e-9, 1, 60))
    return trial.check(trial.call())


@pytest.mark.parametrize("family", cones.ONE_CONE + cones.MANY_CONES)
def test_we_pass_the_check_at_the_value_of_clarabel(family):
    instance = cones.instance(family, 50)
    ours, problem = verdict("ssnproj", instance), instance.data.problem
    assert ours.claimed and ours.error <= 1e-9
    assert problem.solve("SSNPROJ") == pytest.approx(problem.solve("CLARABEL"), rel=1e-5)


@pytest.mark.parametrize("peer", ["clarabel", "qoco", "ecos"])
def test_the_answer_of_a_peer_is_read_in_its_own_form(peer):
    pytest.importorskip(peer)
    assert verdict(peer, cones.instance(cones.least_fuel, 20)).error <= 1e-7
    assert verdict(peer, cones.instance(cones.trust_region, 10)).error <= 1e-7


def test_the_projection_onto_cones():
    """Two signs, and cones with a point inside, in the polar, beyond the side, and with no tail."""
    v = np.array([-1.0, 2, 6, 3, 4, -6, 3, 4, 1, 3, 4, -2])
    assert onto_cones(v, [3, 3, 3, 1]) == pytest.approx([0, 2, 6, 3, 4, 0, 0, 0, 3, 1.8, 2.4, 0])


@pytest.mark.parametrize("key", ["A", "At"])
def test_the_form_of_sedumi_is_read(tmp_path, key):
    """One sign, and cones of three and two entries whose tails are (3, 4) and -2."""
    A = np.eye(6)[[0, 2, 3, 5]]
    arrays = {key: A if key == "A" else A.T, "b": [1, 3, 4, -2], "c": [1, 1, 0, 0, 2, 0], "K": {"l": 1, "q": [3, 2]}}
    with gzip.open(path := tmp_path / "small.mat.gz", "wb") as file:
        savemat(plain := tmp_path / "plain.mat", arrays)
        file.write(plain.read_bytes())
    instance = cones.dimacs(path)
    assert instance.name == "small" and instance.data.problem.solve(cp.CLARABEL) == pytest.approx(10)
