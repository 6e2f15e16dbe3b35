"""What a training run meets: bad items, rounded data, checkpoints, vectorised Jacobians and attempts to export."""

import copy
import inspect
import pickle
import subprocess
import sys
import warnings

import numpy as np
import pytest
from truth import marginals

from ssnproj import Box, Distances, Orthant, Polyhedron, Projector, Simplex, project_batch

torch = pytest.importorskip("torch")
layers = pytest.importorskip("ssnproj.torch")
close = torch.testing.assert_close


def normal(*shape, seed=0):
    return torch.randn(*shape, dtype=torch.float64, generator=torch.Generator().manual_seed(seed))


def with_gradients(function, *tensors):
    """Under a loss whose own gradient is NaN wherever the output is."""
    leaves = [tensor.clone().requires_grad_() for tensor in tensors]
    output = function(*leaves)
    return output.detach(), torch.autograd.grad(output.square().nansum(), leaves)


@pytest.mark.parametrize("n", [4, 150])
@pytest.mark.parametrize("is_mapped", [False, True])
def test_failed_items_are_nan_and_the_rest_train_as_without_them(n, is_mapped):
    def layer(c, b, A, weights, upper):
        def project(c, b):
            return layers.project(c, A, b, Box(0, upper), weights=weights, on_failure="nan")

        return (torch.vmap(project) if is_mapped else project)(c, b)

    A = 1 + normal(2, n).abs()
    c, b, good = normal(4, n, seed=1), torch.tensor([[0.3], [-1], [0.6], [9]]) * A.sum(1), [0, 2]
    shared = A, 1 + normal(n, seed=2).abs(), torch.ones(n).double()
    x, gradients = with_gradients(layer, c, b, *shared)
    alone, expected = with_gradients(layer, c[good], b[good], *shared)
    assert x[1::2].isnan().all() and not gradients[0][1::2].any() and not gradients[1][1::2].any()
    close([x[good], gradients[0][good], gradients[1][good], *gradients[2:]], [alone, *expected])


@pytest.mark.parametrize("failure", [{"weights": 0}, {"max_iter": 0}])
def test_other_failures_are_nan_too(failure):
    def layer(q, G):
        return layers.project(torch.zeros(2), K=Polyhedron(G, 1), linear=q, on_failure="nan", **failure)

    x, gradients = with_gradients(layer, torch.tensor([1.0, 0]), torch.tensor([[1.0, 1], [1, 2]]))
    assert x.isnan().all() and not any(gradient.any() for gradient in gradients)


def test_the_exception_has_every_failed_item():
    layer = layers.Projection(np.ones((1, 3)), [1], Orthant())
    b = torch.tensor([[1.0, -1], [-2, torch.nan]])[..., None]
    with pytest.raises(RuntimeError, match=r"item \(0, 1\) ended as infeasible.*item \(1, 0\)") as caught:
        layer(torch.zeros(3), b)
    assert pickle.loads(pickle.dumps(caught.value)).failures == {(0, 1): "infeasible", (1, 0): "infeasible"}
    lenient = pickle.loads(pickle.dumps(layers.Projection(np.ones((1, 3)), [1], Orthant(), on_failure="nan")))
    assert lenient(torch.zeros(3), b).isnan().all(-1).tolist() == [[False, True], [True, True]]
    with pytest.raises(ValueError, match="on_failure must be"):
        layers.Projection(K=Orthant(), on_failure="skip")


@pytest.mark.parametrize("reg", [0, 0.5])
def test_failed_items_of_transport(reg):
    cost, half = normal(4, 2, 2), torch.full((2,), 0.5).double()
    cost[1::2, 0] = torch.inf
    with pytest.raises(RuntimeError) as caught:
        layers.transport_cost(cost, half, half, reg)
    assert caught.value.failures == {(1,): "infeasible", (3,): "infeasible"}

    def loss(cost, source):
        return layers.transport_cost(cost, source, half, reg, on_failure="nan")

    value, (plans, potentials) = with_gradients(loss, cost, half)
    alone, expected = with_gradients(loss, cost[::2], half)
    assert value[1::2].isnan().all() and not plans[1::2].any()
    close([value[::2], plans[::2], potentials], [alone, *expected])


@pytest.mark.parametrize("way", ["layer", "project_batch", "map"])
def test_a_batch_warns_once(way):
    A, c, b = marginals(4, 4), normal(40, 16), normal(40, 2, 4, seed=1).float().softmax(-1).flatten(1)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        if way == "map":
            Projector(A, b[0], Orthant(), threads=2).map(c.numpy(), b=b.numpy())
        else:
            (layers.project if way == "layer" else project_batch)(c, A, b, Orthant(), threads=2)
    assert len(caught) == 1 and "infeasible by rounding" in str(caught[0].message)


