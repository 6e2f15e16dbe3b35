"""A P that is convex only where the equalities hold. Off them it may be changed at will, and so made convex.

With Ex = e for the equalities and the fixed variables, any terms that have Ex - e as a factor may be added. They change
the gradient on the set only by a combination of the equalities, which their multipliers take up.
"""

import math
from collections.abc import Callable

import numpy as np
import scipy.linalg
import scipy.sparse as sp

from ssnproj._kernels import Clock
from ssnproj.base.arrays import Vector
from ssnproj.base.tolerances import NOT_CONVEX, ROUNDING
from ssnproj.problem.convexity import is_semidefinite, not_convex
from ssnproj.problem.form import Hessian, Problem, as_full, is_hard
from ssnproj.problem.inputs import as_hessian, to_scipy

ALWAYS_DENSE, LARGEST_DENSE = 200, 2000  # Variables. Between the two, sparse matrices try the penalty first.
PENALTIES = 3.0, 1e2, 1e4  # Times the size of P. More would cost the answer its digits.
DEPENDENT = 1e-11  # A unit row this near to the span of others is one of their combinations.


class Convexified:
    """Raises Unsupported unless P is semidefinite on the null space of the equalities. It serves one value stamp."""

    def __init__(self, qp: Problem, clock: Clock) -> None:
        n = qp.n
        self._rows = np.flatnonzero((qp.low == qp.high) & is_hard(qp) & (qp.A.row_norms() > 0))
        self._fixed = np.flatnonzero(qp.lower == qp.upper)
        if not self._rows.size + self._fixed.size:
            raise not_convex()
        P = to_scipy(as_full(qp.P))
        # In these units of the variables and the equalities, the rows of P and of E are about as long as one.
        self._unit = _balancing(P)
        D = sp.diags_array(self._unit)
        E = sp.vstack([to_scipy(qp.A.take_rows(self._rows)), sp.eye_array(n, format="csr")[self._fixed]]) @ D
        self._length = np.sqrt((E * E).sum(axis=1))
        self._E, P = (sp.diags_array(1 / self._length) @ E).tocsr(), D @ P @ D

        is_sparse = n > ALWAYS_DENSE and P.nnz + np.square(np.diff(self._E.indptr), dtype=float).sum() < n * n / 4
        self._tilt: Callable[[Vector], Vector]
        """The change of q, given e."""
        self._share: Callable[[Vector, Vector], Vector]
        """The combination of the equalities that makes up a change of the gradient, given that and Ex - e."""
        found = self._penalised(P, clock) if is_sparse else None
        if found is None and (n <= LARGEST_DENSE or not is_sparse):
            found = self._projected(P.toarray(), clock)
        if found is None:
            raise not_convex()
        self._P = found

    def apply(self, qp: Problem) -> Problem:
        return qp.replace(P=self._P, q=qp.q + self._tilt(self._limits(qp)) / self._unit, is_convex=True)

    def multipliers(self, qp: Problem, convex: Problem, x: Vector, y: Vector) -> Vector:
        """Those of qp, from the solution of the convex problem."""
        change = self._unit * (qp.P.times(x) + qp.q - convex.P.times(x) - convex.q)
        share = self._share(change, self._E @ (x / self._unit) - self._limits(qp)) / self._length
        y = y.copy()
        y[self._rows] += share[: self._rows.size]
        return y

    def _limits(self, qp: Problem) -> Vector:
        return np.append(qp.low[self._rows], qp.lower[self._fixed]) / self._length

    def _penalised(self, P: sp.sparray, clock: Clock) -> Hessian | None:
        """Adds a multiple of |Ex - e|^2, which keeps P sparse. Some multiple is enough if P is definite on the set."""
        E = self._E
        for penalty in PENALTIES:
            convex = self._hessian(P + penalty * (E.T @ E))
            # The penalty swells the diagonal, and must not swell what is put down to rounding with it.
            if is_semidefinite(convex, clock, NOT_CONVEX / (penalty * max((E * E).sum(axis=0).max(), 1))):
                self._tilt = lambda e: -penalty * (E.T @ e)  # noqa: B023
                self._share = lambda _, miss: -penalty * miss  # noqa: B023
                return convex
        return None

    def _projected(self, P: Vector, clock: Clock) -> Hessian | None:
        """Keeps the part of P on the null space, and has a multiple of the identity across it."""
        n = len(P)
        Q, R, order = scipy.linalg.qr(self._E.T.toarray(), mode="economic", pivoting=True, check_finite=False)
        rank = int(np.count_nonzero(np.abs(R.diagonal()) > DEPENDENT))
        Q, R, kept = Q[:, :rank], R[:rank, :rank], order[:rank]
        PQ = P @ Q
        W = PQ - Q @ (Q.T @ PQ)  # How the null space is coupled to the rest.
        half = Q @ (PQ + W).T
        on_null = P - (half + half.T) / 2
        noise = ROUNDING * math.sqrt(n)
        across = max(on_null.trace() / max(n - rank, 1), 0.0)
        across = across if across > noise / NOT_CONVEX else 1.0
        is_used = P.any(axis=0) | (np.diff(self._E.tocsc().indptr) > 0)
        convex = self._hessian((on_null + across * (Q @ Q.T) + noise * np.eye(n)) * np.outer(is_used, is_used))
        if not is_semidefinite(convex, clock):
            return None

        def share(change: Vector, _: Vector) -> Vector:
            weights = np.zeros(self._length.size)
            weights[kept] = scipy.linalg.solve_triangular(R, Q.T @ change, check_finite=False)
            return weights

        self._tilt = lambda e: (W - across * Q) @ scipy.linalg.solve_triangular(R, e[kept], "T", check_finite=False)
        self._share = share
        return convex

    def _hessian(self, balanced: Vector | sp.sparray) -> Hessian:
        inverse = sp.diags_array(1 / self._unit)
        return as_hessian("P", inverse @ balanced @ inverse, self._unit.size)


def _balancing(P: sp.sparray) -> Vector:
    """Ruiz's units, in which the largest entry of each row of P is near one. An empty row has a typical one."""
    sizes, unit = abs(P).tocsr(), np.ones(P.shape[0])
    is_used = np.diff(sizes.indptr) > 0
    for _ in range(4):
        largest = np.maximum.reduceat(sizes.data * unit[sizes.indices], sizes.indptr[:-1][is_used])
        unit[is_used] = np.sqrt(unit[is_used] / largest)
    unit[~is_used] = np.median(unit[is_used])
    return unit
