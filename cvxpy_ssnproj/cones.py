"""Finds how second-order cones hang together, if all of them lead to the objective.

CVXPY states a norm as a cone |r| <= head, on consecutive rows of b - Ax: first the head, then the tail r. The head is
a multiple of a variable u. If the norm belongs to the objective, u has at most one more row, its link:

- with none, u is in the objective itself;
- a tie, a u + e v = 0 or <= 0, passes the norm on to a variable v that is;
- a row in the tail of another cone nests the norm in that one, as the moduli are nested in a complex norm.
"""

import numpy as np
import scipy.sparse as sp

from ssnproj.hosts import Indices, Problem, Unsupported, Vector, to_scipy


class Cones:
    """Arrays have an entry for each cone, unless they say otherwise. rho is the cone's norm |r|."""

    def __init__(self, qp: Problem, sizes: list[int]) -> None:
        A = to_scipy(qp.A).tocsr()
        count = len(sizes)
        m, n = A.shape
        self.heads = m - sum(sizes) + np.cumsum(sizes) - sizes
        self._cone_of_row = np.searchsorted(self.heads, np.arange(m), side="right") - 1

        heads = A[self.heads]
        require((np.diff(heads.indptr) == 1).all() and (heads.data < 0).all())
        self.u = heads.indices.astype(np.int64)
        self.u_per_rho = -1 / heads.data
        require(np.unique(self.u).size == count)

        # Rows such as v >= 0 hold by themselves, and do not count as uses of a variable.
        idle = (np.diff(A.indptr) == 1) & (A.sum(axis=1) < 0) & (qp.low == -np.inf) & (qp.high >= 0)
        idle[self.heads[0] :] = False
        binding = ~idle
        binding[self.heads] = False
        uses = (sp.diags_array(binding.astype(float)) @ A).tocsc()
        uses.eliminate_zeros()
        links = uses[:, self.u]
        require((np.diff(links.indptr) <= 1).all())
        self.linked = np.flatnonzero(np.diff(links.indptr))
        self.links, self.link_entries = links.indices.astype(np.int64), links.data  # For each linked cone.

        self.v, self.v_per_rho = self.u.copy(), self.u_per_rho.copy()
        self._follow_ties(qp, A, np.diff(uses.indptr))
        self._follow_nests(A)

        self.helpers = np.union1d(self.u, self.v)
        self.columns = np.setdiff1d(np.arange(n), self.helpers)
        self.tails = np.setdiff1d(np.arange(self.heads[0], m), np.append(self.heads, self.links))
        self.cone_of_tail = self._cone_of_row[self.tails]
        self.own_rows = np.unique(A[:, self.helpers].tocoo().row)
        self._own_limits = qp.high[self.own_rows]
        require(not qp.high[self.heads].any() and not qp.high[self.links].any())

    def fits(self, qp: Problem) -> bool:
        """Whether all this holds for a problem with the same matrix."""
        return np.array_equal(qp.high[self.own_rows], self._own_limits)

    def spread(self, weights: Vector) -> Vector:
        """The weight on each cone's rho^2, given those of the outermost cones."""
        weights = weights.copy()
        for level in self._levels:
            weights[level] = self._gain[level] * weights[self._parent[level]]
        return weights

    def norms(self, tails: Vector) -> Vector:
        squares = np.zeros(self.u.size)
        squares += np.bincount(self.cone_of_tail, tails**2, self.u.size)
        for level in reversed(self._levels):
            np.add.at(squares, self._parent[level], self._gain[level] * squares[level])
        return np.sqrt(squares)

    def _follow_ties(self, qp: Problem, A: sp.csr_array, use_counts: Indices) -> None:
        is_tie = self.links < self.heads[0]
        tied, rows, a = self.linked[is_tie], self.links[is_tie], self.link_entries[is_tie]
        ties = A[rows]
        require((np.diff(ties.indptr) == 2).all())
        other = ties.indices != np.repeat(self.u[tied], 2)
        self.v[tied] = ties.indices[other]
        self.v_per_rho[tied] *= -a / ties.data[other]
        require(
            (use_counts[self.v[tied]] == 1).all()
            and not np.isin(self.v[tied], self.u).any()
            and (self.v_per_rho > 0).all()
            and ((a > 0) | (qp.low[rows] == 0)).all()
        )

    def _follow_nests(self, A: sp.csr_array) -> None:
        is_nest = self.links >= self.heads[0]
        self.nested, rows = self.linked[is_nest], self.links[is_nest]
        require((np.diff(A.indptr)[rows] == 1).all())
        self._parent = np.zeros(self.u.size, np.int64)
        self._gain = np.zeros(self.u.size)
        self._parent[self.nested] = self._cone_of_row[rows]
        self._gain[self.nested] = (self.link_entries[is_nest] * self.u_per_rho[self.nested]) ** 2

        self._levels: list[Indices] = []  # The nested cones, from the outside in.
        waiting = self.nested
        while waiting.size:
            ready = ~np.isin(self._parent[waiting], waiting)
            require(ready.any())
            self._levels.append(waiting[ready])
            waiting = waiting[~ready]


def require(condition: bool | np.bool_) -> None:
    if not condition:
        raise Unsupported("a second-order cone is not a norm in the objective")
