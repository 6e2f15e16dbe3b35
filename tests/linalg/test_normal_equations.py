"""The solvers for W = A diag(theta) A' + diag(shift), against NumPy on the dense W."""

import numpy as np
import pytest
import scipy.sparse as sp

from ssnproj._kernels import Clock, DenseGram, GraphSolver, Matrix, SparseGram, conjugate_gradients
from ssnproj.base.arrays import BLAS
from ssnproj.base.tolerances import ZERO_PIVOT
from ssnproj.linalg.normal_equations import NormalEquations, Structure


def clock(threads=1):
    clock = Clock(np.inf)
    clock.threads = threads
    return clock


def dense_gram(A):
    return DenseGram(Matrix.from_dense(A), BLAS)


def sparse_gram(A):
    return SparseGram(Matrix.from_dense(A), np.ones(A.shape[1]), BLAS, clock())


def random_matrix(rng, m, n, density):
    """It has full row rank, since it contains the identity."""
    return np.hstack([rng.standard_normal((m, n - m)) * (rng.random((m, n - m)) < density), np.eye(m)])


def incidence(m, i, j):
    return np.eye(m)[:, i] - np.eye(m)[:, j]


def tree(rng, m):
    return incidence(m, np.arange(1, m), rng.integers(0, np.arange(1, m)))


def grid(*sides):
    nodes = np.arange(np.prod(sides)).reshape(sides)
    tails, heads = ([np.delete(nodes, end, axis).ravel() for axis in range(len(sides))] for end in (-1, 0))
    return incidence(nodes.size, np.concatenate(tails), np.concatenate(heads))


def grounded(A):
    return np.column_stack([A, np.eye(len(A))[0]])


def with_dependent_rows(rng, A, count):
    """Adds sums of three rows and one empty row, and shuffles."""
    sums = [A[rng.choice(len(A), 3, replace=False)].sum(axis=0) for _ in range(count - 1)]
    return rng.permutation(np.vstack([A, *sums, np.zeros(A.shape[1])]))


def weights(rng, A):
    return rng.uniform(0.5, 2, A.shape[1])


def formed(A, theta, shift=0):
    return (A * theta) @ A.T + shift * np.eye(len(A))


def assert_close(x, expected, tolerance=1e-9):
    assert np.linalg.norm(x - expected) <= tolerance * np.linalg.norm(expected)


FULL_RANK = {
    "one row": lambda rng: rng.standard_normal((1, 4)),
    "dense": lambda rng: random_matrix(rng, 40, 400, 1),
    "sparse": lambda rng: random_matrix(rng, 120, 240, 0.02),
    "tree": lambda rng: grounded(tree(rng, 100)),
    "many supernodes": lambda rng: grounded(grid(8, 8, 8)),
    "supernodes of full width": lambda rng: random_matrix(rng, 400, 900, 0.015),
}
SINGULAR = {
    "zero": lambda rng: np.zeros((3, 2)),
    "fewer columns than rows": lambda rng: rng.standard_normal((30, 8)),
    "dependent rows": lambda rng: with_dependent_rows(rng, random_matrix(rng, 80, 200, 0.03), 6),
    "three components": lambda rng: sp.block_diag([tree(rng, 30), grid(5, 6), grid(7, 7, 7)]).toarray(),
    "dependent rows in supernodes": lambda rng: with_dependent_rows(rng, random_matrix(rng, 300, 800, 0.02), 20),
}
GRAPHS = {
    "tree": (lambda rng: tree(rng, 200), False),
    "cycle": (lambda rng: incidence(50, np.arange(50), np.roll(np.arange(50), 1)), False),
    "parallel edges": (lambda rng: incidence(3, [0, 1, 1], [1, 0, 2]), False),
    "grid": (lambda rng: grid(9, 11), True),
    "grid with gains": (lambda rng: grid(6, 7) * rng.uniform(0.5, 2, grid(6, 7).shape), True),
}
either_gram = pytest.mark.parametrize("make_gram", [dense_gram, sparse_gram])


@pytest.fixture(params=range(2))
def rng(request):
    return np.random.default_rng(request.param)


