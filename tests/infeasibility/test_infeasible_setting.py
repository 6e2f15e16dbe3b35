"""The setting `infeasible` in the library's interfaces."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from ssnproj import Ball, Box, Polyhedron, Projector, Solver, project, project_batch

# x + y >= 2 and x + y <= 0 conflict, and meet half way. The other rows are innocent.
G, g = np.array([[1.0, 1, 0], [0, 0, 1], [-1, -1, 0], [1, 0, 1]]), np.array([2.0, -5, 0, -9])
C, NEAREST = np.array([1.0, 0, 3]), [1, 0, 3]
INTERFACES = {
    "project": lambda **settings: project(C, K=Polyhedron(G, g), **settings),
    "Projector": lambda **settings: Projector(K=Polyhedron(G, g), **settings).project(C),
    "map": lambda **settings: Projector(K=Polyhedron(G, g), **settings).map([C])[0],
    "Solver": lambda **settings: Solver(np.eye(3), -C, G, g).solve(**settings),
    "with a ball": lambda **settings: project(C, K=[Polyhedron(G, g), Ball(9)], **settings),
}


@pytest.mark.parametrize("interface", INTERFACES)
def test_explain(interface):
    result = INTERFACES[interface](infeasible="explain")
    assert result.status == "infeasible" and np.flatnonzero(result.certificate).tolist() == [0, 2]
    assert "rows 0, 2 of" in result.message and "without any one" in result.message


@pytest.mark.parametrize("interface", INTERFACES)
def test_nearest(interface):
    with pytest.warns(UserWarning, match="row 0 of . by -1"):
        result = INTERFACES[interface](infeasible="nearest")
    assert result.status == "inaccurate"
    assert_allclose(
        [result.x, result.jvp([1, 0, 1]) * (-1 if interface == "Solver" else 1)], [NEAREST, [0.5, -0.5, 1]], atol=1e-8
    )


def test_nearest_in_a_batch():
    K = [Polyhedron(G, [g, g - 1, g]), Box([[-9], [-9], [10]], 9)]
    with pytest.warns(UserWarning, match="infeasible"):
        batch = project_batch(C, K=K, infeasible="nearest")
    assert batch.status.tolist() == ["inaccurate", "optimal", "infeasible"]
    assert_allclose(batch.x[:2], [NEAREST] * 2, atol=1e-8)


def test_layers_explain_but_move_no_limit():
    torch, layers = pytest.importorskip("torch"), pytest.importorskip("ssnproj.torch")
    with pytest.raises(RuntimeError, match=r"rows 0, 2 of G.*without any one"):
        layers.project(torch.tensor(C), K=Polyhedron(G, g), infeasible="explain")
    with pytest.raises(ValueError, match="cannot take infeasible='nearest'"):
        layers.project(torch.tensor(C), K=Polyhedron(G, g), infeasible="nearest")
    with pytest.raises(ValueError, match="cannot take infeasible='nearest'"):
        layers.Projection(K=Polyhedron(G, g), infeasible="nearest")
