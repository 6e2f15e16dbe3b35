"""The linear problem in one compiled call: on a small table, or on a line.

Most such calls come in loops, where reading the arguments in Python would take longer than the solve. So the kernels
get them nearly as they came, and decline whatever needs an explanation: bad data, or mass that cannot be placed.
"""

import math
from time import perf_counter
from typing import Any

import numpy as np
import scipy.sparse as sp

from ssnproj._kernels import TimeUp, norm, solve_line, solve_points, solve_table, tagged
from ssnproj.base.arrays import Vector
from ssnproj.monitor.monitor import Monitor
from ssnproj.optimal_transport.derivative import NoDerivative
from ssnproj.optimal_transport.distances import METRICS
from ssnproj.optimal_transport.linear import grade
from ssnproj.optimal_transport.routes import Routes
from ssnproj.problem.inputs import as_array, as_vector
from ssnproj.result import Result, result_of
from ssnproj.termination.solution import Solution

SPARSE_CELLS = 10_000  # Up to so many cells, Routes are filled in.

_EMPTY_PLAN = vars(sp.csr_array((1, 1)))
_NOTHING = np.zeros(0)


def solve_directly(cost: Any, source: Any, target: Any, mass: float | None, monitor: Monitor) -> Result | None:
    """`cost` is a matrix of floats, `Distances` or `Routes`."""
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
    plan, y, objective, misses, pivots, is_decided = answer
    monitor.core_time = perf_counter() - began
    monitor.announce(source.size * target.size, y.size)
    monitor.b_norm = math.hypot(norm(source), norm(target))
    monitor.stage = stage
    monitor.record(misses[2], 0.0, pivots, False)
    found = Solution(*grade(misses, is_decided), plan[0], y, _NOTHING, objective, monitor.eta(misses[2]))
    found.conclude(monitor)
    found.warn()
    return result_of(found, _as_csr(plan, (source.size, target.size)), y, None, NoDerivative())


def _call(cost: Any, source: Vector, target: Vector, mass: float | None, monitor: Monitor) -> tuple[str, Any]:
    rest = source, target, mass, monitor.settings.eps_abs, monitor.settings.eps_rel, monitor.clock
    if type(cost) is np.ndarray:
        return "pivots", solve_table(cost, *rest)
    if isinstance(cost, Routes):
        is_small = cost.shape[0] * cost.shape[1] <= SPARSE_CELLS
        return "pivots", solve_table(cost._filled(), *rest) if is_small else None
    if cost.X.shape[1] > 1 or mass is not None:
        return "pivots", solve_points(cost.X, cost.Y, METRICS[cost.metric], *rest)
    x, y = cost.X.ravel(), cost.Y.ravel()
    x_tags, y_tags = tagged(x), tagged(y)
    x_tags.sort()
    y_tags.sort()
    return "sorting", solve_line(x, y, x_tags, y_tags, METRICS[cost.metric], source, target, *rest[3:5])


def _as_csr(arrays: tuple[Vector, Any, Any], shape: tuple[int, int]) -> sp.csr_array:
    """SciPy's constructor checks and converts for longer than a small solve takes, so an empty array is refilled."""
    data, indices, indptr = arrays
    plan = sp.csr_array.__new__(sp.csr_array)
    vars(plan).update(_EMPTY_PLAN, data=data, indices=indices, indptr=indptr, _shape=shape)
    return plan
