"""Regularised transport when mass must take very dear routes.

The potentials are then as large as those routes' costs, and the plan is a small difference of them, in which the
ordinary costs are lost. But taking potentials off the costs does not change the plan. So they come off in long sums,
and the problem is solved again with what is left, on the routes that are anywhere near to being used.
"""

import numpy as np
import scipy.sparse as sp

from ssnproj._kernels import TimeUp, long_sums, ordinary_size
from ssnproj.base.arrays import Indices, Vector
from ssnproj.monitor.monitor import Monitor
from ssnproj.optimal_transport.linear import UNDECIDED
from ssnproj.optimal_transport.problem import Plan, Table
from ssnproj.optimal_transport.quadratic import solve_quadratic
from ssnproj.optimal_transport.routes import Routes
from ssnproj.status import Status
from ssnproj.termination import statuses

WIDEST = 1e5  # Potentials so many times the ordinary terms still leave ten digits.
NARROW = 1e3  # A correction must be as small as this, since it is solved for less finely than it is rounded.
ROUNDS = 4  # Each gains about thirteen digits.
# A route is near if its reduced cost is within so much of the largest potential, plus so many ordinary terms.
DOUBT, REACH = 1e-10, 1e3
NEAR_CELLS, NEAR_IN_A_ROW = 10**7, 100  # The most that are kept: the one or the other.


def refined(table: Table, reg: float, monitor: Monitor, plan: Plan) -> Plan:
    """The same plan, unless it is called optimal by potentials that are too large to tell."""
    found = plan.solution
    if found.status is not Status.optimal or table.marginals.reg_m is not None:
        return plan
    ordinary = reg * found.x.max() + ordinary_size(table.kernel.at(plan.cells[found.x > 0]))
    if np.abs(found.y).max() <= WIDEST * ordinary:
        return plan
    try:
        if (better := _solve_again(table, reg, monitor, found.y, ordinary)) is not None:
            return better
    except TimeUp:
        pass
    found.status, found.message = statuses.at_limit(monitor) if monitor.limit() else (Status.inaccurate, UNDECIDED)
    return plan


def _solve_again(table: Table, reg: float, monitor: Monitor, y: Vector, ordinary: float) -> Plan | None:
    m, n = table.shape
    margin = DOUBT * np.abs(y).max() + REACH * ordinary
    quota = min(max(NEAR_CELLS // m, NEAR_IN_A_ROW), n + 1)
    cells = table.kernel.cells_below(y[:m] + margin, y[m:], quota, monitor.settings.thread_count, monitor.clock)
    i, j = np.divmod(cells, n)
    if np.bincount(i, minlength=1).max() == quota:
        return None
    terms, spare_terms = [table.kernel.at(cells)], [np.zeros(m + n)]
    correction, moved = y, np.zeros(m + n)
    for _ in range(ROUNDS):
        terms += [-correction[i], -correction[m + j]]
        spare_terms.append(-correction)
        spare_terms.append(-np.repeat([part.min() for part in np.split(_summed(spare_terms), [m])], [m, n]))
        near = _table_of(table, i, j, _summed(terms))
        plan = solve_quadratic(near, reg, monitor, _summed(spare_terms))
        correction = plan.solution.y
        moved += correction
        if plan.solution.status is not Status.optimal or moved[:m].max() + moved[m:].max() > margin / 2:
            return None  # A route that was left out might be wanted.
        if np.abs(correction).max() <= NARROW * ordinary:
            plan.solution.y = y + moved
            return plan
    return None


def _summed(terms: list[Vector]) -> Vector:
    return long_sums(np.column_stack(terms))


def _table_of(table: Table, i: Indices, j: Indices, costs: Vector) -> Table:
    m, n = table.shape
    return Table(Routes(sp.coo_array((costs, (i, j)), shape=(m, n))), np.arange(m), np.arange(n), table.marginals)
