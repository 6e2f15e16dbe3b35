"""Layers with second-order cones. Each item is solved as through CVXPY, and differentiated as it was given."""

import numpy as np
import scipy.sparse as sp

from ssnproj.hosts import Monitor, Problem, Settings, Vector, Workspace, as_matrix, batch, to_scipy, without_warnings

from .conic import ConicReader

_APEX = 1e-12  # A norm this small beside the terms in it is zero.


def solve_with_norms(
    matrices: batch.Matrices,
    vectors: batch.Vectors,
    sizes: list[int],
    blocks: list[tuple[str, int]],
    settings: Settings,
    started: float,
) -> batch.Answers:
    count = len(vectors.q)
    reader, cones, workspace = batch.ItemReader(matrices), ConicReader(), Workspace()
    x, y = np.full((count, matrices.n), np.nan), np.full((count, matrices.m), np.nan)
    end = np.full(count, batch.End.not_finite, np.int8)
    for k in range(count):
        if (qp := batch.item_qp(reader, vectors, (k,))) is None:
            continue
        # `ConicReader` has the signs of CVXPY's solvers, in which the rows are b - Ax.
        A = as_matrix("the constraint matrix", -to_scipy(qp.A), matrices.n)
        low = np.where(np.arange(qp.m) < qp.m - sum(sizes), -qp.high, -qp.low)
        qp = Problem(qp.P, qp.q, A, low, -qp.low, qp.lower, qp.upper, is_convex=False, cones=tuple(sizes))
        with without_warnings():
            found = cones.solve(qp, workspace, Monitor(settings, started, blocks))
        if found.has_point:
            x[k], y[k] = found.x, -found.y
        end[k] = batch.End[found.status.value]
    if (end == batch.End.inaccurate).any():
        batch.warn_of_inaccurate_items(settings)
    return batch.Answers(x, y, np.zeros_like(x), end)


def adjoint_with_norms(
    matrices: batch.Matrices,
    vectors: batch.Vectors,
    answers: batch.Answers,
    sizes: list[int],
    rank: np.ndarray,
    dx: Vector,
    dz: Vector,
    settings: Settings,
) -> tuple[Vector, Vector]:
    """Minus the gradient in q, and the gradient in b."""
    m, n = matrices.m, matrices.n
    u, db = np.full(dx.shape, np.nan), np.full(dz.shape, np.nan)
    for k in np.flatnonzero(answers.is_solved).tolist():
        P, A = (form.matrix(values) for form, values in zip(matrices.forms, matrices.of_item((k,)), strict=True))
        x, low = answers.x[k], vectors.low[k]
        P, A, ranks = _on_surfaces(P, A, A @ x - low, abs(A) @ abs(x) + abs(low), answers.y[k], rank[k, :m], sizes)
        lifted = batch.Matrices([batch.Sparse(M.shape, M.row, M.col) for M in (P, A)], [P.data, A.data])
        ranks, is_held = np.pad(ranks, (0, lifted.n)), ranks[:m] > 0
        rhs = np.pad(dx[k], (0, lifted.n - n))
        given = np.pad(-dz[k] * is_held, (0, ranks.size - m))
        move, response = batch.solve_on_active_sets(lifted, ranks, rhs, given, settings)
        u[k] = move[:n]
        db[k] = -response[:m] * is_held
    return u, db


def _on_surfaces(
    P: sp.sparray, A: sp.sparray, values: Vector, terms: Vector, z: Vector, rank: np.ndarray, sizes: list[int]
) -> tuple[sp.coo_array, sp.coo_array, np.ndarray]:
    """The matrices and ranks of a problem without cones that has the same derivative.

    At its apex, all rows of a cone are active. Elsewhere its rows (head, r) move along the ray through them, by a new
    variable without cost, and across it, by new variables t with r't = 0. These have the curvature z_head / |r|.
    """
    m, n = A.shape
    rank = rank.copy()
    head = m - sum(sizes)
    columns = [A]
    normals = [sp.coo_array((0, n))]
    curvatures = [P]
    for size in sizes:
        rows = np.arange(head, head + size)
        head = head + size
        length = np.linalg.norm(r := values[rows[1:]])
        is_apex = length <= _APEX * terms[rows[1:]].max(initial=0)
        rank[rows] = batch.Rank.equality if is_apex or z[rows[0]] > 0 else batch.Rank.inactive
        if not is_apex and z[rows[0]] > 0:
            places = np.append(rows, rows[1:]), np.append(np.zeros(size, int), np.arange(1, size))
            columns.append(sp.coo_array((-np.concatenate([[1], r / length, np.ones(size - 1)]), places), (m, size)))
            normals.append(sp.coo_array([np.append(0, r / length)]))
            curvatures.append(sp.diags_array(np.append(0, np.full(size - 1, z[rows[0]] / length))))
    rank = np.pad(rank, (0, len(normals) - 1), constant_values=batch.Rank.equality)
    return sp.block_diag(curvatures, "coo"), sp.vstack([sp.hstack(columns), sp.block_diag(normals)], "coo"), rank
