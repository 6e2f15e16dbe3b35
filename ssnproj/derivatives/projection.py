"""Derivatives of a projection in c and b. All the work is done on first use."""

import math
import threading
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._kernels import Clock, Faces
from ..base.arrays import Vector
from ..base.qp import QP, scatter
from ..reading.inputs import as_vector
from ..reading.space import Space
from ..routes.dual.linearisation import Linearisation
from ..routes.dual.route import linearise
from ..routes.kkt.faces import REGULARISATION
from ..routes.kkt.system import KktSystem
from ..routes.outcome import Point

REACHED = 1e-12  # How near to a limit, relative to its terms, counts as on it.


class ProjectionDerivative:
    def __init__(self, space: Space, qp: QP, solution: Point, linearisation: Linearisation | None = None) -> None:
        """`linearisation` is that of the last Newton step, if it was taken on qp itself."""
        self._space, self._qp, self._solution = space, qp, solution
        self._system = FaceSystem(qp, solution, linearisation)
        self._lock = threading.Lock()

    def jvp(self, dc: Any, db: ArrayLike | None) -> Vector:
        force = self._qp.P.times(as_vector("dc", dc, self._qp.A.cols, fill=True))
        m = self._space.region.equalities
        shift = np.zeros(self._qp.A.rows)
        if db is not None:
            shift[:m] = as_vector("db", db, m, fill=True)
        with self._lock:
            return self._system.solve(force, shift)[0]

    def vjp(self, dx: Any) -> tuple[Vector, Vector]:
        """The linearised conditions are symmetric, so the adjoint is the same solve."""
        force = as_vector("dx", dx, self._qp.A.cols)
        with self._lock:
            u, v = self._system.solve(force, np.zeros(self._qp.A.rows))
        return self._qp.P.times(u), -v[: self._space.region.equalities]

    def state(self) -> dict[str, Any]:
        b = self._qp.low[: self._space.region.equalities]
        return projection_state(self._space.arguments, b, self._qp.q, *self._solution)

    @staticmethod
    def restore(state: dict[str, Any]) -> "ProjectionDerivative":
        space = Space(**state["arguments"], n=state["x"].size)
        return ProjectionDerivative(space, space.qp(state["q"], state["b"]), (state["x"], state["y"]))


def projection_state(arguments: dict[str, Any], b: Vector, q: Vector, x: Vector, y: Vector) -> dict[str, Any]:
    """What a pickle holds. `q` is minus the metric times c, and `y` is over the rows of A and then those of K."""
    return {"kind": "projection", "arguments": arguments, "b": b, "q": q, "x": x, "y": y}


class FaceSystem:
    """The optimality conditions, linearised at a solution."""

    def __init__(self, qp: QP, solution: Point, linearisation: Linearisation | None = None) -> None:
        self._qp, self._solution, self._linearisation = qp, solution, linearisation

    @cached_property
    def solve(self) -> Callable[[Vector, Vector], Point]:
        """The changes of x and y when q falls by the first argument, and the rows' limits grow by the second."""
        qp = self._qp
        system = KktSystem(self._qp, Clock(math.inf))
        if self._linearisation is None and qp.P.matrix is None and qp.soft is None and system.has_sparse_rows_side():
            self._linearisation = linearise(qp, *_on_its_face(qp, *self._solution))
        if self._linearisation is not None:
            return self._solve_with_slacks
        faces = Faces(qp.program, *_on_its_face(qp, *self._solution))
        return lambda force, shift: faces.derivative(system.kkt, force, shift, REGULARISATION, Clock(math.inf))

    def _solve_with_slacks(self, force: Vector, shift: Vector) -> Point:
        assert self._linearisation is not None
        n = force.size
        columns = self._linearisation.columns
        if columns is not None:
            dx, dy = self._linearisation.solve(force[columns], shift)
            return scatter(dx, columns, n), dy
        slacks = self._linearisation.problem.A.cols - n
        dx, dy = self._linearisation.solve(np.append(force, np.zeros(slacks)), shift)
        return dx[:n], dy


def _on_its_face(qp: QP, x: Vector, y: Vector) -> Point:
    """Holds every constraint that is active, with or without a multiplier.

    Unless c is at a kink, some other multipliers give that constraint one, and x cannot leave it.
    """
    size = REACHED * np.abs(x).max()
    values = qp.A.times(x)
    tiny = np.finfo(float).tiny
    x = np.where(x - qp.lower <= size, qp.lower, np.where(qp.upper - x <= size, qp.upper, x))
    near = size * qp.A.row_norms()
    side = (np.abs(values - qp.low) <= near).astype(float) - (np.abs(values - qp.high) <= near)
    return x, np.where(y == 0, tiny * side, y)
