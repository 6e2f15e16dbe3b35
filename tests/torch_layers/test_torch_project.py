"""`ssnproj.torch.project`, and how it and the layer behave among PyTorch's tools."""

import pickle

import numpy as np
import pytest
import scipy.sparse as sp
from truth import marginals

import ssnproj
from ssnproj import Box, GeneralizedBox, Orthant, Polyhedron, Simplex

torch = pytest.importorskip("torch")
project, Projection = pytest.importorskip("ssnproj.torch").project, ssnproj.torch.Projection
gradcheck, gradgradcheck, close = torch.autograd.gradcheck, torch.autograd.gradgradcheck, torch.testing.assert_close


@pytest.fixture(autouse=True)
def seed():
    torch.manual_seed(0)


@pytest.fixture(params=["compiled", "general"])
def path(request, monkeypatch):
    if request.param == "general":
        monkeypatch.setattr("ssnproj.batch.problems.Matrices.for_kernel", lambda *_: None)


def normal(*shape):
    return torch.randn(*shape, dtype=torch.float64)


def everything(c, A, b, G, g, B, high, penalty, lower, upper, distance):
    K = [Polyhedron(G, g), GeneralizedBox(B, -high, high, penalty), Box(lower, upper)]
    return project(c, A, b, K, **{"weights" if distance.ndim == 1 else "metric": distance})


def data(distance):
    root = normal(2, 5, 5)
    tensors = [
        *(2 * normal(2, 5), normal(1, 5), 0.1 * normal(2, 1), normal(2, 4, 5), -0.2 - normal(4).abs()),
        *(normal(2, 5), torch.tensor(0.1), torch.tensor([0.05, 5]), torch.tensor(-0.5), 0.3 + normal(2, 5).abs()),
        1 + normal(5).abs() if distance == "weights" else root @ root.mT / 5 + torch.eye(5),
    ]
    return [tensor.double().requires_grad_() for tensor in tensors]


@pytest.mark.parametrize("distance", ["weights", "metric"])
def test_gradcheck_in_everything(distance):
    inputs = data(distance)
    assert gradcheck(everything, inputs, check_forward_ad=True)
    assert all(gradient.any() for gradient in torch.autograd.grad(everything(*inputs).square().sum(), inputs[:5]))


@pytest.mark.parametrize("distance", ["weights", "metric"])
def test_first_and_second_derivatives(distance, path):
    inputs = data(distance)
    assert gradcheck(everything, inputs, fast_mode=True, check_forward_ad=True)
    assert gradgradcheck(everything, inputs, fast_mode=True, check_fwd_over_rev=True)


def test_a_simplex_and_a_weight_of_zero(path):
    def function(c, total):
        return project(c, K=Simplex(total, [3, 2]), weights=[1, 2, 0, 1, 1])

    assert gradcheck(function, (normal(2, 5).requires_grad_(), (1 + normal(2, 2).abs()).requires_grad_()))


@pytest.mark.parametrize("n", [4, 100])
def test_separable_sets(n):
    def slab(c, row, limit, upper, weights):
        return project(c, K=[GeneralizedBox(row, -limit, limit), Box(-0.5, upper)], weights=weights)

    inputs = normal(6, n), normal(6, 1, n), normal(6, 1).abs() * n**0.5, normal(n).abs(), 1 + normal(n).abs()
    inputs = [tensor.requires_grad_() for tensor in inputs]
    assert gradcheck(slab, inputs, fast_mode=True, check_forward_ad=True)
    assert gradgradcheck(slab, inputs, fast_mode=True)
    at_vertices = (50 * normal(3, n)).requires_grad_()
    assert gradcheck(lambda c: project(c, K=[Simplex(2), Box(0, 1)]), at_vertices, fast_mode=True)


def test_degenerate_points(path):
    G = normal(9, 3).abs()
    G[1], G[2] = G[0], 2 * G[0]
    assert gradcheck(lambda c: project(c, K=Polyhedron(G, 0)), (normal(4, 3) - 1).requires_grad_(), fast_mode=True)
    c = (3 * normal(3, 9)).requires_grad_()
    assert gradcheck(lambda c: project(c, marginals(3, 3), np.ones(6), Orthant()), c, fast_mode=True)


