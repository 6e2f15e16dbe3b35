"""`LayerSolver`, in the real cvxpylayers."""

import cvxpy as cp
import numpy as np
import pytest

torch = pytest.importorskip("torch")
CvxpyLayer = pytest.importorskip("cvxpylayers.torch").CvxpyLayer
LayerSolver = pytest.importorskip("cvxpy_ssnproj.layers").LayerSolver

OBJECTIVES = {
    "squares": lambda x, c, w: cp.sum_squares(x - c) + w * cp.sum_squares(x),
    "lasso": lambda x, c, w: cp.sum_squares(x - c) + w * cp.norm1(x),
    "linear": lambda x, c, w: c @ x + w * cp.sum(x),
    "norm": lambda x, c, w: cp.norm(x - c + w),
    "norm beside a cost": lambda x, c, w: cp.norm(x - c) + w * x[0],
    "several norms": lambda x, c, w: cp.norm(x - c) + w * cp.norm(x[:2] - 1) + cp.sum(cp.inv_pos(x + 2)),
    "squared norm": lambda x, c, w: cp.norm(x - c) ** 2 + w * cp.sum(x),
}


def layer_of(problem, parameters, variables):
    return CvxpyLayer(problem, parameters, variables, solver=LayerSolver(problem))


@pytest.mark.parametrize("batch", [(), (2,)])
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_values_and_gradients_of_variables_and_duals(objective, batch):
    x, c, w, G, h = cp.Variable(3), cp.Parameter(3), cp.Parameter(nonneg=True), cp.Parameter((2, 3)), cp.Parameter(2)
    constraints = [G @ x <= h, cp.sum(x) == 1, x >= -1]
    problem = cp.Problem(cp.Minimize(OBJECTIVES[objective](x, c, w)), constraints)
    layer = layer_of(problem, [c, w, G, h], [x, constraints[0].dual_variables[0]])
    rng = np.random.default_rng(1)
    values = [3 * rng.normal(size=(*batch, 3)), 0.3, rng.normal(size=(*batch, 2, 3)), [0.6, 0.8]]
    tensors = [torch.tensor(value, dtype=torch.float64, requires_grad=True) for value in values]

    point, dual = layer(*tensors)
    for index in np.ndindex(batch):
        c.value, w.value, G.value, h.value = values[0][index], values[1], values[2][index], values[3]
        problem.solve(solver="CLARABEL")
        np.testing.assert_allclose(point.detach()[index], x.value, atol=1e-3)
        np.testing.assert_allclose(dual.detach()[index], constraints[0].dual_value, atol=1e-3)
    assert torch.autograd.gradcheck(layer, tensors, fast_mode=True)


def test_a_norm_that_vanishes():
    x, c = cp.Variable(2), cp.Parameter(2)
    layer = layer_of(cp.Problem(cp.Minimize(cp.norm(x - c)), [x >= 0]), [c], [x])
    assert torch.autograd.gradcheck(layer, torch.tensor([1.0, 2.0], dtype=torch.float64, requires_grad=True))


@pytest.mark.parametrize("size", [cp.norm, cp.sum_squares])
def test_a_ball(size):
    x, c, room = cp.Variable(3), cp.Parameter(3), cp.Parameter()
    layer = layer_of(cp.Problem(cp.Minimize(c @ x), [size(x - 0.1) <= room, x >= 0]), [c, room], [x])
    tensors = [torch.tensor(value, dtype=torch.float64, requires_grad=True) for value in ([-1.0, -2.0, 3.0], 0.7)]
    assert torch.autograd.gradcheck(layer, tensors)


def test_cones_at_their_tips_on_their_boundaries_and_slack():
    X, C = cp.Variable((3, 2)), cp.Parameter((3, 2))
    objective = cp.Minimize(cp.sum_squares(X - C) + cp.sum(cp.norm(X, axis=1)))
    layer = layer_of(cp.Problem(objective, [cp.norm(X, axis=1) <= 2]), [C], [X])
    points = torch.tensor([[0.1, 0.2], [0.6, 0.8], [3, 4]], dtype=torch.float64, requires_grad=True)
    assert np.allclose(layer(points)[0].detach(), [[0, 0], [0.3, 0.4], [1.2, 1.6]], rtol=0, atol=1e-12)
    assert torch.autograd.gradcheck(layer, points)


def test_a_parametrised_hessian():
    x, P, q = cp.Variable(2), cp.Parameter((2, 2), PSD=True), cp.Parameter(2)
    layer = layer_of(cp.Problem(cp.Minimize(cp.quad_form(x, P) / 2 + q @ x)), [P, q], [x])
    root, linear = torch.tensor([[2.0, 1], [0, 1]], dtype=torch.float64, requires_grad=True), torch.ones(2).double()
    torch.testing.assert_close(layer(root @ root.T, linear)[0], -torch.linalg.solve(root @ root.T, linear))
    assert torch.autograd.gradcheck(lambda root: layer(root @ root.T, linear), root)


def test_failures_are_named():
    x, b = cp.Variable(2), cp.Parameter()
    layer = layer_of(cp.Problem(cp.Minimize(cp.sum_squares(x)), [x >= 0, cp.sum(x) == b]), [b], [x])
    with pytest.raises(cp.SolverError, match="item 1 ended as infeasible"):
        layer(torch.tensor([1.0, -1.0]))
    with pytest.raises(ValueError, match="unknown setting"):
        layer(torch.tensor(1.0), solver_args={"eps": 1})
    with pytest.raises(cp.SolverError, match="neither linear nor of second order"):
        layer_of(cp.Problem(cp.Maximize(cp.sum(cp.entr(x))), [cp.sum(x) == b]), [b], [x])


@pytest.mark.parametrize("batch", [(), (2,)])
def test_jax(batch):
    jax = pytest.importorskip("jax")
    x, c = cp.Variable(3), cp.Parameter(3)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x - c)), [x >= 0, cp.sum(x) == 1])
    layer = pytest.importorskip("cvxpylayers.jax").CvxpyLayer(problem, [c], [x], solver=LayerSolver(problem))
    points = jax.numpy.asarray(np.broadcast_to([0.9, 0.5, -0.3], (*batch, 3)))
    assert np.allclose(layer(points)[0], [0.7, 0.3, 0], atol=1e-6)
    assert np.allclose(jax.grad(lambda c: layer(c)[0][..., 0].sum())(points), [0.5, -0.5, 0], atol=1e-6)


@pytest.mark.parametrize("distance", [cp.sum_squares, cp.norm2])
def test_failed_items_may_be_nan(distance):
    x, b, c = cp.Variable(2), cp.Parameter(), cp.Parameter(2)
    problem = cp.Problem(cp.Minimize(distance(x - c)), [x >= 0, cp.sum(x) == b])
    totals, point = (torch.tensor(v, dtype=torch.float64, requires_grad=True) for v in ([-2, 1, -1], [0.1, 0.3]))
    with pytest.raises(cp.SolverError) as caught:
        layer_of(problem, [b, c], [x])(totals, point)
    assert caught.value.failures == {(0,): "infeasible", (2,): "infeasible"}
    (found,) = CvxpyLayer(problem, [b, c], [x], solver=LayerSolver(problem, on_failure="nan"))(totals, point)
    found[:, 0].square().nansum().backward()
    assert found[::2].isnan().all() and np.allclose(found[1].detach(), [0.4, 0.6])
    assert np.allclose(totals.grad, [0, 0.4, 0]) and np.allclose(point.grad, [0.4, -0.4])
