"""Derivatives of a plan. Here c is the table that was passed, and b is the row sums followed by the column sums."""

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

NEAR_CELLS = 3  # For each line, the empty cells that a pickle keeps. They join up the parts of a degenerate plan.


def as_sparse(values: Vector, cells: tuple[Indices, Indices], shape: tuple[int, ...]) -> sp.csr_array:
    kept = values != 0
    return sp.csr_array((values[kept], (cells[0][kept], cells[1][kept])), shape=shape)


def linearise(problem: EqualityForm, s: Vector) -> Linearisation:
    """Nothing is factored until a derivative is asked for."""
    d = 1 / np.where(problem.h > 0, problem.h, 1)
    return Linearisation(problem, NormalEquations(problem.A, d, sparse_theta=True), s, d)


@dataclass
class TableDerivative:
    linearisation: Linearisation
    """Its columns are the cells and then any slacks. Its rows are `rows`, and then any spare row and column."""
    cells: tuple[Indices, Indices]
    shape: tuple[int, ...]
    factor: float
    """The point that was projected is this times the table."""
    rows: Indices

    def jvp(self, dc: Any, db: ArrayLike | None) -> sp.csr_array:
        change = as_vector("db", 0 if db is None else db, sum(self.shape), fill=True)[self.rows]
        dx, _ = self._solve(self.factor * self._at_cells("dc", dc), change)
        return as_sparse(dx, self.cells, self.shape)

    def vjp(self, dx: Any) -> tuple[sp.csr_array, Vector]:
        u, v = self._solve(self._at_cells("dx", dx), np.zeros(self.rows.size))
        return as_sparse(self.factor * u, self.cells, self.shape), scatter(-v, self.rows, sum(self.shape))

    def state(self) -> dict[str, Any]:
        """Plain values, in proportion to the support, from which `restore_derivative` rebuilds this."""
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

    def _solve(self, force: Vector, db: Vector) -> tuple[Vector, Vector]:
        """The spare row grows with the total of the columns, and the spare column with that of the rows."""
        A = self.linearisation.problem.A
        is_row = self.rows < self.shape[0]
        spares = np.array([~is_row, is_row], float)[: A.rows - db.size]
        dx, dy = self.linearisation.solve(np.pad(force, (0, A.cols - force.size)), np.append(db, spares @ db))
        return dx[: force.size], dy[: db.size] + dy[db.size :] @ spares

    def _at_cells(self, name: str, value: Any) -> Vector:
        value = value.sparse if isinstance(value, Routes) else value
        table = sp.csr_array(value) if sp.issparse(value) else as_array(name, value, limited=False)
        if table.shape == ():
            table = np.broadcast_to(table, self.shape)
        if table.shape != self.shape:
            raise InputError(f"{name} has shape {table.shape} where {self.shape} is expected")
        return as_vector(name, table[self.cells]) if self.cells[0].size else np.zeros(0)


class NoDerivative:
    """At reg = 0."""

    def jvp(self, dc: Any, db: ArrayLike | None = None) -> Any:
        raise ValueError("at reg = 0 the plan jumps from vertex to vertex, and has no derivative: use a positive reg")

    def vjp(self, dx: Any) -> Any:
        return self.jvp(dx)

    def state(self) -> dict[str, Any]:
        return {"kind": "table"}


def restore_derivative(state: dict[str, Any]) -> TableDerivative | NoDerivative:
    if "cells" not in state:
        return NoDerivative()
    b, h, s = state["b"], state["h"], state["s"]
    A = Matrix.from_columns(b.size, *state["A"])
    zeros = np.zeros(s.size)
    problem = EqualityForm(A, b, h, zeros, zeros, np.full(s.size, np.inf), np.ones(b.size))
    return TableDerivative(linearise(problem, s), state["cells"], state["shape"], state["factor"], state["rows"])
