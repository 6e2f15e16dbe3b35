import dataclasses
import pickle

import numpy as np
import pytest
import scipy.sparse as sp
from truth import DATA

import ssnproj
from ssnproj import Model

INF = np.inf
PLAN = Model(
    None,
    [-1, -2],
    [[1, 1], [0, 1], [1, 0]],
    [None, 12, None],
    [10, None, 20],
    lb=0,
    constant=5,
    maximize=True,
    row_names=["capacity", "order", "spare"],
    column_names=["x", "y"],
)


def bits(model):
    parts = [getattr(M, part).astype(float) for M in (model.P, model.A) for part in ("data", "indices", "indptr")]
    parts += [model.q, model.low, model.high, model.lb, model.ub, np.float64(model.constant)]
    return [part.tobytes() for part in parts], model.maximize, model.row_names, model.column_names


def awkward(seed):
    """With numbers of every size, limits of every kind, and empty rows and columns."""
    rng = np.random.default_rng(seed)
    m, n = rng.integers(0, 30), rng.integers(1, 10)

    def numbers(*shape):
        sizes = 10.0 ** rng.choice([-320, -30, -3, 0, 0, 0, 1, 18], shape)
        return rng.standard_normal(shape) * sizes * (rng.random(shape) < 0.7)

    def limits(size):
        low, high = np.sort(numbers(2, size), axis=0)
        kind = rng.integers(6, size=size)
        return np.where(kind < 2, -INF, low), np.select([kind == 2, kind % 3 == 0], [low, INF], high)

    P = np.triu(numbers(n, n))
    return Model(P + P.T, numbers(n), numbers(m, n), *limits(m), *limits(n), numbers(1)[0], seed % 2)


def test_what_is_written_reads_back_to_the_same_bits(tmp_path):
    named = dataclasses.replace(PLAN, row_names=["OBJ", "RHS", "*é"], column_names=["ENDATA", "a_very_long_name"])
    spaced = dataclasses.replace(PLAN, q=[1 / 3, -1e-300 / 3], column_names=["x 1", "$y"], ub=[-1, 0])
    for k, model in enumerate([named, spaced, *map(awkward, range(200)), *map(ssnproj.read, DATA.glob("mps/*"))]):
        model.write(path := tmp_path / ("model.mps.gz" if k % 2 else "model.mps"))
        assert bits(ssnproj.read(path)) == bits(model), k


@pytest.mark.parametrize(
    ("name", "change", "cause"),
    [
        ("a.mps", {"column_names": ["x 1", "a_very_long_name"]}, "the space in 'x 1'"),
        ("a.mps", {"column_names": ["x", "y\n"]}, "cannot hold the name"),
        ("a.mps", {"low": 15}, "cannot hold row capacity"),
        ("a.lp", {}, "only MPS"),
    ],
)
def test_what_mps_cannot_hold_is_refused(tmp_path, name, change, cause):
    with pytest.raises(ValueError, match=cause):
        dataclasses.replace(PLAN, **change).write(tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_a_model_is_frozen_and_pickles():
    q, A = np.ones(2), sp.csc_array(np.ones((1, 2)))
    model = Model(None, q, A, 1, 1)
    q[0] = A.data[0] = 2
    copy = pickle.loads(pickle.dumps(model))
    assert bits(copy) == bits(model) and model.q[0] == model.A[0, 0] == 1
    with pytest.raises(dataclasses.FrozenInstanceError):
        model.q = q
    with pytest.raises(ValueError, match="read-only"):
        copy.A.data[0] = 3


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"lb": [1, 2, 3]}, "lb has 3"), ({"row_names": ["a"]}, "row_names has 1"), ({"column_names": "xx"}, "'x' more")],
)
def test_arguments_are_checked(change, cause):
    with pytest.raises(ValueError, match=cause):
        dataclasses.replace(PLAN, **change)


def test_the_objective_has_the_sense_and_the_constant_and_solver_takes_the_arrays():
    m = dataclasses.replace(PLAN, low=None)
    assert m.solve().objective == pytest.approx(25)
    assert ssnproj.Solver(m.P, m.q, m.A, m.low, m.high, m.lb, m.ub).solve().x == pytest.approx([0, 10])


def test_messages_have_the_models_names():
    assert PLAN.solve().message == "no point within the bounds meets rows capacity, order"
    explained = PLAN.solve(infeasible="explain").message
    assert explained.startswith("no point meets rows capacity, order and the lower bound of x; without any one")
    with pytest.warns(UserWarning, match=r"row order by -2$") as caught:
        PLAN.solve(infeasible="nearest", movable=[False, True, False])
    assert [warning.filename for warning in caught] == [__file__]
    assert dataclasses.replace(PLAN, ub=[1, -1]).solve().message.endswith("the bounds of variable y")
    assert dataclasses.replace(PLAN, low=15).solve().message.endswith("the bounds of row capacity")


@pytest.mark.parametrize(
    ("name", "optimum"),
    [
        ("afiro.mps.gz", -464.75314286),
        ("boeing2.mps.gz", -315.01872802),
        ("forplan.mps.gz", -664.21896127),
        ("HS21.SIF", -99.96),
        ("DPKLO1.SIF", 0.37009622),
    ],
)
def test_published_optima(name, optimum):
    if not (DATA / "mps" / name).exists():
        pytest.skip("needs the data folder")
    assert ssnproj.read(DATA / "mps" / name).solve().objective == pytest.approx(optimum, rel=1e-8)
