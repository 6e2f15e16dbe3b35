"""The compiled reader takes the usual types and Python converts the rest. Both must read the same problem."""

import numpy as np
import pytest
import scipy.sparse as sp
from truth import solve_qp

from ssnproj.problem.inputs import as_hessian, as_matrix, as_problem, to_scipy


def with_long_indices(M):
    M = sp.csc_array(M)
    M.indices, M.indptr = M.indices.astype(np.int64), M.indptr.astype(np.int64)
    return M


def untidy(M):
    """Each entry is stored as two halves and a zero, with the rows in falling order."""
    m, n = M.shape
    values = np.vstack([M / 2, 0 * M, M / 2])[::-1].T.ravel()
    return sp.csc_matrix((values, np.tile(np.arange(m)[::-1], 3 * n), 3 * m * np.arange(n + 1)), shape=M.shape)


STORAGES = [
    *(np.array, np.asfortranarray, lambda M: np.repeat(M, 2, axis=1)[:, ::2], lambda M: M.astype(">f8")),
    *(sp.csc_matrix, sp.csc_array, sp.csr_matrix, sp.csr_array, sp.coo_array, with_long_indices, untidy),
    lambda M: sp.csc_array(M.astype(np.float32)),
]


def test_every_storage_and_shape_reads_the_same():
    rng = np.random.default_rng(0)
    for _ in range(400):
        n, m, k = rng.choice([0, 1, 2, 5], 3)
        root, A, G = (rng.integers(-1, 2, (rows, n)).astype(float) for rows in (n, m, k))
        P, (q, b, h) = root.T @ root, (rng.normal(size=size) for size in (n, m, k))
        stored = [STORAGES[rng.integers(len(STORAGES))](M) for M in (P, G, A)]
        qp = as_problem(stored[0], q, stored[1], h, stored[2], b, q - 1, None)
        assert qp.equalities == m and np.array_equal(to_scipy(qp.A).toarray(), np.vstack([A, G]))
        assert qp.A.entries == np.count_nonzero(A) + np.count_nonzero(G) and to_scipy(qp.A).has_sorted_indices
        assert np.array_equal(np.diag(qp.P.diagonal) if qp.P.matrix is None else to_scipy(qp.P.matrix).toarray(), P)
        assert qp.low.tolist() == [*b, *k * [-np.inf]] and qp.high.tolist() == [*b, *h]
        assert np.array_equal(qp.lower, q - 1) and qp.upper.tolist() == n * [np.inf]


@pytest.mark.parametrize("store", STORAGES)
def test_an_entry_that_is_no_number_is_named(store):
    G = np.array([[1, 0, np.nan], [0, 1, 0]])
    with pytest.raises(ValueError, match=r"G\[0, 2\] is nan"):
        as_problem(np.eye(3), np.ones(3), store(G), np.ones(2), None, None, None, None)


@pytest.mark.parametrize(
    ("field", "entries"),
    [("indices", [0, 2**32 + 1]), ("indices", [0, -1]), ("indices", [0]), ("indptr", [0, 2, 1]), ("indptr", [0, 1])],
)
def test_a_damaged_sparse_matrix_is_refused(field, entries):
    M = with_long_indices(np.eye(2))
    setattr(M, field, np.array(entries, np.int64))
    with pytest.raises(ValueError, match="malformed"):
        as_matrix("A", M, 2)


def test_single_precision_asymmetry_is_averaged():
    P = to_scipy(as_hessian("P", np.array([[1, 0.5 + 1e-7, 1e-8], [0.5, 1, 0], [0, 0, 1]]), 3).matrix).toarray()
    assert np.array_equal(P, P.T) and P[0, 1] == pytest.approx(0.5 + 5e-8, abs=1e-15)


@pytest.mark.parametrize("scale", [1, 1e-8, 1e-14])
def test_one_triangle_is_never_halved(scale):
    upper = np.array([[1e6, 0, 0], [0, 1e-4, 5e-5 * scale], [0, 0, 1e-4]])
    for P in (upper, upper.T):
        if scale == 1:
            with pytest.raises(ValueError, match="not symmetric"):
                as_hessian("P", P, 3)
        else:
            whole = to_scipy(as_hessian("P", P, 3).matrix).toarray()
            assert whole[1, 2] == whole[2, 1] == upper[1, 2]


@pytest.mark.parametrize("store", [sp.csc_matrix, sp.csr_array, with_long_indices])
def test_dense_matrices_in_place_and_sparse_ones_give_the_same_bits(store):
    rng = np.random.default_rng(0)
    P, G, A = np.diag([1.0, 2, 3, 4]), rng.integers(-1, 2, (6, 4)) * 1.0, np.ones((1, 4))
    dense, sparse = (
        solve_qp(kind(P), np.arange(4.0), kind(G), np.ones(6), kind(A), np.ones(1)) for kind in (np.asarray, store)
    )
    assert dense.found and all(np.array_equal(getattr(dense, name), getattr(sparse, name)) for name in "xyz")
