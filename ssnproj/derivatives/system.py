"""The KKT system of one problem on the active set of its solution. All work is done on first use."""

import math
from collections.abc import Callable

import numpy as np

from ssnproj._kernels import Clock, PrimalDualActiveSet
from ssnproj.algorithms.active_set.primal_dual import REGULARISATION
from ssnproj.algorithms.semismooth.linearisation import Linearisation
from ssnproj.algorithms.semismooth.method import linearise
from ssnproj.base.arrays import Vector
from ssnproj.base.threads import Shelf
from ssnproj.base.tolerances import CANCELLED, ROUNDING
from ssnproj.derivatives.active_set import active_set_of
from ssnproj.linalg.kkt import KktSystem, has_sparse_normal_equations
from ssnproj.problem.cones import heads, tail_norms
from ssnproj.problem.form import Point, Problem, scatter

Solve = Callable[[Vector, Vector], Point]


class ActiveSetSystem:
    """Threads may share one."""

    def __init__(self, qp: Problem, x: Vector, y: Vector, linearisation: Linearisation | None = None) -> None:
        """It keeps the arrays. `linearisation` is that of the last Newton step, if it was taken on qp itself."""
        self.qp, self.x, self.y, self._linearisation = qp, x, y, linearisation
        self._factored: Shelf[Solve] = Shelf()

    def solve(self, minus_dq: Vector, shift: Vector) -> Point:
        """The changes of x and y when q falls by `minus_dq`, and the rows' limits grow by `shift`.

        The conditions are symmetric, so the adjoint is the same solve.
        """
        if not minus_dq.size:
            return np.zeros(0), np.zeros(shift.size)
        solve = self._factored.take() or self._prepare()
        changes = solve(minus_dq, shift)
        self._factored.append(solve)
        return changes

    def _prepare(self) -> Solve:
        if self._linearisation is not None:
            return _with_slacks(self._linearisation)
        qp = self.qp
        point = _snap_to_active_set(qp, self.x, self.y)
        if qp.P.matrix is None and qp.soft is None and not qp.cones and has_sparse_normal_equations(qp.A):
            return _with_slacks(linearise(qp, *point))
        system = KktSystem().load(qp, Clock(math.inf))
        method = PrimalDualActiveSet(qp, *point)
        return lambda minus_dq, shift: method.derivative(system.kkt, minus_dq, shift, REGULARISATION, Clock(math.inf))


def _with_slacks(linearisation: Linearisation) -> Solve:
    def solve(minus_dq: Vector, shift: Vector) -> Point:
        n = minus_dq.size
        if (columns := linearisation.columns) is not None:
            dx, dy = linearisation.solve(minus_dq[columns], shift)
            return scatter(dx, columns, n), dy
        slacks = linearisation.problem.A.cols - n
        dx, dy = linearisation.solve(np.append(minus_dq, np.zeros(slacks)), shift)
        return dx[:n], dy

    return solve


def _snap_to_active_set(qp: Problem, x: Vector, y: Vector) -> Point:
    """A point that encodes the active set: x is exactly at each active bound, and each active row has y != 0."""
    penalty = None if qp.soft is None else qp.soft.below
    rows, bounds = active_set_of(qp.P.diagonal, qp.A, qp, penalty, x, y, np.zeros(x.size))
    x = np.where(bounds.side > 0, qp.lower, np.where(bounds.side < 0, qp.upper, x))
    rows.side[qp.linear_rows :] = 0
    y = np.where(y == 0, np.finfo(float).tiny * rows.side, y)
    return x, _snap_cones(qp, x, y) if qp.cones else y


def _snap_cones(qp: Problem, x: Vector, y: Vector) -> Vector:
    """Each cone's -y becomes zero if its slack is inside, interior if that is at the tip, and else on the boundary."""
    first, slack, length = heads(qp), qp.high - qp.A.times(x), tail_norms(qp, y)
    terms = qp.A.times(np.abs(x), 1) + np.abs(qp.high)
    noise = CANCELLED * np.maximum.reduceat(terms, first) + ROUNDING * qp.A.row_norms()[first] * np.abs(x).max()
    # Of two complementary spectral values, the one that is smaller beside its own terms is zero.
    room, pull = slack[first] - tail_norms(qp, slack), -y[first]
    is_tip = slack[first] <= noise
    is_inside = ~is_tip & (room * np.abs(y).max() > pull * slack[first])
    y = y * np.append(np.ones(qp.linear_rows), np.repeat(~is_inside, qp.cones))
    y[first] = np.where(is_tip, -2 * length - 1, -length * ~is_inside)
    return y
