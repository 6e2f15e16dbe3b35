"""Points on a line. Every metric is convex there, so the optimal plan moves the mass in order."""

import numpy as np

from .._kernels import Network, NetworkSimplex
from ..base.arrays import Vector
from .distances import Distances
from .table import Table


def is_on_a_line(table: Table) -> bool:
    return isinstance(table.cost, Distances) and table.cost.X.shape[1] == 1 and table.marginals.mass is None


def in_order(table: Table, threads: int) -> tuple[NetworkSimplex, Vector]:
    """The north-west corner rule on the sorted table, and the potentials that make its staircase tight."""
    m, n = table.shape
    supply, demand = table.marginals.balanced()
    # Extended precision, where there is any, keeps the running totals from moving mass between the points.
    down, across = np.cumsum(supply, dtype=np.longdouble), np.cumsum(demand, dtype=np.longdouble)
    corners = np.concatenate([down[:-1], across[:-1] * (down[-1] / across[-1])])
    order = np.argsort(corners, kind="stable")
    amounts = np.diff(corners[order], prepend=0, append=down[-1]).astype(float)
    goes_down = np.append(True, order < m - 1)
    i, j = np.cumsum(goes_down) - 1, np.cumsum(~goes_down)
    steps = np.diff(table.kernel.at(i * n + j), prepend=0)
    y = np.concatenate([np.cumsum(steps[goes_down]), [0], np.cumsum(steps[~goes_down])])
    used = amounts > 0
    return NetworkSimplex(Network(table.kernel, supply, demand, threads), i[used], j[used], amounts[used]), y
