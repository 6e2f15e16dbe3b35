"""`transport` and `nearest_doubly_stochastic`: projections of a table onto given row and column sums."""

import math
from dataclasses import dataclass
from numbers import Real
from time import perf_counter
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from ..arrays import Indices, Vector
from ..canon.inputs import InputError, as_array, as_vector
from ..canon.qp import scatter
from ..core.dual.linearisation import Linearisation
from ..result import Result, result_of
from ..settings import Settings
from ..tolerances import NEARLY_FEASIBLE
from .table import Table


def transport(cost: Any, source: ArrayLike, target: ArrayLike, reg: float, **settings: Any) -> Result:
    """Minimises <cost, X> + reg |X|^2 / 2 over plans X >= 0 with row sums `source` and column sums `target`.

    An infinite cost forbids its route. `x` is the plan, as a sparse array. `y` holds the potentials f of the rows
    and then g of the columns, with X_ij = max(f_i + g_j - cost_ij, 0) / reg.
    """
    started, parsed = perf_counter(), Settings.parse(settings)
    table = _as_table("cost", cost, forbidden=np.inf)
    if not (isinstance(reg, Real) and 0 < reg < math.inf):
        raise InputError(f"reg must be a positive number, not {reg!r}; at zero, use a solver for linear transport")
    masses = as_vector("source", source, table.shape[0]), as_vector("target", target, table.shape[1])
    for name, mass in zip(("source", "target"), masses, strict=True):
        if mass.min() < 0:
            raise InputError(f"{name}[{mass.argmin()}] is {mass.min()}, but a mass cannot be negative")
    supply, demand = (float(mass.sum()) for mass in masses)
    if abs(supply - demand) > NEARLY_FEASIBLE * (supply + demand):
        raise InputError(f"source sums to {supply:.12g} and target to {demand:.12g}, but the totals must be equal")
    return _project(Table(table, -1 / float(reg), *masses), float(reg), parsed, started)


def nearest_doubly_stochastic(matrix: Any, **settings: Any) -> Result:
    """The nearest matrix, in the Frobenius norm, that is nonnegative and has rows and columns summing to one.

    An entry of minus infinity is held at zero. `x` is a sparse array. `y` holds the potentials f of the rows and
    then g of the columns, with X_ij = max(matrix_ij + f_i + g_j, 0).
    """
    started, parsed = perf_counter(), Settings.parse(settings)
    table = _as_table("matrix", matrix, forbidden=-np.inf)
    if table.shape[0] != table.shape[1]:
        raise InputError(f"matrix must be square, but has shape {table.shape}")
    ones = np.ones(len(table))
    return _project(Table(table, 1.0, ones, ones), 1.0, parsed, started)


def _as_table(name: str, value: Any, forbidden: float) -> Vector:
    table = as_array(name, value, limited=False)
    if table.ndim != 2 or not table.size:
        raise InputError(f"{name} must be a matrix with at least one entry, but has shape {table.shape}")
    # One reduction finds NaN and the wrong infinity, and makes no array as large as the table.
    worst = table.min if forbidden > 0 else table.max
    if np.isnan(extreme := worst()) or extreme == -forbidden:
        i, j = np.unravel_index(table.argmin() if forbidden > 0 else table.argmax(), table.shape)
        raise InputError(f"{name}[{i}, {j}] is {extreme}")
    return table


def _project(table: Table, unit: float, settings: Settings, started: float) -> Result:
    found, cells = table.solve(settings, started)
    shape, derivative = table.values.shape, None
    if found.linearisation is not None:
        derivative = _TableDerivative(found.linearisation, cells, shape, table.factor, table.rows)
    return result_of(found, _sparse(found.x, cells, shape), unit * found.y, None, derivative)


def _sparse(values: Vector, cells: tuple[Indices, Indices], shape: tuple[int, ...]) -> sp.csr_array:
    kept = values != 0
    return sp.csr_array((values[kept], (cells[0][kept], cells[1][kept])), shape=shape)


@dataclass
class _TableDerivative:
    """Here c is the table that was passed, and b is the row sums followed by the column sums."""

    linearisation: Linearisation
    cells: tuple[Indices, Indices]
    shape: tuple[int, ...]
    factor: float
    rows: Indices

    def jvp(self, dc: Any, db: ArrayLike | None) -> sp.csr_array:
        change = as_vector("db", 0 if db is None else db, sum(self.shape), fill=True)[self.rows]
        dx, _ = self.linearisation.solve(self.factor * self._at_cells("dc", dc), change)
        return _sparse(dx, self.cells, self.shape)

    def vjp(self, dx: Any) -> tuple[sp.csr_array, Vector]:
        u, v = self.linearisation.solve(self._at_cells("dx", dx), np.zeros(self.rows.size))
        return _sparse(self.factor * u, self.cells, self.shape), scatter(-v, self.rows, sum(self.shape))

    def _at_cells(self, name: str, value: Any) -> Vector:
        table = sp.csr_array(value) if sp.issparse(value) else as_array(name, value, limited=False)
        if table.shape == ():
            table = np.broadcast_to(table, self.shape)
        if table.shape != self.shape:
            raise InputError(f"{name} has shape {table.shape} where {self.shape} is expected")
        return as_vector(name, table[self.cells])
