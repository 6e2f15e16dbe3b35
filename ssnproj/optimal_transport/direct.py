"""Fast path for linear transport that is small or one-dimensional: a single compiled call.

Such calls usually come in loops, where validating in Python would take longer than the solve. So the kernels get the
arguments almost unchecked, and return None on invalid or infeasible data. The general path then reports it.
"""

import math
from time import perf_counter
from typing import Any

import numpy as np
import scipy.sparse as sp

from ssnproj._kernels import TimeUp, norm, solve_1d, solve_matrix, solve_points, sort_keys
from ssnproj.base.arrays import Vector
from ssnproj.monitor.monitor import Monitor
from ssnproj.optimal_transport.derivative import NoDerivative
from ssnproj.optimal_transport.distances import METRICS
from ssnproj.optimal_transport.linear import grade
from ssnproj.optimal_transport.routes import Routes
from ssnproj.problem.inputs import as_array, as_vector
from ssnproj.result import Result, result_of
from ssnproj.termination.solution import Solution

MAX_DENSIFIED_CELLS = 10_000  # `Routes` with at most this many cells are converted to a dense matrix.

_EMPTY_PLAN = vars(sp.csr_array((1, 1)))
_NOTHING = np.zeros(0)


def solve_directly(cost: Any, source: Any, target: Any, mass: float | None, monitor: Monitor) -> Result | None:
    """`cost` is a float matrix, `Distances` or `Routes`. Returns None if the fast path does not apply."""
    if monitor.limit():
        return None
    began = perf_counter()
    source, target = as_array("source", source), as_array("target", target)
    if source.ndim != 1 or target.ndim != 1:
        source, target = as_vector("source", source), as_vector("target", target)
    try:
        stage, answer = _call(cost, source, target, mass, monitor)
    except (TimeUp, OverflowError):
        return None
    if answer is None:
        return None
    plan, y, objective, errors, pivots, is_certain = answer
    monitor.core_time = perf_counter() - began
    monitor.announce(source.size * target.size, y.size)
    monitor.b_norm = math.hypot(norm(source), norm(target))
    monitor.stage = stage
    monitor.record(errors[2], 0.0, pivots, False)
    found = Solution(*grade(errors, is_certain), plan[0], y, _NOTHING, objective, monitor.eta(errors[2]))
    found.conclude(monitor)
    found.warn()
    return result_of(found, _as_csr(plan, (source.size, target.size)), y, None, NoDerivative())


def _call(cost: Any, source: Vector, target: Vector, mass: float | None, monitor: Monitor) -> tuple[str, Any]:
    rest = source, target, mass, monitor.settings.eps_abs, monitor.settings.eps_rel, monitor.clock
    if type(cost) is np.ndarray:
        return "pivots", solve_matrix(cost, *rest)
    if isinstance(cost, Routes):
        is_small = cost.shape[0] * cost.shape[1] <= MAX_DENSIFIED_CELLS
        return "pivots", solve_matrix(cost._dense(), *rest) if is_small else None
    if cost.X.shape[1] > 1 or mass is not None:
        return "pivots", solve_points(cost.X, cost.Y, METRICS[cost.metric], *rest)
    x, y = cost.X.ravel(), cost.Y.ravel()
    x_keys, y_keys = sort_keys(x), sort_keys(y)
    x_keys.sort()
    y_keys.sort()
    return "sorting", solve_1d(x, y, x_keys, y_keys, METRICS[cost.metric], source, target, *rest[3:5])


def _as_csr(arrays: tuple[Vector, Any, Any], shape: tuple[int, int]) -> sp.csr_array:
    """Builds a CSR array without SciPy's constructor, whose checks take longer than a small solve."""
    data, indices, indptr = arrays
    plan = sp.csr_array.__new__(sp.csr_array)
    vars(plan).update(_EMPTY_PLAN, data=data, indices=indices, indptr=indptr, _shape=shape)
    return plan