def test_functional_derivatives_agree_with_the_closed_form():
    c, a, v, F = normal(4), normal(4), normal(4), torch.autograd.functional

    def ours(a):
        return project(c, a, 1.0).pow(3).sum()

    def exact(a):
        return (c + a * (1 - a @ c) / (a @ a)).pow(3).sum()

    for transform in (F.jvp, F.hvp):
        close(transform(ours, a, v), transform(exact, a, v))
    close(F.hessian(ours, a), F.hessian(exact, a))
    for transform in (torch.func.grad, torch.func.jacfwd, torch.func.hessian):
        close(transform(ours)(a), transform(exact)(a))
    with pytest.raises(RuntimeError, match="forward derivative of a forward"):
        torch.func.jacfwd(torch.func.jacfwd(ours))(a)


def test_vmap():
    c, G = normal(3, 4).requires_grad_(), normal(5, 3, 4).requires_grad_()

    def loss(c, G):
        return project(c, K=[Polyhedron(G, -0.1), Simplex(0.01)]).square().sum()

    each = torch.vmap(torch.func.grad(loss, (0, 1)), (0, 1))(c, G)
    expected = torch.autograd.grad(loss(c, G.movedim(1, 0)), (c, G))
    close(each, (expected[0], expected[1].movedim(1, 0)))


@pytest.mark.parametrize("shape", [(4,), (3, 4)])
def test_compile_and_changes_in_place(shape):
    layer, c = Projection(np.ones((1, 4)), [1], Orthant()), normal(*shape).requires_grad_()

    def loss(c):
        x = layer(2 * c)
        x += 1
        return x.square().sum()

    close(torch.autograd.grad(torch.compile(loss, backend="aot_eager")(c), c), torch.autograd.grad(loss(c), c))
    assert gradcheck(loss, c)


@pytest.mark.skipif(torch.__version__ < "2.2", reason="no autocast to half precision on the CPU")
def test_an_overflow_under_autocast_is_nan():
    linear, features = torch.nn.Linear(2, 4), torch.tensor([[1.0, 1.0], [1e9, 1e9]])
    with torch.autocast("cpu", torch.float16):
        x = Projection(K=Simplex())(linear(features))
    assert x.dtype == torch.float16 and x[0].isfinite().all() and x[1].isnan().all()
    x.sum().backward()
    assert linear.bias.grad.isnan().all()


@pytest.mark.filterwarnings("ignore:Sparse")
def test_a_large_sparse_matrix_stays_sparse():
    n = 100_000  # Dense, A would take 40 GB.
    places, values = torch.stack([torch.arange(n) // 2, torch.arange(n)]), (1 + normal(n).abs()).requires_grad_()
    c, A = normal(n).requires_grad_(), torch.sparse_coo_tensor(places, values)
    a, pairs = values.view(-1, 2), c.view(-1, 2)
    exact = (pairs + a * (1 - (a * pairs).sum(1, True)) / a.square().sum(1, True)).view(-1)
    x = project(c, A, torch.ones(n // 2))
    close(torch.autograd.grad(x.pow(3).sum(), (c, values)), torch.autograd.grad(exact.pow(3).sum(), (c, values)))
    close(Projection(A.detach().to_sparse_csr(), np.ones(n // 2))(c), exact)


def test_a_scipy_matrix():
    K = Polyhedron(sp.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(4, 5)), 0)
    assert gradcheck(lambda c: project(c, K=K), normal(2, 5).requires_grad_())


def test_a_metric_is_learned_from_the_identity():
    metric, c = torch.nn.Parameter(torch.eye(3).double()), normal(4, 3)
    gradients = [
        torch.autograd.grad(x.square().sum(), metric)
        for x in (Projection(K=Simplex(), metric=metric)(c), project(c, K=Simplex(), metric=metric))
    ]
    close(*gradients)


def test_a_large_single_item_starts_from_the_last():
    steps, c = [], normal(400)
    layer = Projection(marginals(20, 20), np.ones(40), Orthant(), callback=steps.append)
    first, cold = layer(c), len(steps)
    close(layer(c), first)
    assert len(steps) - cold < cold / 2


def test_parameters_of_a_layer_are_learned_and_stored():
    A, g, c = torch.nn.Parameter(normal(1, 3)), torch.nn.Parameter(normal(1)), normal(8, 3)
    layer = Projection(A, [1], Polyhedron([[1, 0, 0]], g))
    assert list(layer.state_dict()) == ["K0_g", "A"]
    layer(c).square().sum().backward()
    assert A.grad.any() and g.grad.any()
    torch.optim.SGD(layer.parameters(), 0.01).step()
    close(pickle.loads(pickle.dumps(layer))(c), project(c, A, [1], Polyhedron([[1, 0, 0]], g)))
    with pytest.raises(ValueError, match="A requires a gradient"):
        Projection(2 * A, [1])
