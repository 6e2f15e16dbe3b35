"""Merges several cones that together state one constraint.

- A cone is nested in another if its head is a variable that only stands for its norm in the other's tail, as the moduli
  do in a complex norm, and the norm in `norm(x) ** 2 <= 1`.
- Cones are summed if each bounds a square by a variable, and these meet only in one row, as in `sum(x ** 2) <= 1`.

Either way the tail joins that of another cone, times a gain, and the variable is dropped.
"""

import numpy as np
import scipy.sparse as sp

from ssnproj.hosts import Indices, Problem, Unsupported, Vector, as_matrix, scatter, to_scipy

from .rewriting import Rewriting


class Merged(Rewriting):
    """`qp` has one cone, on its last rows. Arrays have an entry for each cone of the original."""

    def __init__(self, qp: Problem, sizes: list[int]) -> None:
        self._original = qp
        self._A = A = to_scipy(qp.A).tocsr()
        (m, n), count = A.shape, len(sizes)
        self._heads = heads = m - sum(sizes) + np.cumsum(sizes) - sizes
        self._cone = np.searchsorted(heads, np.arange(m), side="right") - 1
        self._is_single = np.diff(A.indptr) == 1
        self._column, self._entry = (np.append(part, 0)[A.indptr[:-1]] for part in (A.indices, A.data))
        self._u, self._rate = self._column[heads], -self._entry[heads]  # head = rate * u + constant

        # CVXPY puts the second row of a square first in its tail.
        second = np.minimum(heads + 1, m - 1)
        self._sign = np.sign(self._entry[second] * self._entry[heads])
        is_square = (np.array(sizes) > 1) & self._is_single[second] & (self._column[second] == self._u)
        is_square &= (np.abs(self._entry[second]) == self._rate) & (qp.high[heads] > 0)
        is_square &= self._sign * qp.high[second] == -qp.high[heads]

        is_own, self._link, self._link_entry = self._uses(np.append(heads, second[is_square]))
        in_tail = (self._link >= heads[0]) & self._is_single[self._link] & (qp.high[self._link] == 0)
        self._nested = is_own & ~is_square & in_tail & (qp.high[heads] == 0)
        self._roots = roots = np.flatnonzero(~self._nested)
        _require(roots.size > 0, count)
        self._gain = np.ones(count)
        dropped_rows = np.append(np.delete(heads, roots[0]), self._link[self._nested])
        if roots.size > 1:
            row = self._link[roots[0]]
            is_summed = is_own & is_square & (self._link == row) & (self._link_entry > 0)
            _require(is_summed[roots].all() and row < heads[0] and qp.low[row] == -np.inf, roots.size)
            self._per_square = 1 / (4 * qp.high[heads[roots]] * self._rate[roots])  # u for a unit of rho^2
            weight = self._link_entry[roots] * self._per_square
            self._gain[roots] = np.sqrt(weight / weight[0])
            dropped_rows = np.append(dropped_rows, second[roots[1:]])
        self._levels = self._nest_levels()

        tails = np.setdiff1d(np.arange(heads[0], m), np.append(dropped_rows, heads[roots[0]]))
        self._rows = np.concatenate([np.arange(heads[0]), heads[roots[:1]], tails])
        self._scale = np.append(np.ones(heads[0] + 1), self._gain[self._cone[tails]])
        self._columns = columns = np.setdiff1d(np.arange(n), np.delete(self._u, roots[0]))
        self._plain = np.setdiff1d(tails, second[roots[:1]] if roots.size > 1 else [])
        rows = as_matrix("A", sp.diags_array(self._scale) @ A[self._rows][:, columns], columns.size)
        limits = qp.low[self._rows], self._scale * qp.high[self._rows], qp.lower[columns], qp.upper[columns]
        self.qp, self.sizes = Problem(qp.P.take(columns), qp.q[columns], rows, *limits), [tails.size + 1]

    def _uses(self, own_rows: Indices) -> tuple[np.ndarray, Indices, Vector]:
        """Whether each head's variable has no cost and one other use, and the row and the entry of that."""
        qp, u = self._original, self._u
        counts = np.ones(qp.m)
        counts[self._is_single & (self._entry < 0) & (qp.low == -np.inf) & (qp.high >= 0) & (self._cone < 0)] = 0
        counts[own_rows] = 0
        uses = (sp.diags_array(counts) @ self._A).tocsc()
        uses.eliminate_zeros()
        has_terms = qp.P.diagonal != 0 if qp.P.matrix is None else np.diff(qp.P.matrix.start) > 0
        is_own = (
            self._is_single[self._heads] & (self._rate > 0) & (np.bincount(u[self._rate > 0], None, qp.q.size)[u] == 1)
        )
        is_own &= (np.diff(uses.indptr)[u] == 1) & (qp.q[u] == 0) & ~has_terms[u]
        return is_own, np.append(uses.indices, 0)[uses.indptr[u]], np.append(uses.data, 0)[uses.indptr[u]]

    def _nest_levels(self) -> list[Indices]:
        """The nested cones, from the outside in. Sets their gains."""
        levels = []
        waiting = np.flatnonzero(self._nested)
        while waiting.size:
            is_ready = ~np.isin(self._cone[self._link[waiting]], waiting)
            _require(is_ready.any(), self._u.size)
            level, waiting = waiting[is_ready], waiting[~is_ready]
            self._gain[level] = self._gain[self._cone[self._link[level]]] * self._stretch(level)
            levels.append(level)
        return levels

    def _stretch(self, nested: Indices) -> Vector:
        return np.abs(self._link_entry[nested]) / self._rate[nested]

    def _squares(self, tails: Vector, power: int) -> Vector:
        """The squared length of each cone's tail, for its values (power 2) or its multipliers (power -2)."""
        squares = np.bincount(self._cone[self._plain], tails[self._plain] ** 2, self._u.size).astype(float)
        for level in reversed(self._levels):
            np.add.at(squares, self._cone[self._link[level]], self._stretch(level) ** power * squares[level])
        return squares

    def _point(self, kept: Vector, constants: float) -> Vector:
        x = scatter(kept, self._columns, self._A.shape[1])
        squares = self._squares(constants * self._original.high - self._A @ x, 2)
        nested, first, others = self._nested, self._roots[0], self._roots[1:]
        x[self._u[nested]] = np.sqrt(squares[nested]) / self._rate[nested]
        if others.size:
            x[self._u[others]] = squares[others] * self._per_square[1:]
            rest = x[self._u[first]] - self._link_entry[others] @ x[self._u[others]] / self._link_entry[first]
            x[self._u[first]] = max(rest, squares[first] * self._per_square[0])
        return x

    def _multipliers(self, kept: Vector) -> Vector:
        y = scatter(self._scale * kept, self._rows, self._A.shape[0])
        squares, nested, roots = self._squares(y, -2), self._nested, self._roots
        y[self._heads[nested]] = -np.sqrt(squares[nested])
        y[self._link[nested]] = y[self._heads[nested]] * self._rate[nested] / self._link_entry[nested]
        if roots.size > 1:  # The sum of a square's two multipliers is what the shared row pays for its variable.
            both = -y[self._link[roots]] * self._link_entry[roots] / self._rate[roots]
            difference = np.divide(squares[roots], both, out=np.zeros(roots.size), where=both > 0)
            y[self._heads[roots]] = -(both + difference) / 2
            y[self._heads[roots] + 1] = -self._sign[roots] * (both - difference) / 2
        return y


def _require(condition: bool | np.bool_, count: int) -> None:
    if not condition:
        raise Unsupported(
            f"it has {count} second-order cones, and SSNPROJ takes one; use a conic solver such as Clarabel"
        )
