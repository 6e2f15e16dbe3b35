"""Reads a problem's only cone as a ball, and gives the ball's solution back in the problem's variables and rows.

CVXPY spells a limit on a square as a cone whose head is l + alpha and whose tail has a row l + beta. So a cone says
rho^power <= level, for an affine level and a power of 1 or 2.

The level is rarely a number. It is a variable of CVXPY's or of the user's, which may have a cost and bounds, and pass
on through one row to another. Such a chain comes down to a radius and a cost, and its variables are dropped. If it ends
in any other function of x, the cone is no ball.
"""

import math
from typing import NamedTuple

import numpy as np

from ssnproj.ball.norms import Tail
from ssnproj.ball.problem import BallSolution, NormConstraint
from ssnproj.base.arrays import Indices, Vector
from ssnproj.problem.form import Problem, scatter
from ssnproj.status import Status
from ssnproj.termination.candidate import Candidate, Stop

_LEAST_NORM = 1e-10  # Stands for a norm of zero, beside the constants in it.
_REACHED = 1e-6  # A bound this near to the level is the active one.


class _Level(NamedTuple):
    """slope'x[columns] + constant."""

    columns: Indices
    slope: Vector
    constant: float


class _Link(NamedTuple):
    """A variable that is gain * level + offset. Entries of rows, and costs, are for a unit of the level."""

    variable: int
    gain: float
    offset: float
    penalty: float
    curvature: float
    bounds: list[int]
    cap: tuple[float, int, float]
    """The highest level that its bounds allow, with the row that says so and its entry."""
    onward: tuple[int, float] | None
    """The row that passes the level on, and its entry."""


