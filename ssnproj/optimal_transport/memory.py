"""Estimates the support of a regularised plan, to raise MemoryError before the system runs out of memory."""

import math

import numpy as np

from ssnproj._kernels import LARGEST_SIZE, memory_size
from ssnproj.base.arrays import Vector
from ssnproj.optimal_transport.problem import TransportProblem

BYTES_PER_CELL = 250  # Peak memory per cell of the working set: its column of A, Newton vectors and graph.
SAMPLED_ROWS = 16
DENSE = 0.25  # A plan is dense if it uses more than this fraction of the cells.


def check_working_set(cells: int, reg: float) -> None:
    if cells > (most := _most_cells()):
        raise MemoryError(
            f"at reg = {reg:g} the plan needs about {cells:.2g} cells, and there is memory for {most:.2g}:"
            " a smaller reg gives a sparser plan, and reg = 0 the sparsest"
        )


def check_plan(problem: TransportProblem, reg: float) -> None:
    arcs = min(math.prod(problem.shape), problem.cost._arc_count)
    if arcs > _most_cells() and problem.marginals.reg_m is None:
        # Count tied costs once, because the column potentials may break the ties.
        each = np.mean([np.unique(costs).size for costs in _used_costs(problem, reg)])
        check_working_set(int(problem.shape[0] * each), reg)


def is_dense(problem: TransportProblem, reg: float) -> bool:
    """Whether the plan is expected to be so dense that it is faster to start with all columns."""
    cells = math.prod(problem.shape)
    if problem.marginals.reg_m is not None or cells > _most_cells() / 2:
        return False
    return bool(np.mean([costs.size for costs in _used_costs(problem, reg)]) > DENSE * problem.shape[1])


def _used_costs(problem: TransportProblem, reg: float) -> list[Vector]:
    """For a few sample rows, the costs on the row's support if the column marginals are ignored."""
    m, n = problem.shape
    marginals = problem.marginals
    moved = marginals.source * (1 if marginals.mass is None else marginals.mass / marginals.source.sum())
    rows = np.linspace(0, m - 1, min(m, SAMPLED_ROWS)).astype(int)
    costs = np.sort(problem.kernel.at((rows[:, None] * n + np.arange(n)).ravel()).reshape(-1, n))
    filled = np.arange(1, n + 1) * costs - np.cumsum(costs, axis=1)  # reg times the row's flow when f_i = this cost.
    return [row[is_used] for row, is_used in zip(costs, filled < reg * moved[rows, None], strict=True)]


def _most_cells() -> int:
    return int(min(memory_size() / BYTES_PER_CELL, LARGEST_SIZE // 2))
