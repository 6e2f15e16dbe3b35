"""The algorithms for linear transport that is small or one-dimensional: the network simplex method, and sorting.

Each is one compiled call, which also validates the data. It declines data that is invalid or infeasible, and leaves the
explanation to the next algorithm.
"""

import copy
import functools
import math
from typing import Any

import numpy as np
import scipy.sparse as sp

from ssnproj._kernels import TimeUp, norm, solve_1d, solve_matrix, solve_points, sort_keys
from ssnproj.base.arrays import Vector
from ssnproj.monitor.monitor import Monitor
from ssnproj.optimal_transport.distances import METRICS
from ssnproj.optimal_transport.routes import Routes
from ssnproj.problem.inputs import as_array, as_vector
from ssnproj.termination import statuses
from ssnproj.termination.solution import Solution

MAX_DENSIFIED_CELLS = 10_000  # `Routes` with at most this many cells are converted to a dense matrix.

_NOTHING = np.zeros(0)


def solve_small(cost: Any, source: Any, target: Any, mass: float | None, monitor: Monitor) -> Solution | None:
    """`cost` is a float matrix, `Distances` or `Routes`. The solution's x is the plan, as a sparse array."""
    if monitor.limit():
        return None
    source, target = as_array("source", source), as_array("target", target)
    if source.ndim != 1 or target.ndim != 1:
        source, target = as_vector("source", source), as_vector("target", target)
    monitor.start_solving()
    try:
        stage, answer = _call(cost, source, target, mass, monitor)
    except (TimeUp, OverflowError):
        return None
    if answer is None:
        return None
    plan, y, objective, errors, residuals, pivots, is_certain = answer
    algorithm = "sorting" if stage == "sorting" else "network_simplex"
    if monitor.log:
        monitor.log.transport(
            source.size * target.size, y.size, f"{algorithm}, since the problem is small or on a line"
        )
    monitor.b_norm, monitor.stage = math.hypot(norm(source), norm(target)), stage
    monitor.record(errors[2], 0.0, pivots, False)
    x: Any = copy.copy(_empty_plan(source.size, target.size))
    x.data, x.indices, x.indptr = plan
    status, message = statuses.of_plan(errors, is_certain)
    found = Solution(status, message, x, y, _NOTHING, objective, eta=monitor.eta(errors[2]), algorithm=algorithm)
    found.primal_residual, found.dual_residual, found.duality_gap = residuals
    return found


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


@functools.lru_cache
def _empty_plan(rows: int, cols: int) -> sp.csr_array:
    """To be copied and filled: SciPy's constructor takes longer than a small solve."""
    plan = sp.csr_array((rows, cols))
    plan.indptr = plan.indices  # So that the cache holds no memory.
    return plan
