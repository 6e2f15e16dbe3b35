"""`ssnproj.torch.transport_cost`, and its example."""

import re
import runpy
from pathlib import Path

import numpy as np
import ot
import pytest
from scipy.spatial.distance import cdist

import ssnproj
from ssnproj import Distances

torch = pytest.importorskip("torch")
from ssnproj.torch import transport_cost  # noqa: E402

KINDS = [{}, {"reg": 0.5}, {"mass": 0.6}, {"reg": 0.5, "mass": 0.6}, {"reg_m": 20}, {"reg": 0.5, "reg_m": 20}]


def clouds(batch, m, n, dimension=2, seed=0):
    rng = np.random.default_rng(seed)
    source, target = 0.2 + rng.random((*batch, m)), 0.2 + rng.random((*batch, n))
    arrays = rng.normal(size=(*batch, m, dimension)), rng.normal(size=(*batch, n, dimension))
    arrays += source / source.sum(-1, keepdims=True), target / target.sum(-1, keepdims=True)
    return [torch.tensor(array, requires_grad=True) for array in arrays]


@pytest.mark.parametrize("equal", [False, True])
@pytest.mark.parametrize("dimension", [1, 3])
def test_values_and_gradients_are_those_of_pot(dimension, equal):
    X, Y, source, target = inputs = clouds((12,), 64, 64, dimension)
    if equal:
        source, target, inputs = *torch.full((2, 12, 64), 1 / 64, dtype=torch.float64), inputs[:2]
    ours = transport_cost(Distances(X, Y), source, target, threads=3)
    theirs = torch.stack([ot.emd2(source[k], target[k], ot.dist(X[k], Y[k])) for k in range(12)])
    torch.testing.assert_close(ours, theirs, rtol=1e-12, atol=0)
    weights = torch.arange(12.0)
    for own, other in zip(
        *(torch.autograd.grad((weights * each).sum(), inputs) for each in (ours, theirs)), strict=True
    ):
        torch.testing.assert_close(own - own.mean(1, keepdim=True) if own.ndim == 2 else own, other)


@pytest.mark.parametrize("kind", KINDS, ids=str)
@pytest.mark.parametrize("form", ["table", "sqeuclidean", "euclidean", "cityblock"])
def test_against_transport_and_differences(form, kind):
    inputs = [*clouds((2,), 6, 5), torch.tensor(1.3, dtype=torch.float64, requires_grad=True)]

    def loss(X, Y, source, target, total):
        cost = torch.cdist(X, Y) if form == "table" else Distances(X, Y, form)
        source, target = (total * each / each.sum(-1, keepdim=True) for each in (source, target))
        return transport_cost(cost, source, target, **kind | ({"mass": 0.6 * total**2} if "mass" in kind else {}))

    X, Y, source, target = (each[1].detach().numpy() for each in inputs[:4])
    table = cdist(X, Y, "euclidean" if form == "table" else form)
    expected = ssnproj.transport(table, source, target, **{"reg": 0} | kind).objective
    assert loss(*inputs[:4], 1.0)[1].item() == pytest.approx(expected, rel=1e-9)
    assert torch.autograd.gradcheck(loss, inputs, fast_mode=True)


@pytest.mark.parametrize("kind", KINDS[:4], ids=str)
@pytest.mark.parametrize("dimension", [1, 2])
def test_a_zero_mass_pads_a_cloud(dimension, kind):
    X, Y, source, target = clouds((), 7, 9, dimension)
    pad = torch.nn.functional.pad
    padded = transport_cost(
        Distances(pad(X, (0, 0, 0, 3)), pad(Y, (0, 0, 2, 0))), pad(source, (0, 3)), pad(target, (2, 0)), **kind
    )
    plain = transport_cost(Distances(X, Y), source, target, **kind)
    torch.testing.assert_close(padded, plain)
    torch.testing.assert_close(*(torch.autograd.grad(each, (X, Y, source, target)) for each in (padded, plain)))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("reg", [0, 0.1])
