"""Opens pickles of format 1, which held the internals of release 0.1.

The classes that they name are gone or have moved, so stand-ins take their attributes. `Projector` and `Result` then
turn those into the public arguments and plain values that later formats hold.
"""

import sys
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from ssnproj._kernels import Matrix
from ssnproj.algorithms.semismooth.form import EqualityForm
from ssnproj.algorithms.semismooth.linearisation import Linearisation
from ssnproj.base.arrays import Vector
from ssnproj.batch.arrays import BatchResult
from ssnproj.derivatives.projection import projection_state
from ssnproj.infeasibility.roles import Roles
from ssnproj.linalg.normal_equations import NormalEquations
from ssnproj.optimal_transport import Distances, Routes
from ssnproj.optimal_transport.derivative import TransportDerivative
from ssnproj.problem.arguments import Part, as_given
from ssnproj.problem.inputs import to_scipy
from ssnproj.problem.space import set_of
from ssnproj.sets import Box, GeneralizedBox


class Stored:
    """The attributes of an object, or nothing if it was stored as a call."""

    def __init__(self, *arguments: object) -> None:
        pass

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(name)


class StoredDerivative(Stored):
    def fields_of_result(self) -> dict[str, Any]:
        return {"_derivative": _derivative_state(self), "objective": _objective(self)}


class StoredPart(NamedTuple):
    name: str
    rows: tuple[Matrix, Vector, Vector] | None = None
    bounds: tuple[Vector, Vector] | None = None

    def part(self) -> Part:
        matrix, limits = (self.rows[0], self.rows[1:]) if self.rows else (None, None)
        return Part(self.name, matrix, limits, self.bounds)


class StoredLinearisation(Linearisation):
    def __setstate__(self, state: dict[str, Any]) -> None:
        problem = EqualityForm(**vars(state["problem"]))
        system = NormalEquations(problem.A, state["system"].d, sparse_theta=state["system"]._sparse_theta)
        super().__init__(problem, system, state["_s"], state["_d"], state["columns"])


def projector_arguments(state: dict[str, Any]) -> dict[str, Any]:
    if state["_pending"] is not None:
        A, b, K, weights = state["_pending"]
    else:
        region, weights = state["_workspace"].region, state["_workspace"].weights
        A, b = to_scipy(region.matrix)[: region.equalities], region.low[: region.equalities]
        K = as_given([set_of(stored.part()) for stored in region._parts], region.is_list)
    return {"A": A, "b": b, "K": K, "weights": weights, "metric": None}


def _derivative_state(stored: Any) -> dict[str, Any]:
    """The derivative of a projection onto a set that has the same face at x.

    Format 1 has the rows that were not made bounds, with slacks, on a working set of columns or on all of them.
    """
    linearisation = stored.linearisation
    n = stored.weights.size
    m = stored.equalities
    problem, rows = linearisation.problem, stored.rows
    x = np.clip(linearisation._s, problem.lower, problem.upper)
    w = (linearisation._s - x) / linearisation._d
    columns = np.arange(n) if linearisation.columns is None else linearisation.columns
    matrix = to_scipy(problem.A)
    k = columns.size

    def widened(values: Vector) -> Vector:
        out = np.zeros(n)
        out[columns] = values[:k]
        return out

    low = problem.b.copy()
    high = problem.b.copy()
    y = np.zeros(rows.size)
    slack_rows = matrix[:, k:].indices
    low[slack_rows] = problem.lower[k:]
    high[slack_rows] = problem.upper[k:]
    y[slack_rows] = -w[k:]
    matrix = sp.csr_array(matrix[:, :k] @ _selection(columns, n))
    of_A = np.count_nonzero(rows < m)
    place = _selection(rows[:of_A], m).T
    K = [Box(widened(problem.lower), widened(problem.upper)), GeneralizedBox(matrix[of_A:], low[of_A:], high[of_A:])]
    b = place @ low[:of_A]
    arguments = {"A": place @ matrix[:of_A], "b": b, "K": K, "weights": stored.weights, "metric": None}
    q = matrix.T @ y - stored.weights * widened(x) - widened(w)
    y = np.append(np.zeros(m), y[of_A:])
    return projection_state(arguments, b, q, widened(x), y)


def _objective(stored: Any) -> float:
    """Format 1 has no objective, but has the point, unless only a working set of it was kept."""
    problem, s = stored.linearisation.problem, stored.linearisation._s
    if stored.linearisation.columns is not None:
        return np.nan
    gradient = problem.h * np.clip(s, problem.lower, problem.upper) + problem.q
    return float(gradient**2 @ np.divide(0.5, problem.h, out=np.zeros(s.size), where=problem.h > 0))


def _selection(indices: Any, size: int) -> sp.csr_array:
    return sp.csr_array((np.ones(indices.size), (np.arange(indices.size), indices)), shape=(indices.size, size))


def register() -> None:
    """Puts the stand-ins where the pickles look for them."""
    names: dict[str, dict[str, Any]] = {
        "arrays": {"_rebuild": Matrix.from_columns},
        "tolerances": {"Tolerance": Stored},
        "projection": {"_Workspace": Stored},
        "region": {"Region": Stored, "_Part": StoredPart},
        "batches.arrays": {"BatchResult": BatchResult},
        "tables": {"_TableDerivative": TransportDerivative},
        "tables.distances": {"Distances": Distances},
        "tables.routes": {"Routes": Routes},
        "engine.empty.roles": {"Roles": Roles},
        "derivative": {"VectorDerivative": StoredDerivative},
        "canon.solver": {"Solver": lambda *arguments: None},  # Only a cache, in CVXPY's problems too.
        "core.linearisation": {"Linearisation": StoredLinearisation},
        "core.problem": {"Problem": Stored},
        "core.system": {"System": Stored, "Route": Stored},
    }
    for place, members in names.items():
        name = f"ssnproj.{place}"
        vars(sys.modules.setdefault(name, ModuleType(name))).update(members)
