"""From a checked problem to its `Result`: leaves out the empty lines, picks the method, and puts them back."""

import math
from time import perf_counter

import numpy as np

from ssnproj._kernels import Clock
from ssnproj.base.arrays import Vector
from ssnproj.monitor.monitor import Monitor
from ssnproj.optimal_transport.costs import Cost
from ssnproj.optimal_transport.derivative import NoDerivative, TableDerivative, as_sparse
from ssnproj.optimal_transport.linear import solve_linear
from ssnproj.optimal_transport.marginals import Marginals
from ssnproj.optimal_transport.problem import Plan, Table
from ssnproj.optimal_transport.quadratic import solve_quadratic
from ssnproj.optimal_transport.refinement import refined
from ssnproj.optimal_transport.stored import StoredTable
from ssnproj.problem.form import scatter
from ssnproj.result import Derivative, Result, result_of
from ssnproj.status import Status
from ssnproj.termination.solution import Solution


def solve(
    cost: Cost, marginals: Marginals, reg: float, monitor: Monitor, sign: float = 1, constant: float = 0
) -> Result:
    """The cost is `sign` times the table that was passed, and `constant` is added to the objective."""
    is_linear = reg == 0 and marginals.reg_m is None
    table = Table.with_mass(cost, marginals, arranged=is_linear)
    offset = cost.offset if isinstance(cost, StoredTable) else 0.0
    monitor.announce(cost._routes, sum(cost.shape))
    with np.errstate(all="ignore"):
        monitor.b_norm = float(np.linalg.norm(marginals.sums))
        began = perf_counter()
        if not table.lines.size:
            nothing = np.zeros(0)
            plan = Plan(Solution(Status.optimal, "there is no mass", nothing, nothing, nothing, eta=0), table.lines)
        elif is_linear:
            plan = solve_linear(table, monitor)
        else:
            plan = refined(table, reg, monitor, solve_quadratic(table, reg, monitor))
        monitor.core_time = perf_counter() - began

        found = plan.solution
        if found.status is Status.infeasible:
            y = np.full(sum(cost.shape), np.nan)
        else:
            found.objective = constant + _objective(table, plan, reg) + offset * float(found.x.sum())
            y = _all_potentials(table, found, monitor.settings.thread_count)
            y[: cost.shape[0]] += offset
    found.conclude(monitor)
    found.warn()

    i, j = np.divmod(plan.cells, max(table.across.size, 1))
    cells = table.down[i], table.across[j]
    derivative: Derivative | None = None if reg else NoDerivative()
    if found.linearisation is not None:
        derivative = TableDerivative(found.linearisation, cells, cost.shape, -sign / reg, table.lines)
    return result_of(found, as_sparse(found.x, cells, cost.shape), y, None, derivative)


def _objective(table: Table, plan: Plan, reg: float) -> float:
    x = plan.solution.x
    marginals = table.marginals
    m, n = table.shape
    objective = float(x @ (table.kernel.at(plan.cells) + reg / 2 * x)) if x.size else 0.0
    if marginals.reg_m is not None:
        errors = np.append(np.bincount(plan.cells // n, x, m), np.bincount(plan.cells % n, x, n)) - marginals.sums
        objective += marginals.reg_m / 2 * float(errors @ errors)
    return objective


def _all_potentials(table: Table, found: Solution, threads: int) -> Vector:
    """A line that was left out gets the largest potential that leaves it empty."""
    cost = table.cost
    m, n = table.cost.shape
    clock = Clock(math.inf)
    y = scatter(found.y, table.lines, m + n)
    if table.lines.size == y.size or found.status is Status.time_limit:
        return y
    f, g = y[:m], y[m:]
    if (rows := np.delete(np.arange(m), table.down)).size:
        f[rows] = _capped(cost._kernel(rows, np.arange(n)).c_transform(g, 1, threads, clock), f[table.down], table)
    if (columns := np.delete(np.arange(n), table.across)).size:
        crossing = cost._kernel(np.arange(m), columns, transposed=True)
        g[columns] = _capped(crossing.c_transform(f, 1, threads, clock), g[table.across], table)
    return y


def _capped(largest: Vector, others: Vector, table: Table) -> Vector:
    """In partial transport, no potential exceeds that of the lines which are not full."""
    if table.marginals.mass is not None:
        largest = np.minimum(largest, others.max() if others.size else largest.min())
    return np.where(np.isinf(largest), 0, largest)
