"""The fill-reducing ordering and the symbolic analysis, against Gaussian elimination on a Boolean matrix."""

import numpy as np
import pytest
import scipy.sparse as sp

from ssnproj._kernels import Clock, Matrix, SparseGram, fill_reducing_order
from ssnproj.base.arrays import BLAS


def adjacency(n, i, j):
    graph = np.zeros((n, n), bool)
    graph[i, j] = graph[j, i] = True
    np.fill_diagonal(graph, False)
    return graph


def shuffled(graph, seed=0):
    order = np.random.default_rng(seed).permutation(len(graph))
    return graph[np.ix_(order, order)]


def random_graph(n, edges, seed):
    return adjacency(n, *np.random.default_rng(seed).integers(0, n, (2, edges)))


def tree(n, seed):
    return shuffled(adjacency(n, np.arange(1, n), np.random.default_rng(seed).integers(0, np.arange(1, n))), seed)


def band(n, width):
    distance = np.abs(np.subtract.outer(np.arange(n), np.arange(n)))
    return (distance > 0) & (distance <= width)


def arrow(n, hubs):
    """The dense rows come first, where the natural order fills the whole factor."""
    return adjacency(n, np.arange(hubs)[:, None], np.arange(n))


def grid(side):
    path, identity = band(side, 1), np.eye(side, dtype=bool)
    return np.kron(path, identity) | np.kron(identity, path)


def analyse(graph, factorisations=1):
    return fill_reducing_order(Matrix.from_dense(graph + np.eye(len(graph))), factorisations, Clock(np.inf))


def column_counts(graph, order):
    """The entries in each column of the Cholesky factor, including the diagonal."""
    filled = graph[np.ix_(order, order)]
    counts = []
    for k in range(len(filled)):
        below = k + 1 + np.flatnonzero(filled[k, k + 1 :])
        filled[np.ix_(below, below)] = True
        counts.append(1 + below.size)
    return np.array(counts)


def fill(graph, order):
    return column_counts(graph, order).sum() - len(graph) - graph.sum() // 2


GRAPHS = {
    "one node": np.zeros((1, 1), bool),
    "no edges": np.zeros((7, 7), bool),
    "complete": band(30, 30),
    "band": band(60, 3),
    "tree": tree(200, 0),
    "arrow": arrow(300, 3),
    "grid": grid(15),
    "large clique among others": sp.block_diag([band(140, 140), grid(15)]).toarray() != 0,
    "grid with twins": shuffled(np.kron(grid(9) | np.eye(81, dtype=bool), np.ones((3, 3), bool)) & band(243, 243)),
    "disconnected": shuffled(sp.block_diag([grid(6), tree(40, 1), band(12, 12), np.zeros((5, 5))]).toarray() != 0),
    **{f"random, {edges} edges": random_graph(150, edges, edges) for edges in (60, 150, 300, 1500)},
}
on_each_graph = pytest.mark.parametrize("graph", GRAPHS.values(), ids=GRAPHS)
with_each_method = pytest.mark.parametrize("factorisations", [1, 10**9], ids=["minimum degree", "dissection"])


@on_each_graph
@with_each_method
def test_the_order_is_a_permutation(graph, factorisations):
    order, _, _ = analyse(graph, factorisations)
    assert sorted(order) == list(range(len(graph)))


@on_each_graph
@with_each_method
def test_the_predicted_cost_is_that_of_elimination(graph, factorisations):
    order, entries, flops = analyse(graph, factorisations)
    counts = column_counts(graph, order)
    assert (entries, flops) == (counts.sum(), counts @ counts)


@pytest.mark.parametrize("seed", range(5))
def test_a_forest_has_no_fill(seed):
    graph = shuffled(sp.block_diag([tree(150, seed), tree(30, seed), band(40, 1)]).toarray() != 0, seed)
    assert fill(graph, analyse(graph)[0]) == 0 < fill(graph, np.arange(len(graph)))


@pytest.mark.parametrize("n", [40, 400])  # At 400 the hubs exceed AMD's threshold for dense rows.
@pytest.mark.parametrize("hubs", [1, 2, 5])
def test_an_arrow_matrix_has_no_fill(n, hubs):
    graph = arrow(n, hubs)
    assert fill(graph, analyse(graph)[0]) == 0 < fill(graph, np.arange(n))


@pytest.mark.parametrize("seed", range(10))
def test_the_fill_is_near_that_of_exact_minimum_degree(seed):
    graph = random_graph(200, 300 + 60 * seed, seed)
    filled, left, order = graph.copy(), list(range(len(graph))), []
    while left:
        order.append(left.pop(filled[np.ix_(left, left)].sum(axis=0).argmin()))
        filled |= np.outer(filled[order[-1]], filled[order[-1]])
        np.fill_diagonal(filled, False)
    assert fill(graph, analyse(graph)[0]) < 1.15 * fill(graph, order)


def test_a_band_matrix_keeps_its_order():
    assert analyse(band(80, 4))[0] == list(range(80))


@pytest.mark.parametrize("is_shuffled", [False, True])
def test_a_grid_has_far_less_fill_than_in_its_natural_order(is_shuffled):
    natural = grid(32)
    graph = shuffled(natural) if is_shuffled else natural
    assert fill(graph, analyse(graph)[0]) < fill(natural, np.arange(len(natural))) / 2


def test_the_normal_equations_are_analysed_on_the_given_columns():
    """Without its dense column, A is a tree, so each column of the factor but the last has two entries."""
    n = 50
    i, j = np.nonzero(np.triu(tree(n, 0)))
    A = Matrix.from_dense(np.column_stack([np.eye(n)[:, i] - np.eye(n)[:, j], np.ones(n)]))
    without_the_dense_column = np.append(np.ones(n - 1), 0)
    assert SparseGram(A, without_the_dense_column, BLAS, Clock(np.inf)).flops == 4 * (n - 1) + 1
    assert SparseGram(A, np.ones(n), BLAS, Clock(np.inf)).flops == np.sum(np.arange(1, n + 1) ** 2)


def test_an_unsymmetric_matrix_is_refused():
    for matrix in (np.ones((2, 3)), np.triu(np.ones((3, 3)))):
        with pytest.raises(ValueError, match="symmetric"):
            fill_reducing_order(Matrix.from_dense(matrix), 1, Clock(np.inf))
