"""Derivatives of the solution of a `Solver`, in q and in a shift of each row's limits."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Vector
from ..reading.inputs import as_vector
from ..reading.program import Program, arguments_of
from .system import FaceSystem


class ProgramDerivative(FaceSystem):
    def jvp(self, dc: Any, db: ArrayLike | None) -> Vector:
        force = -as_vector("dq", dc, self.x.size, fill=True)
        return self.solve(force, as_vector("db", 0 if db is None else db, self.y.size, fill=True))[0]

    def vjp(self, dx: Any) -> tuple[Vector, Vector]:
        u, v = self.solve(as_vector("dx", dx, self.x.size), np.zeros(self.y.size))
        return -u, -v

    def state(self) -> dict[str, Any]:
        return {"kind": "program", "arguments": arguments_of(self.qp), "x": self.x, "y": self.y}

    @staticmethod
    def restore(state: dict[str, Any]) -> "ProgramDerivative":
        return ProgramDerivative(Program.read(state["arguments"]).qp, state["x"], state["y"])
