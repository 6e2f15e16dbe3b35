"""A `Ball` that has been read, and its form as a second-order cone."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp
from scipy.linalg.lapack import dpstrf
from scipy.sparse.linalg import splu, spsolve_triangular

from ssnproj.base.arrays import Indices, Vector
from ssnproj.base.tolerances import ROUNDING
from ssnproj.problem.form import Hessian
from ssnproj.problem.inputs import to_scipy

MOST_DENSE = 2000  # The variables up to which even a sparse metric is factored as a dense one, with pivoting.


@dataclass(frozen=True, eq=False)
class Ellipsoid:
    radius: float
    center: Vector
    metric: Hessian

    def cone(self) -> tuple[sp.csr_array, Vector]:
        """A and b, such that b - Ax is (radius, F (center - x)), where F'F is the metric. The tail is never empty."""
        F = self._factor[0]
        A = sp.vstack([sp.csr_array((1, F.shape[1])), F, sp.csr_array((int(not F.shape[0]), F.shape[1]))], "csr")
        return A, np.append(self.radius, (A @ self.center)[1:])

    def multiplier(self, y: Vector) -> float:
        """That of half the squared distance, from the multipliers of the cone."""
        return (0 - float(y[0])) / self.radius if self.radius > 0 else np.inf

    def direction(self, y: Vector) -> Vector:
        """A vector u such that F u is the tail of -y."""
        (F, pivots), u = self._factor, np.zeros(self.center.size)
        if pivots.size:
            u[pivots] = spsolve_triangular(sp.csr_matrix(F[:, pivots]), -y[1:], lower=False)
        return u

    @cached_property
    def _factor(self) -> tuple[sp.csr_array, Indices]:
        """F, with independent rows, and the columns on which it is upper triangular."""
        n, used = self.center.size, np.flatnonzero(self.metric.diagonal > 0)
        root = np.sqrt(self.metric.diagonal[used])
        scaling = sp.csr_array((root, (np.arange(used.size), used)), (used.size, n))
        if self.metric.matrix is None:
            return scaling, used
        unit = sp.diags_array(1 / root) @ to_scipy(self.metric.matrix).tocsr()[used][:, used] @ sp.diags_array(1 / root)
        upper, order = _cholesky(sp.csc_array(unit))
        return sp.csr_array(upper @ scaling[order]), used[order[: upper.shape[0]]]


def _cholesky(S: sp.csc_array) -> tuple[sp.csr_array, Indices]:
    """U and an order in which U'U = S, for a semidefinite S with a unit diagonal."""
    n = S.shape[0]
    if n > MOST_DENSE and 10 * S.nnz < n * n:
        raised = sp.csc_matrix(S + ROUNDING * sp.eye_array(n))
        factors = splu(raised, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
        if (pivots := factors.U.diagonal()).min() > 0 and (factors.perm_r == factors.perm_c).all():
            return sp.csr_array(sp.diags_array(pivots**-0.5) @ factors.U), np.argsort(factors.perm_c)
    upper, order, rank, _ = dpstrf(S.toarray(), tol=ROUNDING)
    return sp.csr_array(np.triu(upper[:rank])), order - 1
