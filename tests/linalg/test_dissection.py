"""Nested dissection, by the flops that its order predicts against those of minimum degree."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.spatial import Delaunay

from ssnproj._kernels import Clock, PrimalDualActiveSet, SparseGram, SparseKkt, TimeUp, fill_reducing_order
from ssnproj.base.arrays import BLAS
from ssnproj.problem.form import Problem
from ssnproj.problem.inputs import as_hessian, as_matrix

CLOCK = Clock(np.inf)
NEVER, USUAL, ALWAYS = 0, 15, 10**9  # Numbers of factorisations, which decide whether dissection is tried.


def laplacian(*sides):
    matrix = sp.csc_array((1, 1))
    for side in sides:
        matrix = sp.kronsum(matrix, sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(side, side)))
    return sp.csc_array(matrix)


def triangulation(nodes, dimension, hole=0.0):
    points = np.random.default_rng(0).random((nodes, dimension))
    cells = Delaunay(points).simplices
    cells = cells[np.linalg.norm(points[cells].mean(axis=1) - 0.4, axis=1) > hole]
    incidence = sp.csc_array((np.ones(cells.size), (cells.ravel(), np.arange(cells.size) // (dimension + 1))))
    return incidence @ incidence.T


def shuffled(matrix):
    order = np.random.default_rng(0).permutation(matrix.shape[0])
    return sp.csr_array(matrix)[order][:, order]


def with_hubs(matrix, density):
    rows = sp.csr_array(np.random.default_rng(0).random((3, matrix.shape[0])) < density)
    return sp.bmat([[None, rows], [rows.T, matrix]])


def analyse(matrix, factorisations, clock=CLOCK):
    return fill_reducing_order(as_matrix("A", sp.csc_array(matrix), matrix.shape[0]), factorisations, clock)


MESHES = {  # With the most flops that dissection may leave, as a share.
    "square": (lambda: laplacian(200, 200), 0.7),
    "shuffled square": (lambda: shuffled(laplacian(200, 200)), 0.7),
    "wide stencil": (lambda: laplacian(150, 150) @ laplacian(150, 150), 0.85),
    "cube": (lambda: laplacian(22, 22, 22), 0.5),
    "components": (lambda: shuffled(sp.block_diag([laplacian(20, 20, 20), laplacian(90, 90), sp.eye(99)])), 0.5),
    "dense rows": (lambda: with_hubs(laplacian(22, 22, 22), 0.9), 0.5),
    "long rows": (lambda: with_hubs(laplacian(22, 22, 22), 0.02), 0.5),
    "triangles": (lambda: triangulation(60_000, 2), 0.95),
    "tetrahedra round a hole": (lambda: triangulation(8000, 3, hole=0.25), 0.7),
}


@pytest.mark.parametrize(("make", "share"), MESHES.values(), ids=MESHES)
def test_a_mesh_takes_fewer_flops(make, share):
    matrix = make()
    order, _, flops = analyse(matrix, ALWAYS)
    assert sorted(order) == list(range(matrix.shape[0]))
    assert flops < share * analyse(matrix, NEVER)[2]
    assert analyse(matrix, ALWAYS)[0] == order


@pytest.mark.parametrize("seed", range(20))
def test_the_better_order_is_kept(seed):
    rng = np.random.default_rng(seed)
    n = rng.integers(150, 1500)
    edges = sp.random(n, n, rng.uniform(1, 8) / n, random_state=rng)
    order, _, flops = analyse(edges + edges.T, ALWAYS)
    assert sorted(order) == list(range(n))
    assert flops <= analyse(edges + edges.T, NEVER)[2]


def test_a_cheap_factor_is_not_dissected():
    matrix = laplacian(60, 60)
    assert analyse(matrix, USUAL) == analyse(matrix, NEVER) != analyse(matrix, ALWAYS)


def test_ten_times_the_plane_mesh_takes_at_most_35_times_the_flops():
    assert analyse(laplacian(316, 316), USUAL)[2] < 35 * analyse(laplacian(100, 100), USUAL)[2]


def test_the_ordering_stops_at_the_time_limit():
    with pytest.raises(TimeUp):
        analyse(laplacian(200, 200), ALWAYS, Clock(0.0))


def test_the_normal_equations_are_dissected_when_first_factored():
    A = laplacian(16, 16, 16)
    ones, rhs = np.ones(A.shape[0]), np.random.default_rng(0).normal(size=A.shape[0])
    gram = SparseGram(as_matrix("A", A, ones.size), ones, BLAS, CLOCK)
    by_degree = gram.flops
    with pytest.raises(TimeUp):
        gram.factor(ones, ones, 1e-12, 0.0, Clock(0.0))
    gram.factor(ones, ones, 1e-12, 0.0, CLOCK)
    x = gram.solve(rhs)
    assert gram.flops < 0.7 * by_degree
    np.testing.assert_allclose(A @ (A @ x) + x, rhs, atol=1e-10)


@pytest.mark.parametrize("curvature", [1, 0], ids=["variables first", "2x2 pivots"])
def test_a_kkt_system_is_dissected_when_first_factored(curvature):
    L = laplacian(16, 16, 16)
    m, n = L.shape[0], 2 * L.shape[0]
    P, A, far = sp.diags(np.repeat([curvature, 1.0], m)), sp.hstack([L, -sp.eye(m)]), np.repeat([np.inf, 1e6], m)
    problem = Problem(as_hessian("P", P, n), np.zeros(n), as_matrix("A", A, n), np.zeros(m), np.zeros(m), -far, far)
    kkt = SparseKkt(problem, BLAS, CLOCK)
    by_degree = kkt.flops
    force, shift = np.split(np.random.default_rng(0).normal(size=n + m), [n])
    dx, dy = PrimalDualActiveSet(problem, np.zeros(n), np.zeros(m)).derivative(kkt, force, shift, 1e-8, CLOCK)
    assert kkt.flops < 0.7 * by_degree
    np.testing.assert_allclose(np.append(P @ dx - A.T @ dy, A @ dx), np.append(force, shift), atol=1e-8)
