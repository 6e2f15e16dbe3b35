"""Gives the two factors of a product the same size.

CVXPY states |r|^2 <= u v as the cone (u + v, u - v, 2 r), mostly with v = 1. If u dwarfs v, these rows round v away,
and the check cannot see whether the constraint holds. With u / k and k v it is the same constraint, and for a power of
two k no entry is rounded. Only a solution tells k.
"""

import dataclasses

import numpy as np
import scipy.sparse as sp

from ssnproj.hosts import Indices, Problem, Solution, Status, Vector, as_matrix, to_scipy

# The root of the ratio of u to v, and the size of u, that an answer may have. The first leaves v nine digits. The
# second is for any other status, since a violation of v that is small beside u passes for rounding in the data.
_OPTIMAL, _OTHER = 3e3, 10
_NOISE = 1e-12  # Of u. A smaller r is zero, and a cone with less room may be active.


def balancing_factors(qp: Problem, first: Indices, found: Solution) -> Vector | None:
    """For each cone, what to multiply the sum of its first two rows by. None if no cone needs it at this answer."""
    slack, most = qp.high - qp.A.times(found.x), _OPTIMAL if found.status is Status.optimal else _OTHER
    head, second = slack[first], slack[first + 1]
    if not (head > most).any():
        return None
    with np.errstate(all="ignore"):
        squares = slack * slack
        squares[first] = squares[first + 1] = 0
        rest, larger = np.sqrt(np.add.reduceat(squares, first)), head + np.abs(second)
        # The point of a failed solve is rough, so there v may be a few times what the cone needs.
        room = _NOISE * larger + (found.status is Status.numerical_error) * rest * rest / larger
        is_tight = head - np.hypot(second, rest) <= room
        ratio = larger / rest
        cones = np.flatnonzero((head > most) & is_tight & (ratio > most) & (ratio < 1 / _NOISE))
    if not cones.size:
        return None
    A = to_scipy(qp.A).tocsr()
    upper, lower = A[first[cones]], A[first[cones] + 1]
    is_product = abs(abs(upper) - abs(lower)).sum(axis=1) == 0
    is_variable = abs(upper + sp.diags_array(np.sign(second[cones])) @ lower).sum(axis=1) > 0
    cones = cones[is_product & is_variable]
    factors = np.ones(first.size)
    factors[cones] = np.exp2(-np.sign(second[cones]) * np.round(np.log2(ratio[cones])))
    return factors if cones.size else None


class Balanced:
    """The problem with each cone's u multiplied by its factor, and v divided by it."""

    def __init__(self, qp: Problem, first: Indices, factors: Vector) -> None:
        rows, factors = first[factors != 1], factors[factors != 1]
        diagonal, beside, scales = np.ones(qp.m), np.zeros(qp.m - 1), np.ones(qp.m)
        diagonal[rows + 1], beside[rows] = -1, 1
        scales[rows], scales[rows + 1] = factors / 2, 1 / factors / 2
        self._sums = sp.diags_array([beside, diagonal, beside], offsets=[-1, 0, 1], format="csr")
        self._sums.eliminate_zeros()
        self._scales = sp.diags_array(scales)
        A = self._sums @ (self._scales @ (self._sums @ to_scipy(qp.A)))
        self.problem = qp.replace(A=as_matrix("A", A, qp.n), low=self._map(qp.low), high=self._map(qp.high))

    def undo(self, found: Solution) -> Solution:
        """The map of the rows is symmetric, so it also takes the multipliers back."""
        if found.status is Status.infeasible and found.certificate is not None:
            return dataclasses.replace(found, certificate=self._map(found.certificate))
        return dataclasses.replace(found, y=self._map(found.y))

    def _map(self, v: Vector) -> Vector:
        return self._sums @ (self._scales @ (self._sums @ v))
