"""Discrete optimal transport: `transport` and `nearest_doubly_stochastic`.

The rows and columns of the cost matrix are the nodes of a bipartite network, and its finite entries are the arcs. Arc
(i, j) is addressed by its cell, i * n + j. The flow on the arcs is the plan, and the duals f and g of the marginal
constraints are the potentials.

- reg = 0, small or one-dimensional: `direct`, in one compiled call.
- reg = 0 otherwise: `linear`, an auction followed by the network simplex method.
- reg > 0, or unbalanced: `quadratic`, the semismooth Newton method with column generation.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from time import perf_counter
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ssnproj.base.errors import InputError
from ssnproj.base.progress_bar import progress_bar
from ssnproj.monitor.monitor import Monitor
from ssnproj.optimal_transport.distances import Distances
from ssnproj.optimal_transport.marginals import Marginals, as_number
from ssnproj.optimal_transport.routes import Routes
from ssnproj.optimal_transport.solver import conclude, solve, solve_by_pricing
from ssnproj.optimal_transport.stored import MatrixCost, as_cost_matrix
from ssnproj.problem.labels import matching_labels
from ssnproj.result import Result
from ssnproj.settings import Options, Settings, Unpack
from ssnproj.status import Step

__all__ = ["Distances", "Routes", "nearest_doubly_stochastic", "transport"]


def transport(
    cost: Any,
    source: ArrayLike,
    target: ArrayLike,
    reg: float,
    *,
    mass: float | None = None,
    reg_m: float | None = None,
    progress: bool = False,
    **settings: Unpack[Options],
) -> Result:
    """Minimises <cost, X> + reg |X|^2 / 2 over plans X >= 0 with row sums `source` and column sums `target`.

    The cost is a matrix, in which infinity forbids a route, or `Distances`, or `Routes`. With `mass` (partial
    transport), the plan moves that total and the sums are upper limits. With `reg_m` (unbalanced transport), the sums
    are not constrained, and reg_m / 2 times their squared errors is added to the objective.

    `x` is the plan, as a sparse array. `y` holds the potentials f of the rows and then g of the columns, with
    X_ij = max(f_i + g_j - cost_ij, 0) / reg. At reg = 0, f_i + g_j <= cost_ij, with equality on the plan.
    """
    monitor = Monitor(Settings.parse(settings), perf_counter(), [])
    if progress:
        with _with_bar(monitor.settings) as shown:
            return transport(cost, source, target, reg, mass=mass, reg_m=reg_m, **shown.changed())
    reg = as_number("reg", reg)
    if not type(cost) is type(source) is type(target) is np.ndarray:
        known = cost._labels if isinstance(cost, Distances) else {}
        matching_labels(known, {"cost": cost, "source": source, "target": target})
    if type(cost) is np.ndarray or not isinstance(cost, Distances | Routes):
        cost = as_cost_matrix("cost", cost)
    elif isinstance(cost, Distances):
        cost = cost._of_arrays()
    return conclude(solve(cost, source, target, reg, mass, reg_m, monitor), monitor)


def nearest_doubly_stochastic(matrix: Any, *, progress: bool = False, **settings: Unpack[Options]) -> Result:
    """The nearest matrix, in the Frobenius norm, that is nonnegative and has rows and columns summing to one.

    An entry of minus infinity is held at zero, and so is one that `Routes` does not store. `x` is a sparse array. `y`
    holds the potentials f of the rows and then g of the columns, with X_ij = max(matrix_ij + f_i + g_j, 0).
    """
    monitor = Monitor(Settings.parse(settings), perf_counter(), [])
    if progress:
        with _with_bar(monitor.settings) as shown:
            return nearest_doubly_stochastic(matrix, **shown.changed())
    if isinstance(matrix, Distances):
        raise InputError("matrix must be an array or Routes: Distances is a cost for transport")
    cost = matrix._as_cost("matrix", -1) if isinstance(matrix, Routes) else MatrixCost("matrix", matrix, -1)
    if cost.shape[0] != cost.shape[1]:
        raise InputError(f"matrix must be square, but has shape {cost.shape}")
    ones = np.ones(cost.shape[0])
    answer = solve_by_pricing(cost, Marginals(ones, ones), 1.0, monitor, sign=-1, constant=cost._sum_of_squares() / 2)
    return conclude(answer, monitor)


@contextmanager
def _with_bar(settings: Settings) -> Iterator[Settings]:
    with progress_bar("step") as bar:

        def advance(step: Step) -> None:
            bar.set_description(step.stage, refresh=False)
            bar.update()
            if settings.callback is not None:
                settings.callback(step)

        yield replace(settings, callback=advance)
