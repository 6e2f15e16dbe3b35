"""Convexifies a P that is semidefinite only on the null space of the equalities.

With Ex = e for the equalities and fixed variables, terms with the factor Ex - e can be added to the objective. At
feasible points they change the gradient only by some E'v, which the equalities' multipliers absorb.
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
from ssnproj.workspace import Workspace

ALWAYS_DENSE, LARGEST_DENSE = 200, 2000  # Variables. Between the two, sparse matrices try the penalty first.
PENALTIES = 3.0, 1e2, 1e4  # Relative to the size of P. Larger ones would lose too many digits.
DEPENDENT = 1e-11  # A unit row within this distance of the span of the others is dependent.


class Convexified:
    """Raises Unsupported unless P is semidefinite on the null space of the equalities. It serves one value stamp."""

    def __init__(self, qp: Problem, clock: Clock) -> None:
        n = qp.n
        self._rows = np.flatnonzero(((qp.low == qp.high) & is_hard(qp) & (qp.A.row_norms() > 0))[: qp.linear_rows])
        self._fixed = np.flatnonzero(qp.lower == qp.upper)
        if not self._rows.size + self._fixed.size:
            raise not_convex()
        P = to_scipy(as_full(qp.P))
        # In these units of the variables and the equalities, the rows of P and of E are about as long as one.
        self._unit = _ruiz_scaling(P)
        D = sp.diags_array(self._unit)
        E = sp.vstack([to_scipy(qp.A.take_rows(self._rows)), sp.eye_array(n, format="csr")[self._fixed]]) @ D
        self._length = np.sqrt((E * E).sum(axis=1))
        self._E, P = (sp.diags_array(1 / self._length) @ E).tocsr(), D @ P @ D

        is_sparse = n > ALWAYS_DENSE and P.nnz + np.square(np.diff(self._E.indptr), dtype=float).sum() < n * n / 4
        self._q_change: Callable[[Vector], Vector]
        """The change of q, given e."""
        self._y_change: Callable[[Vector, Vector], Vector]
        """The v for which E'v is a given change of the gradient. Its second argument is Ex - e."""
        found = self._penalised(P, clock) if is_sparse else None
        if found is None and (n <= LARGEST_DENSE or not is_sparse):
            found = self._projected(P.toarray(), clock)
        if found is None:
            raise not_convex()
        self._P = found

    def apply(self, qp: Problem) -> Problem:
        return qp.replace(P=self._P, q=qp.q + self._q_change(self._limits(qp)) / self._unit, is_convex=True)

    def multipliers(self, qp: Problem, convex: Problem, x: Vector, y: Vector) -> Vector:
        """Those of qp, from the solution of the convex problem."""
        change = self._unit * (qp.P.times(x) + qp.q - convex.P.times(x) - convex.q)
        y_change = self._y_change(change, self._E @ (x / self._unit) - self._limits(qp)) / self._length
        y = y.copy()
        y[self._rows] += y_change[: self._rows.size]
        return y

    def _limits(self, qp: Problem) -> Vector:
        return np.append(qp.low[self._rows], qp.lower[self._fixed]) / self._length

    def _penalised(self, P: sp.sparray, clock: Clock) -> Hessian | None:
        """Adds a multiple of |Ex - e|^2, which keeps P sparse. Some multiple is enough if P is definite on the set."""
        E = self._E
        for penalty in PENALTIES:
            convex = self._hessian(P + penalty * (E.T @ E))
            # The penalty raises the diagonal, so the relative tolerance shrinks to match.
            if is_semidefinite(convex, clock, NOT_CONVEX / (penalty * max((E * E).sum(axis=0).max(), 1))):
                self._q_change = lambda e: -penalty * (E.T @ e)  # noqa: B023
                self._y_change = lambda _, residual: -penalty * residual  # noqa: B023
                return convex
        return None

    def _projected(self, P: Vector, clock: Clock) -> Hessian | None:
        """Keeps P on the null space, and puts a multiple of the identity on its orthogonal complement."""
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
        # Enough to keep it semidefinite through rounding. More would show in the duality gap of the user's problem.
        shift = np.finfo(float).eps * math.sqrt(n) * 4
        convex = self._hessian((on_null + across * (Q @ Q.T) + shift * np.eye(n)) * np.outer(is_used, is_used))
        if not is_semidefinite(convex, clock):
            return None

        def y_change(change: Vector, _: Vector) -> Vector:
            weights = np.zeros(self._length.size)
            weights[kept] = scipy.linalg.solve_triangular(R, Q.T @ change, check_finite=False)
            return weights

        self._q_change = lambda e: (W - across * Q) @ scipy.linalg.solve_triangular(R, e[kept], "T", check_finite=False)
        self._y_change = y_change
        return convex

    def _hessian(self, balanced: Vector | sp.sparray) -> Hessian:
        inverse = sp.diags_array(1 / self._unit)
        return as_hessian("P", inverse @ balanced @ inverse, self._unit.size)


def convexified_in(workspace: Workspace, problem: Problem, clock: Clock) -> Convexified:
    """The one that the workspace keeps for this problem's value stamp."""
    return workspace.get(Convexified, problem.value_stamp, problem, clock)


def _ruiz_scaling(P: sp.sparray) -> Vector:
    """Ruiz scaling, after which the largest entry of each row of P is near one. Empty rows get the median."""
    sizes, unit = abs(P).tocsr(), np.ones(P.shape[0])
    is_used = np.diff(sizes.indptr) > 0
    for _ in range(4):
        largest = np.maximum.reduceat(sizes.data * unit[sizes.indices], sizes.indptr[:-1][is_used])
        unit[is_used] = np.sqrt(unit[is_used] / largest)
    unit[~is_used] = np.median(unit[is_used])
    return unit
