"""A positive definite P that is not diagonal: with P = R'R, the objective is |t|^2 / 2 for t = Rx."""

from collections.abc import Callable

import numpy as np
import scipy.linalg
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from .._kernels import Matrix
from ..arrays import Vector
from .inputs import as_matrix, to_scipy
from .qp import QP, Hessian, NotAProjection

SINGULAR = 1e-14
"""At a unit diagonal, a smaller eigenvalue cannot be told from the rounding error in the entries of P."""


def check_curvature(P: Hessian) -> None:
    """The refusals that need no factorisation."""
    if np.count_nonzero(P.diagonal < 0) or (P.matrix is not None and np.diff(P.matrix.start)[P.diagonal == 0].any()):
        raise _not_convex()
    if P.matrix is None and not np.count_nonzero(P.diagonal):
        raise NotAProjection(
            "the objective is linear, so this is a linear program and not a projection; use an LP solver such as HiGHS"
        )


class Metric:
    """Moves the curvature of the coupled variables to new variables t, tied to them by rows Rx - t = 0."""

    @staticmethod
    def plan(qp: QP) -> "Metric | None":
        return None if qp.P.matrix is None else Metric(qp, qp.P.matrix)

    def __init__(self, qp: QP, P: Matrix) -> None:
        (m, n), diagonal = (qp.A.rows, qp.A.cols), qp.P.diagonal
        coupled = np.flatnonzero(np.diff(P.start) > 1)
        root = np.sqrt(diagonal[coupled])
        unit = sp.diags_array(1 / root)
        R = _square_root(unit @ to_scipy(P.take_columns(coupled).take_rows(coupled)) @ unit)
        self.size = k = coupled.size
        R = R @ sp.csc_array((root, (np.arange(k), coupled)), shape=(k, n))
        self.A = Matrix.stack([qp.A, as_matrix("P", R, n)]).with_slacks(np.arange(m, m + k))
        self.P = Hessian(np.concatenate([diagonal, np.ones(k)]))
        self.P.diagonal[coupled] = 0

    def apply(self, qp: QP) -> QP:
        q, low, high = (self._pad(v, 0) for v in (qp.q, qp.low, qp.high))
        return QP(self.P, q, self.A, low, high, self._pad(qp.lower, -np.inf), self._pad(qp.upper, np.inf))

    def restrict(self, x: Vector, y: Vector) -> tuple[Vector, Vector]:
        t = self.A.times(self._pad(x, 0))[y.size :]
        return np.concatenate([x, t]), np.concatenate([y, -t])

    def undo(self, qp: QP, reduced: QP, x: Vector, y: Vector) -> tuple[Vector, Vector]:
        return x[: qp.A.cols], y[: qp.A.rows]

    def undo_ray(self, qp: QP, reduced: QP, y: Vector) -> Vector:
        return y[: qp.A.rows]

    def _pad(self, vector: Vector, value: float) -> Vector:
        return np.concatenate([vector, np.full(self.size, value)])


def _square_root(P: sp.csc_array) -> sp.csc_array:
    """R with R'R = P, for P with a unit diagonal. A sparse P gets a fill-reducing order."""
    n = P.shape[0]
    if (factors := _cholesky(P)) is not None:
        R, solve = factors
        # Pivots can look healthy on a singular matrix. Inverse iteration finds the least eigenvalue.
        v = np.random.default_rng(0).normal(size=n)
        for _ in range(3):
            v = solve(v / np.linalg.norm(v))
        if 1 / np.linalg.norm(v) > SINGULAR:
            return R
    if _cholesky(P + 1e-8 * sp.identity(n)) is None:
        raise _not_convex()
    raise NotAProjection(
        "the quadratic term is singular, so the minimiser is not a nearest point in any metric; use a general"
        " QP solver such as PIQP or Clarabel"
    )


def _cholesky(P: sp.csc_array) -> tuple[sp.csc_array, Callable[[Vector], Vector]] | None:
    """The factor and a solver, or None if P is not positive definite."""
    try:
        if P.nnz > 0.2 * P.shape[0] ** 2:
            R = scipy.linalg.cholesky(P.toarray())
            return sp.csc_array(R), lambda v: scipy.linalg.cho_solve((R, False), v)
        # Without pivoting, the LU factors of a symmetric matrix are L and D L'.
        lu = splu(sp.csc_matrix(P), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    except (np.linalg.LinAlgError, RuntimeError):
        return None
    pivots = lu.U.diagonal()
    if not ((pivots > 0).all() and np.array_equal(lu.perm_r, lu.perm_c)):
        return None
    return sp.csc_array(sp.diags_array(1 / np.sqrt(pivots)) @ lu.U)[:, lu.perm_c], lu.solve


def _not_convex() -> NotAProjection:
    return NotAProjection(
        "the quadratic term is not convex, so this is not a projection; use a nonlinear solver such as IPOPT"
    )