@either_gram
@pytest.mark.parametrize("name", FULL_RANK)
@pytest.mark.parametrize("shift", [0, 0.3])
def test_a_factorisation_solves(rng, make_gram, name, shift):
    A = FULL_RANK[name](rng)
    theta, shift, rhs = weights(rng, A), shift * rng.random(len(A)), rng.standard_normal(len(A))
    gram = make_gram(A)
    assert gram.factor(theta, shift, ZERO_PIVOT, 0, clock()) == 0
    assert_close(gram.solve(rhs), np.linalg.solve(formed(A, theta, shift), rhs))


@either_gram
@pytest.mark.parametrize("name", SINGULAR)
def test_zero_pivots_give_the_rank_and_consistent_systems_are_solved(rng, make_gram, name):
    A = SINGULAR[name](rng)
    theta, gram = weights(rng, A), make_gram(A)
    W = formed(A, theta)
    assert gram.factor(theta, np.zeros(len(A)), ZERO_PIVOT, 0, clock()) == len(A) - np.linalg.matrix_rank(A) > 0
    rhs = W @ rng.standard_normal(len(A))
    assert_close(W @ gram.solve(rhs), rhs)


@either_gram
def test_the_rank_does_not_depend_on_the_scale_of_the_rows(rng, make_gram):
    A = with_dependent_rows(rng, random_matrix(rng, 50, 120, 0.05), 4)
    gram = make_gram(10.0 ** rng.uniform(-8, 8, (len(A), 1)) * A)
    assert gram.factor(weights(rng, A), np.zeros(len(A)), ZERO_PIVOT, 0, clock()) == 4


@either_gram
def test_refactoring_follows_a_changing_active_set(rng, make_gram):
    """Few columns change at a time, so the dense product is updated. Row 0 loses all its columns and regains them."""
    A = random_matrix(rng, 40, 300, 0.1)
    theta, gram = weights(rng, A), make_gram(A)
    for step in range(8):
        active = rng.random(A.shape[1]) < 0.95
        active[A[0] != 0] = step % 3 != 1
        W = formed(A, theta * active)
        assert gram.factor(theta * active, np.zeros(40), ZERO_PIVOT, 0, clock()) == (step % 3 == 1)
        rhs = W @ rng.standard_normal(40)
        assert_close(W @ gram.solve(rhs), rhs)


def test_the_sparse_factors_do_not_depend_on_the_number_of_threads(rng):
    A = random_matrix(rng, 800, 2000, 0.006)
    theta, rhs = weights(rng, A), rng.standard_normal(len(A))
    solutions = []
    for threads in (1, 3):
        gram = sparse_gram(A)
        assert gram.flops > 4e7  # Enough for three threads to be started.
        gram.factor(theta, np.zeros(len(A)), ZERO_PIVOT, 0, clock(threads))
        solutions.append(gram.solve(rhs))
    assert np.array_equal(*solutions)
    assert_close(formed(A, theta) @ solutions[1], rhs)


@either_gram
def test_misuse_is_refused(make_gram):
    gram = make_gram(np.eye(3))
    with pytest.raises(ValueError, match="no factors"):
        gram.solve(np.ones(3))
    with pytest.raises(ValueError, match="sizes differ"):
        gram.factor(np.ones(2), np.zeros(3), ZERO_PIVOT, 0, clock())


@pytest.mark.parametrize("name", GRAPHS)
@pytest.mark.parametrize("shift", [0, 0.3])
def test_the_graph_solver_solves(rng, name, shift):
    make, has_core = GRAPHS[name]
    A = grounded(make(rng))
    theta, shift, rhs = weights(rng, A), shift * rng.random(len(A)), rng.standard_normal(len(A))
    solver = GraphSolver(Matrix.from_dense(A))
    assert solver.prepare(theta, shift, ZERO_PIVOT) == 0 and solver.has_core() == has_core
    result = solver.solve(rhs, np.ones(len(A)), 1e-13, 1000, clock())
    assert result.converged and (result.iterations > 0) == has_core
    assert_close(result.solution, np.linalg.solve(formed(A, theta, shift), rhs))


