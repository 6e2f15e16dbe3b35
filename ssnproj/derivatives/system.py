"""The optimality conditions of one problem, linearised on the face of its solution. All work is done on first use."""

import math
from collections.abc import Callable

import numpy as np

from ssnproj._kernels import Clock, PrimalDualActiveSet
from ssnproj.algorithms.active_set.primal_dual import REGULARISATION
from ssnproj.algorithms.semismooth.linearisation import Linearisation
from ssnproj.algorithms.semismooth.method import linearise
from ssnproj.base.arrays import Vector
from ssnproj.base.threads import Shelf
from ssnproj.derivatives.face import face_of
from ssnproj.linalg.kkt import KktSystem, has_sparse_normal_equations
from ssnproj.problem.form import Point, Problem, scatter

Solve = Callable[[Vector, Vector], Point]


class FaceSystem:
    """Threads may share one."""

    def __init__(self, qp: Problem, x: Vector, y: Vector, linearisation: Linearisation | None = None) -> None:
        """It keeps the arrays. `linearisation` is that of the last Newton step, if it was taken on qp itself."""
        self.qp, self.x, self.y, self._linearisation = qp, x, y, linearisation
        self._factored: Shelf[Solve] = Shelf()

    def solve(self, force: Vector, shift: Vector) -> Point:
        """The changes of x and y when q falls by `force`, and the rows' limits grow by `shift`.

        The conditions are symmetric, so the adjoint is the same solve.
        """
        if not force.size:
            return np.zeros(0), np.zeros(shift.size)
        solve = self._factored.take() or self._prepare()
        changes = solve(force, shift)
        self._factored.append(solve)
        return changes

    def _prepare(self) -> Solve:
        if self._linearisation is not None:
            return _with_slacks(self._linearisation)
        qp = self.qp
        point = _on_its_face(qp, self.x, self.y)
        if qp.P.matrix is None and qp.soft is None and has_sparse_normal_equations(qp.A):
            return _with_slacks(linearise(qp, *point))
        system = KktSystem().load(qp, Clock(math.inf))
        faces = PrimalDualActiveSet(qp, *point)
        return lambda force, shift: faces.derivative(system.kkt, force, shift, REGULARISATION, Clock(math.inf))


def _with_slacks(linearisation: Linearisation) -> Solve:
    def solve(force: Vector, shift: Vector) -> Point:
        n = force.size
        if (columns := linearisation.columns) is not None:
            dx, dy = linearisation.solve(force[columns], shift)
            return scatter(dx, columns, n), dy
        slacks = linearisation.problem.A.cols - n
        dx, dy = linearisation.solve(np.append(force, np.zeros(slacks)), shift)
        return dx[:n], dy

    return solve


def _on_its_face(qp: Problem, x: Vector, y: Vector) -> Point:
    """A point from which the kernels read the face: x is on each bound that is held, and each such row has a y."""
    price = None if qp.soft is None else qp.soft.below
    rows, bounds = face_of(qp.P.diagonal, qp.A, qp, price, x, y, np.zeros(x.size))
    x = np.where(bounds.side > 0, qp.lower, np.where(bounds.side < 0, qp.upper, x))
    return x, np.where(y == 0, np.finfo(float).tiny * rows.side, y)
