"""What users stored keeps opening. Release 0.1 wrote the files in `released/`, and later ones its subfolders."""

import pickle
import pickletools
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp

import ssnproj
from ssnproj import Box, GeneralizedBox, Polyhedron, Projector, Simplex

RELEASED = Path(__file__).parents[1] / "released"


def released(name):
    return pickle.loads(RELEASED.joinpath(f"{name}.pickle").read_bytes())


def stored_again(value):
    """Also checks that the pickle names nothing of ours but the public classes, and the record of a step."""
    message = pickle.dumps(value, protocol=2)
    names = {name for code, name, _ in pickletools.genops(message) if code.name == "GLOBAL"}
    assert {name.split()[1] for name in names if name.startswith("ssnproj")} <= {*ssnproj.__all__, "Step"}
    return pickle.loads(message)


def dense(x):
    return x.toarray() if sp.issparse(x) else x


@pytest.mark.parametrize("again", [lambda value: value, stored_again])
def test_a_released_projector_and_its_result(again):
    projector, result = again(released("projector")), again(released("result"))
    fresh = projector.project([0.9, 0.3, 0.2, -1])
    assert (result.status, result.iterations) == ("optimal", len(result.history))
    np.testing.assert_allclose([result.x, fresh.x], [[0.5, 0.3, 0.2, 0]] * 2, atol=1e-15)
    np.testing.assert_allclose(result.jvp([1, 2, 4, 8], [1]), fresh.jvp([1, 2, 4, 8], [1]), atol=1e-12)
    assert result.objective == pytest.approx(fresh.objective)


@pytest.mark.parametrize("again", [lambda value: value, stored_again])
@pytest.mark.parametrize("name", ["intersection", "working set", "table"])
def test_released_results_keep_their_derivatives(name, again):
    result, direction, forward, backward = released("assorted")["results"][name]
    result = again(result)
    np.testing.assert_allclose(dense(result.jvp(direction)), dense(forward), atol=1e-9)
    np.testing.assert_allclose(dense(result.vjp(direction)[0]), dense(backward), atol=1e-9)


@pytest.mark.parametrize("name", ["intersection", "pending"])
def test_released_projectors_keep_their_sets(name):
    projector, c, x = released("assorted")["projectors"][name]
    np.testing.assert_allclose(stored_again(projector).project(c).x, x, atol=1e-12)


def test_a_released_layer_projects_and_passes_gradients():
    torch = pytest.importorskip("torch")
    layer, c, x, gradient = released("layer")
    c = torch.tensor(c, dtype=torch.float64, requires_grad=True)
    found = layer(c)
    found.square().sum().backward()
    np.testing.assert_allclose(found.detach(), x, atol=1e-12)
    np.testing.assert_allclose(c.grad, gradient, atol=1e-10)


@pytest.mark.parametrize("again", [lambda value: value, stored_again])
def test_the_files_of_the_second_release(again):
    projector, result, plan, batch = (again(released(f"2/{name}")) for name in ("projector", "result", "plan", "batch"))
    for found in result, projector.project([0.5, 0.3, 0.2, -0.2]):
        np.testing.assert_allclose(found.x, [0.5, 0.325, 0.15, 0.025], atol=1e-12)
        np.testing.assert_allclose(found.jvp([0, 1, 0, 0]), [0, 0.625, -0.25, -0.375], atol=1e-10)
        assert (found.status, found.iterations) == ("optimal", len(found.history))
    np.testing.assert_allclose(plan.x.toarray(), [[0.4, 0.1, 0], [0, 0.2, 0.3]], atol=1e-12)
    shift = np.array([1.0, 0, 0, 1, 0])
    change = plan.jvp(None, shift).toarray()
    np.testing.assert_allclose(np.append(change.sum(1), change.sum(0)), shift, atol=1e-10)
    np.testing.assert_allclose(batch.x.reshape(-1, 3)[0], [0.7, 0.3, 0], atol=1e-12)


def test_a_layer_of_the_second_release():
    torch = pytest.importorskip("torch")
    layer = torch.load(RELEASED / "2/layer.pt", weights_only=False)
    c = torch.tensor([0.9, 0.5, -0.3], dtype=torch.float64, requires_grad=True)
    x = layer(c)
    x[0].backward()
    np.testing.assert_allclose([x.tolist(), c.grad.tolist()], [[0.7, 0.3, 0], [0.5, -0.5, 0]], atol=1e-12)


@pytest.mark.parametrize("again", [lambda value: value, stored_again])
def test_the_files_of_the_third_release(again):
    names = "solver", "solver_result", "projector", "ball_result", "conflict", "plan"
    solver, solved, projector, projected, conflict, plan = (again(released(f"3/{name}")) for name in names)
    for found in solved, solver.solve():
        np.testing.assert_allclose([found.x, found.jvp(0, (1, 0))], [[0.6, 0.4, 0], [0.5, 0.5, 0]], atol=1e-10)
        np.testing.assert_allclose(found.y, [-0.5, 0.1], atol=1e-12)
    for found in projected, projector.project([3, 4, -2]):
        np.testing.assert_allclose([found.x, found.jvp((1, 0, 0))], [[0.6, 0.8, 0], [0.128, -0.096, 0]], atol=1e-9)
    assert conflict.status == "infeasible" and conflict.certificate.tolist() == [1, 1]
    np.testing.assert_allclose(plan.x.toarray(), [[0.4, 0.1, 0], [0, 0.1, 0.4]], atol=1e-12)
    assert solved.algorithm == "" and np.isnan([solved.primal_residual, solved.dual_residual, solved.duality_gap]).all()


def test_a_solver_and_its_result_hold_public_arguments_and_values():
    solver = ssnproj.Solver([[2, 1], [1, 2]], [-4, 0], [[1, 1], [1, 0]], 0, [1, 0.5], lb=-1, penalty=[np.inf, 1])
    result = solver.solve()
    for other in stored_again(result), stored_again(solver).solve():
        np.testing.assert_allclose([other.x, other.y, other.jvp([1, 0])], [result.x, result.y, result.jvp([1, 0])])


@pytest.mark.parametrize("n", [6, 200])
def test_a_pickle_holds_public_arguments_and_values(n):
    rng = np.random.default_rng(0)
    G, metric = rng.normal(size=(3, n)), sp.diags([-1.0, 3, -1], [-1, 0, 1], (n, n))
    K = [Simplex(2), Box(-1, 0.9), Polyhedron(G, 9, penalty=[0.1, 0, 0.2]), GeneralizedBox(G, -1, 1)]
    projector, c = Projector(K=K, metric=metric, max_iter=900), rng.normal(size=n)
    result = projector.project(c)
    for other in stored_again(result), stored_again(projector).project(c):
        assert (other.status, other.objective) == ("optimal", pytest.approx(result.objective))
        np.testing.assert_allclose(np.concatenate(other.w), np.concatenate(result.w), atol=1e-10)
        np.testing.assert_allclose(other.jvp(c**2), result.jvp(c**2), atol=1e-10)
    assert stored_again(Projector(K=K, max_iter=0)).project(c).status == "iteration_limit"
