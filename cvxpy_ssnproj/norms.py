"""Norms in the objective, which CVXPY states as second-order cones |r| <= head with r = b - Ax.

If the objective is `norm(r)` alone, or any rising function of it, |r|^2 / 2 has the same minimiser, and duals
that differ by a factor. Beside other terms, a norm must be squared, and then it is a sum of squares as it stands.
"""

import dataclasses

import numpy as np
import scipy.sparse as sp

from ssnproj.hosts import QP, Hessian, NotAProjection, Solution, Status, Vector, as_matrix, scatter, to_scipy


class Norms:
    """Each head is a variable u, which is in the objective itself or is tied by one row to a variable v that is."""

    def __init__(self, qp: QP, cones: list[int]) -> None:
        self.qp, A = qp, to_scipy(qp.A).tocsr()
        (m, n), sizes = A.shape, np.array(cones)
        self.heads = m - sizes.sum() + np.cumsum(sizes) - sizes
        self.tails = np.setdiff1d(np.arange(self.heads[0], m), self.heads)
        self.cone_of_tail = np.repeat(np.arange(sizes.size), sizes - 1)
        self._follow_heads(A)

        helpers = np.union1d(self.u, self.v)
        self.columns = np.setdiff1d(np.arange(n), helpers)
        self.rows = np.setdiff1d(np.arange(m), np.concatenate([self.heads, self.ties]))
        P, q = qp.P.take(self.columns), qp.q[self.columns]
        # The objective in rho = |r| is slope * rho + curvature * rho^2 / 2.
        self.slope, self.curvature = qp.q[self.v] * self.v_per_rho, qp.P.diagonal[self.v] * self.v_per_rho**2
        self.alone = sizes.size == 1 and not q.any() and not P.diagonal.any()
        in_objective = qp.P.times(scatter(np.ones(helpers.size), helpers, n))
        _require(
            np.array_equal(in_objective != 0, scatter(self.curvature, self.v, n) != 0)
            and not qp.q[np.setdiff1d(self.u, self.v)].any()
            and (self.slope + self.curvature > 0).all()
            and (self.slope >= 0).all()
        )
        if self.slope.any() and not self.alone:
            raise NotAProjection(
                "a norm that is not squared stands beside other terms, so the minimiser is not a nearest point;"
                " use a conic solver such as Clarabel"
            )
        self.squared = self._square(P, q, np.ones(1) if self.alone else self.curvature)

    def _follow_heads(self, A: sp.csr_array) -> None:
        qp, heads = self.qp, A[self.heads]
        # Rows such as v >= 0 hold by themselves, and do not count as uses of a variable.
        idle = (np.diff(A.indptr) == 1) & (A.sum(axis=1) < 0) & (qp.low == -np.inf) & (qp.high >= 0)
        idle[self.heads[0] :] = False
        rows = np.flatnonzero(~idle)
        binding = qp.A.take_rows(rows)
        uses = np.diff(binding.start)
        _require((np.diff(heads.indptr) == 1).all() and (heads.data < 0).all() and not qp.high[self.heads].any())
        self.u, self.u_per_rho = heads.indices.astype(np.int64), -1 / heads.data
        _require((uses[self.u] <= 2).all() and np.unique(self.u).size == self.u.size)

        # A tie is a u + e v = 0 or <= 0, with a > 0 > e if it is an inequality. It comes before the head's row.
        self.tied = uses[self.u] == 2
        first = binding.start[self.u[self.tied]]
        self.ties, self.a = rows[binding.index[first]], binding.value[first]
        ties = A[self.ties]
        _require((np.diff(ties.indptr) == 2).all() and not qp.high[self.ties].any())
        other = ties.indices != np.repeat(self.u[self.tied], 2)
        self.v, self.v_per_rho = self.u.copy(), self.u_per_rho.copy()
        self.v[self.tied] = ties.indices[other]
        self.v_per_rho[self.tied] *= -self.a / ties.data[other]
        _require(
            (self.ties < self.heads[0]).all()
            and (uses[self.v[self.tied]] == 1).all()
            and (self.v_per_rho > 0).all()
            and ((self.a > 0) | (qp.low[self.ties] == 0)).all()
        )

    def _square(self, P: Hessian, q: Vector, weights: Vector) -> QP:
        """The problem with a new variable for each entry of r."""
        qp, k, weights = self.qp, self.tails.size, weights[self.cone_of_tail]
        # Ax - t = b on the rows of the tails, so t = -r.
        A = qp.A.take_columns(self.columns).take_rows(self.rows).with_slacks(np.searchsorted(self.rows, self.tails))
        low = qp.low.copy()
        low[self.tails] = qp.high[self.tails]
        matrix = None
        if P.matrix is not None:
            matrix = as_matrix("P", sp.block_diag([to_scipy(P.matrix), sp.diags_array(weights)]), A.cols)
        lower = np.append(qp.lower[self.columns], np.full(k, -np.inf))
        upper = np.append(qp.upper[self.columns], np.full(k, np.inf))
        P = Hessian(np.append(P.diagonal, weights), matrix)
        return QP(P, np.append(q, np.zeros(k)), A, low[self.rows], qp.high[self.rows], lower, upper)

    def undo(self, solution: Solution) -> Solution:
        if solution.certificate is not None:
            is_ray = solution.status is Status.infeasible
            certificate = self._rows(solution.certificate) if is_ray else self._columns(solution.certificate)
            return dataclasses.replace(solution, certificate=certificate)
        rho = np.sqrt(np.bincount(self.cone_of_tail, solution.x[self.columns.size :] ** 2, self.u.size))
        x, y = self._columns(solution.x), self._rows(solution.y)
        x[self.u], x[self.v] = self.u_per_rho * rho, self.v_per_rho * rho
        derivative = self.slope + self.curvature * rho
        if self.alone:
            # Where the norm is zero to rounding, so are the duals of the squares, and zero is a valid choice.
            vanishes = rho[0] <= 1e-14 * np.abs(self.qp.high[self.tails]).max(initial=0)
            y *= self.curvature[0] if vanishes else derivative[0] / rho[0]
        y[self.heads] = -derivative
        y[self.ties] = -(derivative / self.u_per_rho)[self.tied] / self.a
        objective = float((x * (self.qp.P.times(x) / 2 + self.qp.q)).sum())
        return dataclasses.replace(solution, x=x, y=y, objective=objective)

    def _columns(self, x: Vector) -> Vector:
        return scatter(x[: self.columns.size], self.columns, self.qp.A.cols)

    def _rows(self, y: Vector) -> Vector:
        return scatter(y, self.rows, self.qp.A.rows)


def _require(condition: bool | np.bool_) -> None:
    if not condition:
        raise NotAProjection(
            "it has a second-order cone that is not a norm in the objective, so it is not a projection onto a"
            " polyhedron; use a conic solver such as Clarabel"
        )
