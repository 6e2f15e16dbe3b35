"""Derivatives of the solution of a `Solver`, in q and in a shift of each row's limits."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ssnproj._kernels import Clock
from ssnproj.base.arrays import Vector
from ssnproj.derivatives.system import ActiveSetSystem, Solve
from ssnproj.presolve.convexify import Convexified
from ssnproj.problem.form import Point
from ssnproj.problem.inputs import as_vector
from ssnproj.problem.solver_data import SolverData, arguments_of


class ProgramDerivative(ActiveSetSystem):
    def jvp(self, dc: Any, db: ArrayLike | None) -> Vector:
        minus_dq = -as_vector("dq", dc, self.x.size, fill=True)
        return self.solve(minus_dq, as_vector("db", 0 if db is None else db, self.y.size, fill=True))[0]

    def vjp(self, dx: Any) -> tuple[Vector, Vector]:
        u, v = self.solve(as_vector("dx", dx, self.x.size), np.zeros(self.y.size))
        return -u, -v

    def state(self) -> dict[str, Any]:
        return {"kind": "program", "arguments": arguments_of(self.qp), "x": self.x, "y": self.y}

    @staticmethod
    def restore(state: dict[str, Any]) -> "ProgramDerivative":
        program = SolverData.read(state["arguments"])
        kind = ProgramDerivative if program.qp.is_convex else IndefiniteDerivative
        return kind(program.qp, state["x"], state["y"])


class IndefiniteDerivative(ProgramDerivative):
    """For a P that is convex only on the equalities, and so is factored as one that agrees with it there."""

    def _prepare(self) -> Solve:
        qp, x = self.qp, self.x
        P, convex = qp.P, Convexified(qp, Clock(math.inf)).apply(qp).P
        stand_in = ActiveSetSystem(qp.replace(P=convex, q=qp.q + P.times(x) - convex.times(x)), x, self.y)

        def solve(minus_dq: Vector, shift: Vector) -> Point:
            """Solves for the shift, then for the step within the active set. The multipliers absorb the change of P."""
            followed = stand_in.solve(0 * minus_dq, shift)[0]
            along, dy = stand_in.solve(minus_dq - P.times(followed), 0 * shift)
            return followed + along, dy + stand_in.solve(convex.times(along) - P.times(along), 0 * shift)[1]

        return solve