@pytest.mark.parametrize("dtype", [torch.bfloat16, torch.float16, torch.float32])
@pytest.mark.parametrize("reg", [0, 0.5])
@pytest.mark.filterwarnings("error")
def test_masses_need_agree_only_to_their_own_precision(dtype, reg):
    cost, source, target = normal(9, 7), normal(6, 9, seed=1).softmax(-1).to(dtype), torch.full((7,), 1 / 7)
    exact = [masses.double() / masses.double().sum(-1, keepdim=True) for masses in (source, target)]
    expected = layers.transport_cost(cost, *exact, reg)
    for options in {}, {"mass": 1}:
        found = layers.transport_cost(cost, source, target, reg, **options)
        close(found, expected, rtol=0, atol=10 * torch.finfo(dtype).eps)
    with pytest.raises(ValueError, match="totals must be equal"):
        layers.transport_cost(cost, source, 1.02 * target, reg)


def capped_model():
    model = torch.nn.Module()
    model.register_buffer("cap", torch.full((3, 1), 0.25))
    model.head = torch.nn.Sequential(layers.Projection(K=Box(0, model.cap)))
    return model


@pytest.mark.parametrize("assign", [False, True])
@pytest.mark.parametrize(
    "change", [lambda m: m, torch.nn.Module.double, copy.deepcopy, lambda m: pickle.loads(pickle.dumps(m))]
)
def test_a_layer_follows_a_buffer(change, assign):
    model = change(capped_model())
    assert model.head(torch.ones(3)).tolist() == [0.25] * 3
    model.load_state_dict({"cap": torch.full((3, 1), 0.75)}, assign=assign)
    assert model.head(torch.ones(3)).tolist() == [0.75] * 3


def test_a_plain_tensor_is_copied():
    cap = torch.full((3,), 0.25)
    layer = layers.Projection(K=Box(0, cap))
    cap += 1
    assert layer(torch.ones(3)).tolist() == [0.25] * 3 and not layer.state_dict()


@pytest.mark.skipif(not hasattr(torch.nn, "Buffer"), reason="needs PyTorch 2.5")
def test_a_layer_takes_a_buffer_of_its_own():
    layer = layers.Projection(K=Box(0, torch.nn.Buffer(torch.zeros(2))))
    layer.load_state_dict({"K0_upper": torch.full((2,), 0.5)})
    assert layer(torch.ones(2)).tolist() == [0.5] * 2


def projected(c, G, metric):
    return layers.project(c, K=[Simplex(), Polyhedron(G, 0.1)], metric=metric)


DATA = normal(2, 4), normal(1, 4, seed=3), torch.eye(4).double() + 0.2


@pytest.mark.parametrize("strategy", ["reverse-mode", "forward-mode"])
def test_vectorised_jacobians(strategy):
    jacobian = torch.autograd.functional.jacobian
    close(jacobian(projected, DATA, vectorize=True, strategy=strategy), jacobian(projected, DATA))


def test_batched_gradients_of_every_order():
    def loss(*data):
        return projected(*data).sin().sum()

    leaves = [tensor.clone().requires_grad_() for tensor in DATA]
    assert torch.autograd.gradcheck(projected, leaves, check_batched_grad=True)
    hessian = torch.autograd.functional.hessian
    close(hessian(loss, DATA, vectorize=True), hessian(loss, DATA))
    jacobian = torch.autograd.functional.jacobian
    sizes = [jacobian(projected, tuple(leaves), True, vectorize=flag)[0].square().sum() for flag in (True, False)]
    close(*(torch.autograd.grad(size, leaves[1:]) for size in sizes))


def test_the_vectorised_jacobian_of_transport():
    def loss(X, source):
        return layers.transport_cost(Distances(X, normal(3, 2, seed=1)), source, [0.2, 0.3, 0.5])

    data = normal(2, 4, 2), torch.full((4,), 0.25).double()
    close(*(torch.autograd.functional.jacobian(loss, data, vectorize=flag) for flag in (True, False)))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("way", ["export", "trace", "script", "fx", "make_fx"])
def test_export_says_that_it_cannot_work(way):
    from torch.fx.experimental.proxy_tensor import make_fx

    model, c = torch.nn.Sequential(torch.nn.Linear(3, 3), layers.Projection(K=Simplex())), torch.ones(3)
    if way == "export" and "strict" not in inspect.signature(torch.export.export).parameters:
        pytest.skip("this PyTorch exports only through its compiler, which gives a message of its own")
    ways = {
        "export": lambda: torch.export.export(model, (c,), strict=False),
        "trace": lambda: torch.jit.trace(model, c),
        "script": lambda: torch.jit.script(model),
        "fx": lambda: torch.fx.symbolic_trace(model),
        "make_fx": lambda: make_fx(model)(c),
    }
    with pytest.raises(RuntimeError, match="cannot be exported"):
        ways[way]()


def test_the_layers_are_imported_on_first_use():
    code = "import sys, ssnproj; assert 'torch' not in sys.modules; ssnproj.torch.transport_cost"
    subprocess.run([sys.executable, "-c", code], check=True)
