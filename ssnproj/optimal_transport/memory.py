"""How large a regularised plan will be. One that would not fit in memory is refused before the system steps in."""

import math
import os
from contextlib import suppress
from pathlib import Path

import numpy as np

from ssnproj.base.arrays import Vector
from ssnproj.optimal_transport.problem import Table
from ssnproj.problem.inputs import LARGEST

BYTES_A_CELL = 250  # The peak for each cell of a working set: its column, the Newton loop's vectors, and the graph.
SMALL = 10**6  # So many cells fit anywhere, and are not worth a look at the system.
SAMPLED_ROWS = 16
DENSE = 0.25  # Of all cells.


def check_working_set(cells: int, reg: float) -> None:
    if cells > SMALL and cells > (most := _most_cells()):
        raise MemoryError(
            f"at reg = {reg:g} the plan needs about {cells:.2g} cells, and there is memory for {most:.2g}:"
            " a smaller reg gives a sparser plan, and reg = 0 the sparsest"
        )


def check_plan(table: Table, reg: float) -> None:
    routes = min(math.prod(table.shape), table.cost._routes)
    if routes > SMALL and routes > _most_cells() and table.marginals.reg_m is None:
        # Ties count once, because the potentials of the columns might break them.
        each = np.mean([np.unique(costs).size for costs in _used_costs(table, reg)])
        check_working_set(int(table.shape[0] * each), reg)


def is_dense(table: Table, reg: float) -> bool:
    """Whether the plan will use so many of the cells that a working set would only take long to reach them."""
    cells = math.prod(table.shape)
    if table.marginals.reg_m is not None or (cells > SMALL and cells > _most_cells() / 2):
        return False
    return bool(np.mean([costs.size for costs in _used_costs(table, reg)]) > DENSE * table.shape[1])


def _used_costs(table: Table, reg: float) -> list[Vector]:
    """Of the cells that each of a few rows would use, if the columns had no limits."""
    m, n = table.shape
    marginals = table.marginals
    moved = marginals.source * (1 if marginals.mass is None else marginals.mass / marginals.source.sum())
    rows = np.linspace(0, m - 1, min(m, SAMPLED_ROWS)).astype(int)
    costs = np.sort(table.kernel.at((rows[:, None] * n + np.arange(n)).ravel()).reshape(-1, n))
    filled = np.arange(1, n + 1) * costs - np.cumsum(costs, axis=1)  # reg times the mass below each cost.
    return [row[is_used] for row, is_used in zip(costs, filled < reg * moved[rows, None], strict=True)]


def _most_cells() -> int:
    limits = [math.inf]
    with suppress(AttributeError, OSError, ValueError):  # Not every system tells.
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(OSError, ValueError):  # A container's own limit.
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return int(min(min(limits) / BYTES_A_CELL, LARGEST // 2))
