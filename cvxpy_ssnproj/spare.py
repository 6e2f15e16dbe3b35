"""Drops redundant cones. Libraries state one for each measure of risk, whether or not it is used.

- A cone is idle if its head is a variable that has no other constraint and no cost.
- Cones are twins if they have the same tail, as when one norm is both a cost and a limit. They become one cone with a
  new variable for its head, and a linear row for each that keeps this below the old head.
"""

import numpy as np
import scipy.sparse as sp

from ssnproj.hosts import Problem, Vector, as_matrix, scatter, to_scipy, with_columns

from .rewriting import Rewriting


class Thinned(Rewriting):
    """`qp` and `sizes` are what is left, which is one cone at least. The linear rows keep their places."""

    def __init__(self, qp: Problem, sizes: list[int]) -> None:
        self._original = qp
        self._A = A = to_scipy(qp.A).tocsr()
        heights, (m, n) = np.array(sizes), A.shape
        heads = m - heights[::-1].cumsum()[::-1]
        is_idle = self._idle(heads)
        is_idle[0] &= not is_idle.all()
        self._idle_cones = [(head, head + size) for head, size in zip(heads[is_idle], heights[is_idle], strict=True)]
        heads, heights = heads[~is_idle], heights[~is_idle]
        spans = [np.arange(head, head + size) for head, size in zip(heads, heights, strict=True)]
        linear = np.arange(m - sum(sizes))

        is_twin = (self._is_same(span[1:], spans[0][1:]) for span in spans[1:])
        self._twins = spans if len(spans) > 1 and all(is_twin) else []
        if self._twins:  # The first head's row comes twice, and the second time it holds only the new variable.
            self._rows, self.sizes = np.concatenate([linear, heads, spans[0]]), [int(heights[0])]
        else:
            self._rows, self.sizes = np.concatenate([linear, *spans]), heights.tolist()
        rows, high = A[self._rows], qp.high[self._rows]
        if self._twins:
            head = linear.size + heads.size
            column = scatter(np.append(np.ones(heads.size), -1.0), np.arange(linear.size, head + 1), high.size)
            rows = sp.hstack([sp.diags_array(1.0 * (column >= 0)) @ rows, sp.csr_array(column[:, None])], "csr")
            high[head] = 0
            qp = with_columns(qp, np.zeros(1, int), np.zeros(1))
        self.qp = Problem(
            qp.P, qp.q, as_matrix("A", rows, n + bool(self._twins)), qp.low[self._rows], high, qp.lower, qp.upper
        )

    def _idle(self, heads: np.ndarray) -> np.ndarray:
        qp, A = self._original, self._A
        is_single = np.diff(A.indptr) == 1
        column, entry = (np.append(part, 0)[A.indptr[:-1]] for part in (A.indices, A.data))
        is_floor = is_single & (entry < 0) & (qp.low == -np.inf) & (qp.high >= 0) & (np.arange(A.shape[0]) < heads[0])
        uses = np.diff(qp.A.start) - np.bincount(column[is_floor], minlength=A.shape[1])
        has_terms = (qp.q != 0) | (qp.P.diagonal != 0 if qp.P.matrix is None else np.diff(qp.P.matrix.start) > 0)
        is_spare = np.append((uses == 1) & ~has_terms, False)[column[heads]]
        return is_single[heads] & (entry[heads] < 0) & (qp.high[heads] == 0) & is_spare

    def _is_same(self, rows: np.ndarray, others: np.ndarray) -> bool:
        b = self._original.high
        return np.array_equal(b[rows], b[others]) and not (self._A[rows] != self._A[others]).nnz

    def _point(self, kept: Vector, constants: float) -> Vector:
        A = self._A
        x = kept[: A.shape[1]].copy()
        values = constants * self._original.high - A @ x
        for head, end in self._idle_cones:
            x[A.indices[A.indptr[head]]] = np.linalg.norm(values[head + 1 : end]) / -A.data[A.indptr[head]]
        return x

    def _multipliers(self, kept: Vector) -> Vector:
        y = scatter(kept, self._rows, self._A.shape[0])
        if self._twins:  # Each has its row's multiplier, and that share of the tail's.
            head = kept.size - self.sizes[0]
            head_duals = kept[head - len(self._twins) : head]
            for span, head_dual in zip(self._twins, head_duals, strict=True):
                y[span] = np.append(head_dual, kept[head + 1 :] * (head_dual and head_dual / head_duals.sum()))
        return y
