"""Derivatives of a projection in c and b, in the user's numbering of variables and rows."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Indices, Vector
from .canon.inputs import as_vector
from .canon.qp import scatter
from .core.dual.linearisation import Linearisation


@dataclass
class VectorDerivative:
    linearisation: Linearisation
    weights: Vector
    rows: Indices
    """The user's row for each row of the standard form. Those of A come first."""
    equalities: int

    def jvp(self, dc: Any, db: ArrayLike | None) -> Vector:
        force = self.weights * as_vector("dc", dc, self.weights.size, fill=True)
        of_A = self.rows[self.rows < self.equalities]
        change = np.zeros(self.rows.size)
        if db is not None:
            change[: of_A.size] = as_vector("db", db, self.equalities, fill=True)[of_A]
        return self._solve(force, change)[0]

    def vjp(self, dx: Any) -> tuple[Vector, Vector]:
        """The linearised conditions are symmetric, so the adjoint is the same solve."""
        u, v = self._solve(as_vector("dx", dx, self.weights.size), np.zeros(self.rows.size))
        of_A = self.rows[self.rows < self.equalities]
        return self.weights * u, scatter(-v[: of_A.size], of_A, self.equalities)

    def _solve(self, force: Vector, db: Vector) -> tuple[Vector, Vector]:
        n, columns = force.size, self.linearisation.columns
        if columns is not None:
            dx, dy = self.linearisation.solve(force[columns], db)
            return scatter(dx, columns, n), dy
        slacks = self.linearisation.problem.A.cols - n
        dx, dy = self.linearisation.solve(np.append(force, np.zeros(slacks)), db)
        return dx[:n], dy
