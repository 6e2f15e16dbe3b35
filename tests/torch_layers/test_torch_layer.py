"""The PyTorch layer."""

import copy

import numpy as np
import pytest
from truth import marginals

from ssnproj import Box, Orthant, Polyhedron, project

torch = pytest.importorskip("torch")
Projection = pytest.importorskip("ssnproj.torch").Projection


def points(*shape):
    return torch.randn(*shape, dtype=torch.float64, generator=torch.Generator().manual_seed(0), requires_grad=True)


def test_gradcheck_on_a_degenerate_set():
    assert torch.autograd.gradcheck(Projection(marginals(3, 3), np.ones(6), Orthant()), points(2, 2, 9))


def test_gradcheck_in_c_and_a_shared_b():
    K = [Box(-1, 1), Polyhedron([[1, -1, 0, 0, 2]], [0.5])]
    layer = Projection(torch.ones(1, 5), torch.ones(1), K, weights=torch.arange(1, 6))
    b = torch.tensor([0.7], dtype=torch.float64, requires_grad=True)
    assert torch.autograd.gradcheck(layer, (points(3, 5), b))


@pytest.mark.parametrize("shape", [(4,), (1, 4), (0, 4), (2, 3, 4)])
def test_shape_and_type_are_kept(shape):
    layer, c = copy.deepcopy(Projection(np.ones((1, 4)), [1], Orthant())), points(*shape).float()
    x = layer(c)
    assert (x.shape, x.dtype) == (c.shape, c.dtype)
    for row, point in zip(x.detach().reshape(-1, 4), c.detach().reshape(-1, 4), strict=True):
        np.testing.assert_allclose(row, project(point.numpy(), np.ones((1, 4)), [1], Orthant()).x, atol=1e-6)


def test_an_infeasible_item_is_named():
    with pytest.raises(RuntimeError, match="item 1 ended as infeasible"):
        Projection(np.ones((1, 4)), [1], Orthant())(points(4), torch.tensor([[1.0], [-1.0]]))


def test_an_infinite_gradient_is_passed_on():
    c = points(2, 4)
    (Projection(np.ones((1, 4)), [1], Orthant())(c) * torch.tensor([[1.0], [np.inf]])).sum().backward()
    assert c.grad[0].isfinite().all() and c.grad[1].isnan().all()


@pytest.mark.parametrize("way", ["parametrization", "pruning", "functional call"])
def test_a_parameter_may_be_computed_from_others(way):
    """Each way leaves b = 0.5."""
    layer = Projection(np.ones((1, 2)), torch.nn.Parameter(torch.zeros(1).double()), Orthant())
    c, given = torch.ones(2).double(), {}
    layer(c)
    if way == "parametrization":
        torch.nn.utils.parametrize.register_parametrization(layer, "b", torch.nn.Sigmoid())
    elif way == "pruning":
        pytest.importorskip("torch.nn.utils.prune").identity(layer, "b")
        layer.b_orig.data += 0.5
    else:
        given = {"b": layer.b + 0.5}
    total = torch.func.functional_call(layer, given, (c,)).sum()
    total.backward()
    assert total.item() == pytest.approx(0.5)
    assert next(layer.parameters()).grad.item() == pytest.approx(0.25 if way == "parametrization" else 1)
