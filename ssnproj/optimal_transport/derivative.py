"""Derivatives of the plan with respect to c, the matrix that was passed, and b = (source, target)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from ssnproj._kernels import Matrix
from ssnproj.algorithms.semismooth.form import EqualityForm
from ssnproj.algorithms.semismooth.linearisation import Linearisation
from ssnproj.base.arrays import Indices, Vector
from ssnproj.base.errors import InputError
from ssnproj.linalg.normal_equations import NormalEquations
from ssnproj.optimal_transport.routes import Routes
from ssnproj.problem.form import scatter
from ssnproj.problem.inputs import as_array, as_vector

NEAR_CELLS = 3  # Cells without flow that a pickle keeps, per node. They connect the components of a degenerate plan.


def as_sparse(values: Vector, cells: tuple[Indices, Indices], shape: tuple[int, ...]) -> sp.csr_array:
    kept = values != 0
    return sp.csr_array((values[kept], (cells[0][kept], cells[1][kept])), shape=shape)


def linearise(problem: EqualityForm, s: Vector) -> Linearisation:
    """Nothing is factored until a derivative is asked for."""
    d = 1 / np.where(problem.h > 0, problem.h, 1)
    return Linearisation(problem, NormalEquations(problem.A, d, sparse_theta=True), s, d)


@dataclass
class TransportDerivative:
    linearisation: Linearisation
    """Its columns are `cells`, then any slacks. Its rows are the nodes in `rows`, then any dummy nodes."""
    cells: tuple[Indices, Indices]
    shape: tuple[int, ...]
    factor: float
    """The plan is the projection of factor * c."""
    rows: Indices

    def jvp(self, dc: Any, db: ArrayLike | None) -> sp.csr_array:
        change = as_vector("db", 0 if db is None else db, sum(self.shape), fill=True)[self.rows]
        dx, _ = self._solve(self.factor * self._at_cells("dc", dc), change)
        return as_sparse(dx, self.cells, self.shape)

    def vjp(self, dx: Any) -> tuple[sp.csr_array, Vector]:
        u, v = self._solve(self._at_cells("dx", dx), np.zeros(self.rows.size))
        return as_sparse(self.factor * u, self.cells, self.shape), scatter(-v, self.rows, sum(self.shape))

    def state(self) -> dict[str, Any]:
        """Plain values for `restore_derivative`. Their size is proportional to the plan's support."""
        problem = self.linearisation.problem
        s = self.linearisation._s
        count = self.cells[0].size
        wanted = np.count_nonzero(s[:count] >= 0) + NEAR_CELLS * self.rows.size
        cells = np.sort(np.argsort(-s[:count], kind="stable")[:wanted])
        columns = np.append(cells, np.arange(count, s.size))
        A = problem.A.take_columns(columns)
        return {
            "kind": "table",
            "cells": (self.cells[0][cells], self.cells[1][cells]),
            "shape": self.shape,
            "factor": self.factor,
            "rows": self.rows,
            "A": (np.array(A.start), np.array(A.index), np.array(A.value)),
            "b": problem.b,
            "h": problem.h[columns],
            "s": s[columns],
        }

    def _solve(self, dc: Vector, db: Vector) -> tuple[Vector, Vector]:
        """The dummy row's mass is sum(target) - mass and the dummy column's sum(source) - mass, so db moves both."""
        A = self.linearisation.problem.A
        is_row = self.rows < self.shape[0]
        dummies = np.array([~is_row, is_row], float)[: A.rows - db.size]
        dx, dy = self.linearisation.solve(np.pad(dc, (0, A.cols - dc.size)), np.append(db, dummies @ db))
        return dx[: dc.size], dy[: db.size] + dy[db.size :] @ dummies

    def _at_cells(self, name: str, value: Any) -> Vector:
        value = value.sparse if isinstance(value, Routes) else value
        matrix = sp.csr_array(value) if sp.issparse(value) else as_array(name, value, limited=False)
        if matrix.shape == ():
            matrix = np.broadcast_to(matrix, self.shape)
        if matrix.shape != self.shape:
            raise InputError(f"{name} has shape {matrix.shape} where {self.shape} is expected")
        return as_vector(name, matrix[self.cells]) if self.cells[0].size else np.zeros(0)


class NoDerivative:
    """Stands in for the derivative at reg = 0, where there is none."""

    def jvp(self, dc: Any, db: ArrayLike | None = None) -> Any:
        raise ValueError(
            "at reg = 0 the plan is piecewise constant in the cost and has no derivative: use a positive reg"
        )

    def vjp(self, dx: Any) -> Any:
        return self.jvp(dx)

    def state(self) -> dict[str, Any]:
        return {"kind": "table"}


def restore_derivative(state: dict[str, Any]) -> TransportDerivative | NoDerivative:
    if "cells" not in state:
        return NoDerivative()
    b, h, s = state["b"], state["h"], state["s"]
    A = Matrix.from_columns(b.size, *state["A"])
    zeros = np.zeros(s.size)
    problem = EqualityForm(A, b, h, zeros, zeros, np.full(s.size, np.inf), np.ones(b.size))
    return TransportDerivative(linearise(problem, s), state["cells"], state["shape"], state["factor"], state["rows"])
