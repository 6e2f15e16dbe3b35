"""Makes a certificate irreducible.

An infeasible subsystem is irreducible if and only if its certificate is a vertex of the set of all certificates
(Gleeson and Ryan). Then it is the only combination of its members that cancels, so without any one the others are
independent, and a point meets them all. A linear program leads to a vertex, or near one. Pivots along null vectors do
the rest.
"""

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from ssnproj._kernels import find_certificate
from ssnproj.base.arrays import Indices, Vector
from ssnproj.base.tolerances import CANCELLED
from ssnproj.infeasibility.roles import Solve
from ssnproj.problem.form import Hessian, Problem, scatter
from ssnproj.problem.inputs import as_matrix, to_scipy

# Each member is scaled to its multiplier, and each variable to its terms. All of these are relative to one.
SHIFT = 1e-12  # Inverse iteration tells no smaller singular values apart.
DEPENDENT = 1e-11  # With a second singular value below this, another combination cancels.
CLEAR = 1e-8  # Above this, none does, whatever the rounding. A bound's multiplier must be this large too.
DROPPED = 1e-9  # A multiplier that a pivot shrinks below this is zero.


class Support:
    """A certificate on its rows and their variables."""

    def __init__(self, qp: Problem, y: Vector, cancelled: float = CANCELLED) -> None:
        self._qp, self._y = qp, y
        self.rows = np.flatnonzero(y)
        terms = (sp.diags_array(y[self.rows]) @ to_scipy(qp.A.take_rows(self.rows))).T.tocsr()
        sizes = abs(terms).sum(axis=1)
        self.columns = columns = np.flatnonzero(sizes)
        self._sizes = sizes[columns]
        self._terms = (sp.diags_array(1 / self._sizes) @ terms[columns]).tocsr()
        self._aty = self._terms.sum(axis=1)
        self._bound = np.where(self._aty > 0, qp.upper[columns], qp.lower[columns])
        self._is_bound = (np.abs(self._aty) > cancelled) & np.isfinite(self._bound)
        self._balance = self._terms[~self._is_bound]

    def bounds(self) -> tuple[Indices, Indices]:
        """The variables whose lower bounds are members, and those whose upper bounds are."""
        return self.columns[self._is_bound & (self._aty < 0)], self.columns[self._is_bound & (self._aty > 0)]

    def is_clear(self) -> bool:
        return bool((np.abs(self._aty[self._is_bound]) > CLEAR).all())

    def second_combination(self) -> tuple[Vector, float]:
        """The factors on the multipliers, other than all ones, that come nearest to cancelling, and how near."""
        if self.rows.size == 1:
            return np.zeros(1), 1.0
        # Any other can be had with a factor of zero on one member, by taking all ones from it.
        others = np.delete(np.arange(self.rows.size), np.argmax(abs(self._terms).sum(axis=0)))
        balance = self._balance[:, others]
        project = _projector(balance)
        factors = np.random.default_rng(0).normal(size=others.size)
        for _ in range(3):
            factors = project(factors)
            factors /= np.linalg.norm(factors)
        return scatter(factors, others, self.rows.size), float(np.linalg.norm(balance @ factors))

    def polished(self) -> Vector:
        """The nearest multipliers that cancel to rounding error."""
        return self._scaled(_projector(self._balance)(np.ones(self.rows.size)))

    def pivoted(self, factors: Vector) -> Vector:
        """Moves along a combination that cancels, at a constant gap, until a member's multiplier is zero."""
        qp, y, at = self._qp, self._y[self.rows], self._is_bound
        limits = y * np.where(y > 0, qp.low[self.rows], qp.high[self.rows])
        gaps = limits - (self._bound[at] * self._sizes[at]) @ self._terms[at]
        factors = factors - (gaps @ factors) / gaps.sum()
        if np.abs(y) * qp.A.row_norms()[self.rows] @ factors > 0:  # The smaller certificate proves more.
            factors = -factors
        rates = np.append(factors, self._terms[at] @ factors / self._aty[at])
        return self._scaled(1 - factors / rates.min())

    def _scaled(self, factors: Vector) -> Vector:
        y = scatter(self._y[self.rows] * np.where(factors > DROPPED, factors, 0), self.rows, self._y.size)
        return y / np.abs(y).max()


def _projector(B: sp.csr_array) -> Callable[[Vector], Vector]:
    """Damps all but the null vectors of B."""
    k, m = B.shape
    if not k:
        return lambda factors: factors
    factored = splu(sp.block_array([[SHIFT * sp.eye_array(m), B.T], [B, -SHIFT * sp.eye_array(k)]], format="csc"))
    return lambda factors: SHIFT * factored.solve(np.append(factors, np.zeros(k)))[:m]


def vertex(qp: Problem, y: Vector, solve: Solve, may_go_on: Callable[[], bool]) -> tuple[Vector, bool]:
    """A certificate among the rows of y, and whether it is irreducible beyond doubt."""
    if not Support(qp, y).second_combination()[1] > CLEAR:
        y = _first_valid(qp, _least_violation(qp, Support(qp, y), y, solve), y)
    while may_go_on():
        if not (support := Support(qp, y)).is_clear():
            y = _first_valid(qp, Support(qp, y, CLEAR).polished(), y)
            support = Support(qp, y)
        factors, distance = support.second_combination()
        if not distance <= DEPENDENT:
            return y, distance > CLEAR and support.is_clear()
        moved = support.pivoted(factors)
        moved = _first_valid(qp, Support(qp, moved, DROPPED).polished(), moved, y) if np.isfinite(moved).all() else y
        if _members(Support(qp, moved)) >= _members(support):
            break
        y = moved
    return y, False


def _members(support: Support) -> int:
    return support.rows.size + sum(bounds.size for bounds in support.bounds())


def _first_valid(qp: Problem, *candidates: Vector) -> Vector:
    """The last is known to be a certificate."""
    for y in candidates[:-1]:
        if np.isfinite(y).all() and y.any() and (certificate := find_certificate(qp, y / np.abs(y).max())) is not None:
            return certificate.y
    return candidates[-1]


def _least_violation(qp: Problem, support: Support, y: Vector, solve: Solve) -> Vector:
    """The multipliers of the LP that minimises the largest weighted violation t. Random weights make them a vertex."""
    rows, columns = support.rows, support.columns
    sign = np.sign(y[rows])
    lengths = qp.A.row_norms()[rows]
    weights = sign * np.where(lengths > 0, lengths, 1) * np.random.default_rng(0).uniform(1, 2, rows.size)
    n = columns.size + 1
    A = as_matrix("A", sp.hstack([to_scipy(qp.A.take_rows(rows).take_columns(columns)), weights[:, None]], "csc"), n)
    low, high = np.where(sign > 0, qp.low[rows], -np.inf), np.where(sign < 0, qp.high[rows], np.inf)
    lower, upper = np.append(qp.lower[columns], -np.inf), np.append(qp.upper[columns], np.inf)
    found = solve(Problem(Hessian(np.zeros(n)), np.eye(1, n, n - 1)[0], A, low, high, lower, upper), None, None)
    return scatter(found.y, rows, y.size)