class OneCone:
    """If it `is_ball`, the search takes `polyhedron` and `ball`. The linear rows keep their places."""

    polyhedron: Problem
    ball: NormConstraint

    def __init__(self, qp: Problem, earlier: "OneCone | None") -> None:
        self._qp, self._head = qp, qp.linear_rows
        self._by_row = qp.A.transposed()
        self._partner, self._sign, self._spread = -1, 0.0, 0.0
        level = self._first_level()
        self._power = 1 if self._partner < 0 else 2
        self._tail = np.arange(self._head + 1, qp.m)
        if self._power == 2:
            self._tail = self._tail[self._tail != self._partner]
        self._links: list[_Link] = []
        self.is_ball = self._follow(level)
        if not self.is_ball:
            return

        is_kept = np.ones(qp.n, bool)
        high, low = qp.high[: self._head].copy(), qp.low[: self._head].copy()
        for link in self._links:
            is_kept[link.variable] = False
            gone = link.bounds if link.onward is None else [*link.bounds, link.onward[0]]
            low[gone], high[gone] = -np.inf, np.inf
        self._columns = columns = is_kept.nonzero()[0]
        A = qp.A.take_columns(columns) if self._links else qp.A
        P, rows, F = qp.P.take(columns), A.take_rows(np.arange(self._head)), A.take_rows(self._tail)
        metric = None
        if earlier is not None and earlier.is_ball:  # What is the same object as before keeps its set-up.
            old, norm = earlier.polyhedron, earlier.ball.norm
            P, rows = old.P if old.P.equals(P) else P, old.A if old.A.equals(rows) else rows
            metric = vars(norm).get("metric") if norm.rows.equals(F) else None
        self.polyhedron = Problem(P, qp.q[columns], rows, low, high, qp.lower[columns], qp.upper[columns])
        self.ball = self._ball(Tail(F, qp.high[self._tail], metric), level)

    def undo(self, found: BallSolution) -> Candidate:
        """The point or the certificate, for the problem with the cone."""
        norm, ray = self.ball.norm, found.certificate
        if ray is not None and found.status is Status.infeasible:
            return Candidate.infeasible(self._multipliers(found, ray, self.ball.radius, is_ray=True))
        if ray is not None:
            return Candidate(Stop.UNBOUNDED, found.x, found.y, self._point(ray, norm.size(norm.rows.times(ray)), 0.0))
        rho = min(norm.at(found.x)[1], self.ball.radius)
        x, y = self._point(found.x, rho, 1.0), self._multipliers(found, found.y, rho, is_ray=False)
        return Candidate(Stop.CONVERGED if found.status is Status.optimal else Stop.STALLED, x, y)

    # Reading.

    def _row(self, i: int) -> tuple[Indices, Vector]:
        first, end = self._by_row.start[i : i + 2]
        return self._by_row.index[first:end], self._by_row.value[first:end]

    def _first_level(self) -> _Level:
        """head^2 - partner^2 = (alpha - beta) (2 l + alpha + beta), if the tail has such a row."""
        A, b, head = self._qp.A, self._qp.high, self._head
        columns, entries = self._row(head)
        alpha = float(b[head])
        for row in A.index[A.start[columns[0]] : A.start[columns[0] + 1]].tolist() if columns.size else ():
            if row <= head or self._row(row)[0].tolist() != columns.tolist():
                continue
            others = self._row(row)[1]
            sign = math.copysign(1, others[0] * entries[0])
            if (spread := alpha - sign * b[row]) > 0 and (sign * others == entries).all():
                self._partner, self._sign, self._spread = row, sign, spread
                return _Level(columns, -2 * spread * entries, spread * (alpha + sign * b[row]))
        return _Level(columns, -entries, alpha)

    def _follow(self, level: _Level) -> bool:
        """Lists the links of the chain, and returns whether it ends in a number or in nothing."""
        used = {self._head, self._partner}
        while level.columns.size == 1 and (link := self._link(level, used)):
            self._links.append(link)
            if link.onward is None:
                return True
            row, entry = link.onward
            used.add(row)
            columns, entries = self._row(row)
            others = columns != link.variable
            constant = (self._qp.high[row] - entry / link.gain * link.offset) / entry
            level = _Level(columns[others], entries[others] / -entry, constant)
        return not level.columns.size and level.constant >= 0

    def _link(self, level: _Level, used: set[int]) -> _Link | None:
        """None if the level's one variable has other uses, or if it might rather be higher than the cone needs."""
        qp, A = self._qp, self._qp.A
        v, gain = int(level.columns[0]), 1 / float(level.slope[0])
        offset, own = -gain * level.constant, float(qp.P.diagonal[v])
        penalty = gain * (float(qp.q[v]) + own * offset)
        is_coupled = qp.P.matrix is not None and qp.P.matrix.start[v + 1] - qp.P.matrix.start[v] > (own != 0)
        if penalty < 0 or own < 0 or is_coupled or (own and self._power == 2):
            return None
        bounds, cap, onward = [], (math.inf, -1, 0.0), None
        first, end = A.start[v : v + 2]
        for row, entry in zip(A.index[first:end].tolist(), A.value[first:end].tolist(), strict=True):
            if row in used:
                continue
            is_equality, rate = qp.low[row] > -np.inf, entry * gain
            if row > self._head:
                return None
            if self._row(row)[0].size > 1:
                if onward is not None or not (is_equality or rate > 0) or not math.isfinite(qp.high[row]):
                    return None
                onward = row, rate
                continue
            limit = (float(qp.high[row]) - entry * offset) / rate
            if is_equality or (limit < 0 if rate > 0 else limit > 0):
                return None
            bounds.append(row)
            if rate > 0 and limit < cap[0]:
                cap = limit, row, rate
        return _Link(v, gain, offset, penalty, own * gain**2, bounds, cap, onward)

    def _ball(self, tail: Tail, first: _Level) -> NormConstraint:
        highest = min((link.cap[0] for link in self._links), default=first.constant)
        penalty, curvature = sum(link.penalty for link in self._links), sum(link.curvature for link in self._links)
        if self._power == 2:
            return NormConstraint(tail, math.sqrt(highest), 0.0, 2 * penalty)
        return NormConstraint(tail, highest, penalty, curvature)

    # Undoing.

    def _point(self, kept: Vector, rho: float, constants: float) -> Vector:
        """`constants` is 0 for a direction."""
        x = scatter(kept, self._columns, self._qp.n)
        for link in self._links:
            x[link.variable] = link.gain * rho**self._power + constants * link.offset
        return x

    def _multipliers(self, found: BallSolution, linear: Vector, rho: float, is_ray: bool) -> Vector:
        """Passes the level's multiplier down the chain. Each variable's cost takes its part, and a bound the rest."""
        level, size = rho**self._power, self.ball.norm.size(found.tail_dual)
        costs = [0.0 if is_ray else link.penalty + link.curvature * level for link in self._links]
        if self._power == 1:
            level_dual = size
        elif not is_ray and found.multiplier < math.inf:
            level_dual = found.multiplier / 2
        elif size == 0:
            level_dual = 0.0
        else:  # If rho is zero, no multiplier is large enough, and this one leaves a gap within the tolerance.
            level_dual = size / (
                2 * max(rho % math.inf, _LEAST_NORM * (self.ball.norm.size(self.ball.norm.target) or 1))
            )
        level_dual = max(level_dual, sum(costs))

        y = np.zeros(self._qp.m)
        y[: self._head], y[self._tail] = linear, -found.tail_dual
        if self._power == 1:
            y[self._head] = -level_dual
        elif level_dual > 0:
            both, difference = 2 * self._spread * level_dual, size**2 / (2 * self._spread * level_dual)
            y[self._head], y[self._partner] = -(both + difference) / 2, -self._sign * (both - difference) / 2

        tightest = min((link.cap for link in self._links), default=None)
        for link, cost in zip(self._links, costs, strict=True):
            if link.cap is tightest and link.cap[1] >= 0 and (is_ray or level >= (1 - _REACHED) * link.cap[0]):
                rest = max(level_dual - sum(costs[self._links.index(link) :]), 0.0)
                y[link.cap[1]], level_dual = -rest / link.cap[2], level_dual - rest
            level_dual = max(level_dual - cost, 0.0)
            if link.onward is not None:
                y[link.onward[0]] = -level_dual / link.onward[1]
        return y
