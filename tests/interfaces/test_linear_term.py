"""`linear=` in every interface of the library."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

from ssnproj import Box, Orthant, Polyhedron, Projector, Simplex, Solver, project, project_batch


def problem(n, rank):
    rng = np.random.default_rng(n)
    root, G = rng.normal(size=(rank, n)), rng.normal(size=(n // 2, n))
    arguments = {"A": np.ones((1, n)), "b": np.ones(1), "K": [Box(-1, 1), Polyhedron(G, -1)], "metric": root.T @ root}
    return rng, rng.normal(size=n), 3 * rng.normal(size=n), arguments


@pytest.mark.parametrize(("n", "rank"), [(6, 9), (6, 2), (60, 5)])
def test_the_conditions_hold_and_every_interface_agrees(n, rank):
    _, c, linear, arguments = problem(n, rank)
    M, G = arguments["metric"], arguments["K"][1].G
    result = project(c, **arguments, linear=linear)
    x, (at_bounds, at_rows) = result.x, result.w
    assert result.status == "optimal" and at_rows.max() <= 0 and (G @ x).min() > -1 - 1e-9
    assert_allclose(M @ (x - c) + linear - result.y + at_bounds + G.T @ at_rows, 0, atol=1e-8)
    assert_allclose([at_rows @ (G @ x + 1), at_bounds @ x - np.abs(at_bounds).sum(), x.sum() - 1], 0, atol=1e-7)
    assert result.objective == pytest.approx((x - c) @ M @ (x - c) / 2 + linear @ x)

    projector, plain = Projector(**arguments), project(c, **arguments)
    assert_allclose(projector.project(c, linear=linear).x, x, atol=1e-7)
    assert projector.project(c).objective == pytest.approx(plain.objective, abs=1e-8)
    batch = project_batch(c, **arguments, linear=[linear, 2 * linear])
    assert_allclose(batch.x, [x, project(c, **arguments, linear=2 * linear).x], atol=1e-7)


@pytest.mark.parametrize("rank", [9, 3])
def test_derivatives(rank):
    rng, c, linear, arguments = problem(6, rank)
    dc, dlinear, dx = rng.normal(size=(3, 6))
    result = project(c, **arguments, linear=linear)
    expected = (project(c + 1e-6 * dc, **arguments, linear=linear + 1e-6 * dlinear).x - result.x) / 1e-6
    for kept in result, pickle.loads(pickle.dumps(result)):
        assert_allclose(kept.jvp(dc, dlinear=dlinear), expected, atol=1e-6)
        in_c, _, in_linear = kept.vjp(dx, linear=True)
        assert in_c @ dc + in_linear @ dlinear == pytest.approx(dx @ expected, abs=1e-6)
    with pytest.raises(ValueError, match="only a projection"):
        Solver(np.eye(6), c).solve().vjp(dx, linear=True)


def test_gradients_in_torch():
    torch = pytest.importorskip("torch")
    layers = pytest.importorskip("ssnproj.torch")
    rng, c, _, arguments = problem(5, 8)
    c, linear, M = (torch.tensor(a, requires_grad=True) for a in (c, rng.normal(size=(2, 5)), arguments["metric"]))

    def solve(c, linear, M):
        return layers.project(c, **arguments | {"metric": M}, linear=linear)

    assert torch.autograd.gradcheck(solve, (c, linear, M), check_forward_ad=True)
    assert torch.allclose(layers.Projection(**arguments)(c, linear=linear), solve(c, linear, M))
    with pytest.raises(RuntimeError, match="unbounded"):
        layers.project(torch.zeros(2), K=Orthant(), weights=[1, 0], linear=[0, -1])


def test_a_direction_without_curvature_may_be_unbounded():
    options = {"K": Orthant(), "metric": [[1, -1], [-1, 1]]}
    result = project([0, 0], **options, linear=-1)
    assert result.status == "unbounded" and result.objective == -np.inf and np.allclose(result.certificate, 1)
    assert project_batch([0, 0], **options, linear=[[-1], [1]]).status.tolist() == ["unbounded", "optimal"]


def test_with_a_linear_term_the_weights_may_all_be_zero():
    for solve in project, project_batch:
        assert_allclose(solve(np.zeros(3), K=Simplex(), weights=0, linear=[2, 1, 3]).x, [0, 1, 0], atol=1e-9)
        with pytest.raises(ValueError, match="nor all be zero"):
            solve(np.zeros(3), K=Simplex(), weights=0)


@pytest.mark.parametrize("linear", [[1, 2], [0, np.inf, 0], "one"])
@pytest.mark.parametrize("solve", [project, project_batch, Projector().project])
def test_a_bad_term_is_named(solve, linear):
    with pytest.raises(ValueError, match="linear"):
        solve(np.zeros(3), linear=linear)
