"""Derivatives of a projection in c, b and the linear term."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Vector
from ..reading.inputs import as_vector
from ..reading.space import Space
from .system import FaceSystem


class ProjectionDerivative:
    def __init__(self, space: Space, system: FaceSystem) -> None:
        self._space, self._system = space, system

    def jvp(self, dc: Any, db: ArrayLike | None, dlinear: ArrayLike | None = None) -> Vector:
        space = self._space
        force = space.P.times(as_vector("dc", dc, space.n, fill=True))
        if dlinear is not None:
            force = force - as_vector("dlinear", dlinear, space.n, fill=True)
        shift = np.zeros(space.A.rows)
        if db is not None:
            shift[: space.equalities] = as_vector("db", db, space.equalities, fill=True)
        return self._system.solve(force, shift)[0]

    def vjp(self, dx: Any) -> tuple[Vector, Vector]:
        return self.gradients(dx)[:2]

    def gradients(self, dx: Any) -> tuple[Vector, Vector, Vector]:
        """In c, b and the linear term."""
        space = self._space
        u, v = self._system.solve(as_vector("dx", dx, space.n), np.zeros(space.A.rows))
        return space.P.times(u), -v[: space.equalities], -u

    def state(self) -> dict[str, Any]:
        system = self._system
        b = system.qp.low[: self._space.equalities]
        return projection_state(self._space.arguments, b, system.qp.q, system.x, system.y)

    @staticmethod
    def restore(state: dict[str, Any]) -> "ProjectionDerivative":
        space = Space(**state["arguments"], n=state["x"].size)
        return ProjectionDerivative(space, FaceSystem(space.qp(state["q"], state["b"]), state["x"], state["y"]))


def projection_state(arguments: dict[str, Any], b: Vector, q: Vector, x: Vector, y: Vector) -> dict[str, Any]:
    """What a pickle holds. `q` is that of the standard form, and `y` is over the rows of A and then those of K."""
    return {"kind": "projection", "arguments": arguments, "b": b, "q": q, "x": x, "y": y}