def test_the_graph_solver_finds_a_zero_pivot_in_each_tree_of_a_forest(rng):
    A = tree(rng, 120)
    theta = weights(rng, A) * (rng.random(119) < 0.8)
    solver, W = GraphSolver(Matrix.from_dense(A)), formed(A, theta)
    assert solver.prepare(theta, np.zeros(120), ZERO_PIVOT) == 120 - np.count_nonzero(theta)
    rhs = W @ rng.standard_normal(120)
    assert_close(W @ solver.solve(rhs, np.ones(120), 1e-12, 0, clock()).solution, rhs)


def test_the_graph_solver_refuses_a_column_of_three_entries():
    with pytest.raises(ValueError, match="more than two entries"):
        GraphSolver(Matrix.from_dense(np.ones((3, 1))))


def test_conjugate_gradients_meet_the_tolerance_in_the_given_units(rng):
    unit = 10.0 ** rng.uniform(-3, 3, 80)
    A = unit[:, None] * random_matrix(rng, 80, 200, 0.05)
    theta, shift, rhs = weights(rng, A), unit**2 * rng.random(80), unit * rng.standard_normal(80)
    system = Matrix.from_dense(A), theta, shift, rhs, unit
    result = conjugate_gradients(*system, None, 1e-8, 500, clock())
    assert result.converged
    assert_close(formed(A, theta, shift) @ result.solution / unit, rhs / unit, 1.01e-8)
    cut_short = conjugate_gradients(*system, None, 1e-8, result.iterations - 1, clock())
    assert not cut_short.converged and cut_short.iterations == result.iterations - 1


@either_gram
@pytest.mark.parametrize("changed", [0, 3])
def test_stale_factors_cost_one_iteration_for_each_changed_column(rng, make_gram, changed):
    A = random_matrix(rng, 60, 150, 0.1)
    theta, shift, rhs = weights(rng, A), np.zeros(60), rng.standard_normal(60)
    gram = make_gram(A)
    gram.factor(theta, shift, ZERO_PIVOT, 0, clock())
    theta[:changed] *= 5
    result = conjugate_gradients(Matrix.from_dense(A), theta, shift, rhs, np.ones(60), gram, 1e-10, 50, clock())
    assert result.converged and result.iterations <= changed + 1
    assert_close(result.solution, np.linalg.solve(formed(A, theta), rhs))


def test_conjugate_gradients_do_not_converge_on_an_inconsistent_system(rng):
    A = grid(5, 5)
    ones = np.ones(25)
    rhs = ones + rng.standard_normal(25)
    result = conjugate_gradients(Matrix.from_dense(A), weights(rng, A), 0 * ones, rhs, ones, None, 1e-8, 200, clock())
    assert not result.converged and np.isfinite(result.solution).all()


@pytest.mark.parametrize("sparse_theta", [False, True])
@pytest.mark.parametrize(
    "name, structure", [("dense", Structure.DENSE), ("sparse", Structure.SPARSE), ("tree", Structure.COMPONENTS)]
)
def test_normal_equations_solve_by_each_method(rng, name, structure, sparse_theta):
    A = FULL_RANK[name](rng)
    d, unit = weights(rng, A), np.ones(len(A))
    system = NormalEquations(Matrix.from_dense(A), d, sparse_theta)
    assert system.structure is structure
    for _ in range(2):  # The second active set needs a new analysis if theta is sparse.
        theta = d * (rng.random(d.size) < 0.7)
        W = formed(A, theta)
        rhs = W @ rng.standard_normal(len(A))
        assert system.factor(theta, clock()) == len(A) - np.linalg.matrix_rank(A * theta)
        assert_close(W @ system.solve(rhs), rhs)

        shift = 1e-3 * system.row_diagonal
        expected = np.linalg.solve(formed(A, theta, shift), rhs)
        system.factor_stably(theta, shift, clock())
        assert_close(system.refine(theta, shift, rhs, unit, clock()), expected)
        system.eliminate(theta, shift)
        assert_close(system.iterate(theta, shift, rhs, unit, 1e-13, 2000, clock()).solution, expected)


def test_only_a_grounded_tree_is_shown_nonsingular_by_elimination(rng):
    for A, expected in ((grounded(tree(rng, 30)), True), (tree(rng, 30), False), (grounded(grid(5, 5)), False)):
        theta = weights(rng, A)
        assert NormalEquations(Matrix.from_dense(A), theta).is_regular_tree(theta) == expected