def test_broadcasting_in_single_precision(reg):
    X, Y = clouds((3, 1), 10, 6)[0].float(), clouds((2,), 10, 6)[1].float()
    source, target = torch.full((10,), 0.1), torch.full((6,), 1 / 6)
    values = transport_cost(Distances(X, Y), source, target, reg)
    assert values.shape == (3, 2) and values.dtype == torch.float32
    torch.testing.assert_close(values[2, 1], transport_cost(torch.cdist(X[2, 0], Y[1]) ** 2, source, target, reg))
    assert transport_cost(Distances(X[:0], Y), source, target, reg).shape == (0, 2)


def test_items_too_large_for_the_compiled_loop():
    X, Y, source, target = clouds((2,), 30, 2500)
    values = transport_cost(Distances(X, Y), source, target)
    expected = ot.emd2(source[1], target[1], ot.dist(X[1], Y[1]))
    torch.testing.assert_close(*((each, torch.autograd.grad(each, X)) for each in (values[1], expected)))


def test_transforms_of_torch_func():
    X, Y, source, target = clouds((4,), 6, 5)
    (expected,) = torch.autograd.grad(transport_cost(Distances(X, Y[0]), source, target).sum(), X)
    gradient = torch.func.grad(lambda X, a, b: transport_cost(Distances(X, Y[0].detach()), a, b))
    torch.testing.assert_close(torch.func.vmap(gradient)(X, source, target), expected)


def test_second_derivatives_are_refused():
    X, Y, source, target = clouds((), 6, 5)
    (gradient,) = torch.autograd.grad(transport_cost(Distances(X, Y), source, target, 1), X, create_graph=True)
    with pytest.raises(Exception, match="no second derivatives"):
        gradient.sum().backward()


def test_coinciding_points_do_not_pull():
    X, _, source, _ = clouds((), 6, 5)
    transport_cost(Distances(X, X.detach(), "euclidean"), source, source).backward()
    assert not X.grad.any()


def test_nan_stays_in_its_item_and_infinity_forbids():
    cost = torch.tensor([[[1, torch.inf], [0, 2]], [[1, torch.nan], [0, 2]]], requires_grad=True)
    values = transport_cost(cost, [1, 1], [1, 1])
    values.sum().backward()
    assert values[0] == 3 and values[1].isnan() and cost.grad[0].equal(torch.eye(2)) and cost.grad[1].isnan().all()
    with pytest.raises(RuntimeError, match="item 1: the status is infeasible"):
        transport_cost(cost[0], [[1, 1], [2, 0]], [1, 1])


def test_transport_takes_distances_of_tensors():
    X, Y, source, target = clouds((), 6, 5)
    result = ssnproj.transport(Distances(X, Y), source.detach(), target.detach(), 0)
    assert result.objective == pytest.approx(transport_cost(Distances(X, Y), source, target).item())


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"source": [[1, 1], [1, -1]]}, r"item 1: source\[1\] is -1"),
        ({"target": [1, 2]}, "the totals must be equal"),
        ({"target": [1, 1, 0]}, "the last dimension must be 2"),
        ({"source": np.ones((3, 2)), "target": np.ones((2, 2))}, r"do not broadcast: source \(3,\), target \(2,\)"),
        ({"cost": np.ones(2)}, "must be a matrix"),
        ({"mass": 3}, "more than can be moved"),
        ({"mass": 1, "reg_m": 1}, "exclude each other"),
        ({"reg": -1}, "reg must be a finite number"),
        ({"thread": 1}, "unknown setting"),
    ],
)
def test_errors(arguments, words):
    with pytest.raises(ValueError, match=words):
        transport_cost(**{"cost": torch.eye(2), "source": [1, 1], "target": [1, 1]} | arguments)


def test_the_example_fits_its_cloud(tmp_path, monkeypatch, capsys):
    pytest.importorskip("matplotlib")
    script = Path(__file__).parents[2] / "examples" / "fit_point_cloud.py"
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.argv", [script.name])
    runpy.run_path(str(script), run_name="__main__")
    output = capsys.readouterr().out
    losses = [float(loss) for loss in re.findall(r"loss (\S+)", output)]
    assert losses[-1] < losses[0] / 20 and (tmp_path / "fit_point_cloud.png").stat().st_size > 10_000
