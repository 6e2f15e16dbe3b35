"""Layers with second-order cones. Each item is solved as through CVXPY, and differentiated as it was given."""

import numpy as np

from ssnproj.hosts import (
    ActiveSetSystem,
    Monitor,
    Problem,
    Settings,
    Vector,
    Workspace,
    as_matrix,
    batch,
    to_scipy,
    without_warnings,
)

from .conic import ConicReader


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
        with without_warnings():
            found = cones.solve(_with_cones(qp, sizes), workspace, Monitor(settings, started, blocks))
        if found.has_point:
            x[k], y[k] = found.x, -found.y
        end[k] = batch.End[found.status.value]
    if (end == batch.End.inaccurate).any():
        batch.warn_of_inaccurate_items(settings)
    return batch.Answers(x, y, np.zeros_like(x), end)


def adjoint_with_norms(
    matrices: batch.Matrices, vectors: batch.Vectors, answers: batch.Answers, sizes: list[int], dx: Vector, dz: Vector
) -> tuple[Vector, Vector]:
    """Minus the gradient in q, and the gradient in b."""
    reader, u, db = batch.ItemReader(matrices), np.full(dx.shape, np.nan), np.full(dz.shape, np.nan)
    for k in np.flatnonzero(answers.is_solved).tolist():
        qp = batch.item_qp(reader, vectors, (k,))
        assert qp is not None
        u[k], response = ActiveSetSystem(_with_cones(qp, sizes), answers.x[k], -answers.y[k]).solve(dx[k], dz[k])
        db[k] = -response
    return u, db


def _with_cones(qp: Problem, sizes: list[int]) -> Problem:
    """A layer has Ax + b in the cones, and the standard form has b - Ax."""
    A = as_matrix("the constraint matrix", -to_scipy(qp.A), qp.n)
    low = np.where(np.arange(qp.m) < qp.m - sum(sizes), -qp.high, -qp.low)
    return Problem(qp.P, qp.q, A, low, -qp.low, qp.lower, qp.upper, is_convex=False, cones=tuple(sizes))
