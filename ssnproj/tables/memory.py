"""Says so, before the system steps in, if a regularised plan would not fit in memory."""

import math
import os
from contextlib import suppress
from pathlib import Path

import numpy as np

from ..canon.inputs import LARGEST
from .table import Table

BYTES_A_CELL = 250  # The peak for each cell of a working set: its column, the Newton loop's vectors, and the graph.
SMALL = 10**6  # So many cells fit anywhere, and are not worth a look at the system.
SAMPLED_ROWS = 16


def check_working_set(cells: int, reg: float) -> None:
    if cells > SMALL and cells > (most := _most_cells()):
        raise MemoryError(
            f"at reg = {reg:g} the plan needs about {cells:.2g} cells, and there is memory for {most:.2g}:"
            " a smaller reg gives a sparser plan, and reg = 0 the sparsest"
        )


def check_plan(table: Table, reg: float) -> None:
    """Estimates the support from a few rows, each of which spreads its mass as if the columns had no limits."""
    m, n = table.shape
    marginals = table.marginals
    routes = min(m * n, table.cost._routes)
    if routes <= SMALL or routes <= _most_cells() or marginals.reg_m is not None:
        return
    moved = marginals.source * (1 if marginals.mass is None else marginals.mass / marginals.source.sum())
    counts = []
    for i in np.linspace(0, m - 1, SAMPLED_ROWS).astype(int):
        costs = np.sort(table.kernel.at(i * n + np.arange(n)))
        filled = np.arange(1, n + 1) * costs - np.cumsum(costs)  # reg times the mass below each cost.
        # Ties count once, because the potentials of the columns would break them.
        counts.append(np.unique(costs[filled < reg * moved[i]]).size)
    check_working_set(int(m * np.mean(counts)), reg)


def _most_cells() -> int:
    limits = [math.inf]
    with suppress(AttributeError, OSError, ValueError):  # Not every system tells.
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(OSError, ValueError):  # A container's own limit.
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return int(min(min(limits) / BYTES_A_CELL, LARGEST // 2))
