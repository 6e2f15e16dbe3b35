"""Batches of transport problems of one shape: the optimal values, and what their gradients need."""

import math
from typing import NamedTuple

import numpy as np

from ssnproj._kernels import Clock, solve_transport_batch
from ssnproj.base.arrays import Indices, Vector
from ssnproj.base.errors import InputError, without_warnings
from ssnproj.batch.problems import indices
from ssnproj.batch.reports import OnFailure, failure, warn_of_inaccurate_items
from ssnproj.optimal_transport import transport
from ssnproj.optimal_transport.distances import METRICS, Distances
from ssnproj.result import Result
from ssnproj.settings import Settings
from ssnproj.status import Status
from ssnproj.termination.statuses import SOLVED


class Problems(NamedTuple):
    """The first axis of each array is the batch."""

    costs: tuple[Vector, ...]
    """The cost matrices, or the two point clouds."""
    metric: str | None
    source: Vector
    target: Vector
    mass: Vector | None
    reg: float
    reg_m: float | None

    @np.errstate(all="ignore")
    def evened(self, precision: float) -> "Problems":
        """Where totals disagree by no more than this relative error, the target or the mass gives way."""
        if self.reg_m is not None:
            return self
        supply, demand = self.source.sum(1), self.target.sum(1)
        if self.mass is not None:
            most = np.minimum(supply, demand)
            return self._replace(
                mass=np.where(self.mass <= (1 + precision) * most, np.minimum(self.mass, most), self.mass)
            )
        is_near = np.abs(supply - demand) < precision * np.maximum(supply, demand)
        return self._replace(target=self.target * np.where(is_near, supply / demand, 1)[:, None])


class Optima(NamedTuple):
    objective: Vector
    """NaN for an item with NaN in its data. Infinite for one that failed, whose gradients are zero."""
    items: Indices
    """`items`, `cells` and `amounts` list the nonzeros of all the plans. Entry (i, j) is cell i * n + j."""
    cells: Indices
    amounts: Vector
    gradients: tuple[Vector, Vector, Vector]
    """The gradients of the objective with respect to `source`, `target` and `mass`."""


def solve_all(problems: Problems, settings: Settings, shape: tuple[int, ...], on_failure: OnFailure) -> Optima:
    """`shape` is the caller's batch shape. It is used only to name the item in an error."""
    count, m = problems.source.shape
    n = problems.target.shape[1]
    objective, y = np.full(count, np.nan), np.zeros((count, m + n))
    plans = [(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))]
    needs_monitor = settings.verbose or settings.callback or not settings.max_iter or settings.time_limit < math.inf
    if count and problems.reg == 0 and problems.reg_m is None and not needs_monitor:
        cells, amounts, y, objective = _solve_compiled(problems, settings.thread_count)
        plans.append((amounts.nonzero()[0], cells[amounts != 0], amounts[amounts != 0]))
    left = np.flatnonzero(np.isnan(objective))
    failures, first, is_inaccurate = {}, "", False
    for item, index in zip(left.tolist(), indices(left, shape), strict=True):
        label = f"item {', '.join(map(str, index))}: " if shape else ""
        if (result := _solve_one(problems, item, settings, label)) is None:
            y[item] = np.nan
        elif result.status in SOLVED:
            objective[item], y[item], plan = result.objective, result.y, result.x
            cells = np.arange(m).repeat(np.diff(plan.indptr)) * n + plan.indices
            plans.append((np.full(cells.size, item), cells, plan.data))
            is_inaccurate |= result.status is Status.inaccurate
        else:
            objective[item], y[item], failures[index] = np.inf, 0, result.status
            first = first or f"{label}the status is {result.status} ({result.message})"
    if failures and on_failure == "raise":
        raise failure(RuntimeError, first, failures)
    if is_inaccurate:
        warn_of_inaccurate_items(settings)
    items, cells, amounts = map(np.concatenate, zip(*plans, strict=True))
    return Optima(objective, items, cells, amounts, _marginal_gradients(problems, y[:, :m], y[:, m:]))


def _solve_compiled(problems: Problems, threads: int) -> tuple[Indices, Vector, Vector, Vector]:
    rows = [np.ascontiguousarray(each).reshape(len(each), -1) for each in problems.costs]
    metric = None if problems.metric is None else METRICS[problems.metric]
    mass = np.zeros(0) if problems.mass is None else problems.mass
    return solve_transport_batch(
        rows[0], rows[-1], metric, problems.source, problems.target, mass, threads, Clock(math.inf)
    )


@without_warnings()
def _solve_one(problems: Problems, item: int, settings: Settings, label: str) -> Result | None:
    """None if the item has NaN, or an infinity that means nothing."""
    costs = [each[item] for each in problems.costs]
    source, target = problems.source[item], problems.target[item]
    mass = None if problems.mass is None else problems.mass[item]
    is_finite = np.isfinite(source).all() and np.isfinite(target).all() and math.isfinite(mass or 0)
    if not is_finite or not all((np.isfinite(each) if problems.metric else each > -np.inf).all() for each in costs):
        return None
    try:
        cost = costs[0] if problems.metric is None else Distances(costs[0], costs[1], problems.metric)  # type: ignore[arg-type]
        return transport(cost, source, target, problems.reg, mass=mass, reg_m=problems.reg_m, **settings.changed())
    except InputError as error:
        raise InputError(f"{label}{error}") from None


def _marginal_gradients(problems: Problems, f: Vector, g: Vector) -> tuple[Vector, Vector, Vector]:
    """The gradients are the potentials, normalised to remove the freedom (f + t, g - t)."""
    source, target = problems.source, problems.target
    if problems.mass is not None:
        F, G = f.max(1, keepdims=True), g.max(1, keepdims=True)
        return f - F, g - G, (F + G)[:, 0]
    if problems.reg_m is None:
        totals = source.sum(1) + target.sum(1)
        shift = ((g * target).sum(1) - (f * source).sum(1)) / np.where(totals > 0, totals, 1)
        f, g = f + shift[:, None], g - shift[:, None]
    return f, g, np.zeros(len(f))
