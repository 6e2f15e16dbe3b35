"""Derivatives of a projection in c, b and the linear term."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ssnproj.ball import Distance, NormConstraint, linearised
from ssnproj.base.arrays import Vector
from ssnproj.derivatives.system import ActiveSetSystem
from ssnproj.problem.form import Point
from ssnproj.problem.inputs import as_vector
from ssnproj.problem.space import Space


class ProjectionDerivative:
    def __init__(self, space: Space, system: ActiveSetSystem, multiplier: float) -> None:
        """`system` is that of the standard form, and `multiplier` that of a single ball, or zero."""
        self._space, self._system, self._multiplier = space, system, multiplier

    def jvp(self, dc: Any, db: ArrayLike | None, dlinear: ArrayLike | None = None) -> Vector:
        space = self._space
        minus_dq = space.P.times(as_vector("dc", dc, space.n, fill=True))
        if dlinear is not None:
            minus_dq = minus_dq - as_vector("dlinear", dlinear, space.n, fill=True)
        return self._solve(minus_dq, as_vector("db", 0 if db is None else db, space.equalities, fill=True))[0]

    def vjp(self, dx: Any) -> tuple[Vector, Vector]:
        return self.gradients(dx)[:2]

    def gradients(self, dx: Any) -> tuple[Vector, Vector, Vector]:
        """In c, b and the linear term."""
        space = self._space
        u, v = self._solve(as_vector("dx", dx, space.n), np.zeros(0))
        return space.P.times(u), -v[: space.equalities], -u

    def state(self) -> dict[str, Any]:
        system = self._system
        b = system.qp.low[: self._space.equalities]
        return projection_state(self._space.arguments, b, system.qp.q, system.x, system.y) | {"ball": self._multiplier}

    @staticmethod
    def restore(state: dict[str, Any]) -> "ProjectionDerivative":
        space = Space(**state["arguments"], n=state["x"].size)
        system = ActiveSetSystem(space.problem(state["q"], state["b"]), state["x"], state["y"])
        return ProjectionDerivative(space, system, state.get("ball", 0.0))

    def _solve(self, minus_dq: Vector, db: Vector) -> Point:
        system = self._with_ball
        return system.solve(minus_dq, np.pad(db, (0, system.y.size - db.size)))

    @cached_property
    def _with_ball(self) -> ActiveSetSystem:
        """An active ball adds its curvature, and its tangent plane as a further row."""
        system = self._system
        if self._multiplier == 0 or (ball := ball_of(self._space)) is None:
            return system
        qp, point = linearised(system.qp, ball, system.x, system.y, self._multiplier)
        return ActiveSetSystem(qp, *point)


def ball_of(space: Space) -> NormConstraint | None:
    """The ball as `driver.run` takes it. None unless just one has a finite radius."""
    if len(space.balls) != 1:
        return None
    (ball,) = space.balls.values()
    return NormConstraint(Distance(ball.center, ball.metric), ball.radius)


def projection_state(arguments: dict[str, Any], b: Vector, q: Vector, x: Vector, y: Vector) -> dict[str, Any]:
    """What a pickle holds. `q` is that of the standard form, and `y` is over the rows of A and then those of K."""
    return {"kind": "projection", "arguments": arguments, "b": b, "q": q, "x": x, "y": y}
