"""Iterative refinement of regularised transport, for plans that must use arcs of huge cost.

The potentials are then huge too, and X_ij = max(f_i + g_j - cost_ij, 0) / reg loses the typical costs to cancellation.
But replacing the costs by the reduced costs cost_ij - f_i - g_j leaves the plan unchanged. So those are computed in
triple-double precision, and the problem is solved again on the arcs whose reduced cost is small.
"""

import numpy as np
import scipy.sparse as sp

from ssnproj._kernels import TimeUp, accurate_row_sums, typical_magnitude
from ssnproj.base.arrays import Indices, Vector
from ssnproj.monitor.monitor import Monitor
from ssnproj.optimal_transport.problem import TransportProblem, TransportSolution
from ssnproj.optimal_transport.quadratic import solve_quadratic
from ssnproj.optimal_transport.routes import Routes
from ssnproj.status import Status
from ssnproj.termination import statuses

MAX_POTENTIAL_RATIO = 1e5  # Potentials up to this multiple of the typical terms still leave ten digits.
MAX_CORRECTION_RATIO = 1e3  # Tighter for the last correction, whose error is the solver's and not just rounding.
ROUNDS = 4  # Each gains about thirteen digits.
# An arc is kept if its reduced cost is below POTENTIAL_MARGIN * max |y| + TYPICAL_MARGIN * typical.
POTENTIAL_MARGIN, TYPICAL_MARGIN = 1e-10, 1e3
MAX_ARCS, MAX_ARCS_PER_ROW = 10**7, 100  # Limits on the arcs kept. The more generous one applies.


def refined(problem: TransportProblem, reg: float, monitor: Monitor, plan: TransportSolution) -> TransportSolution:
    """Returns `plan`, or a refined one if it is reported optimal with potentials too large to verify that."""
    found = plan.solution
    if found.status is not Status.optimal or problem.marginals.reg_m is not None:
        return plan
    typical = reg * found.x.max() + typical_magnitude(problem.kernel.at(plan.cells[found.x > 0]))
    if np.abs(found.y).max() <= MAX_POTENTIAL_RATIO * typical:
        return plan
    try:
        if (better := _solve_again(problem, reg, monitor, found.y, typical)) is not None:
            return better
    except TimeUp:
        pass
    found.status, found.message = (
        statuses.at_limit(monitor) if monitor.limit() else (Status.inaccurate, statuses.UNVERIFIED)
    )
    return plan


def _solve_again(
    problem: TransportProblem, reg: float, monitor: Monitor, y: Vector, typical: float
) -> TransportSolution | None:
    m, n = problem.shape
    margin = POTENTIAL_MARGIN * np.abs(y).max() + TYPICAL_MARGIN * typical
    quota = min(max(MAX_ARCS // m, MAX_ARCS_PER_ROW), n + 1)
    cells = problem.kernel.cells_below(y[:m] + margin, y[m:], quota, monitor.settings.thread_count, monitor.clock)
    i, j = np.divmod(cells, n)
    if np.bincount(i, minlength=1).max() == quota:
        return None
    terms, dummy_terms = [problem.kernel.at(cells)], [np.zeros(m + n)]
    correction, moved = y, np.zeros(m + n)
    for _ in range(ROUNDS):
        terms += [-correction[i], -correction[m + j]]
        dummy_terms.append(-correction)
        dummy_terms.append(-np.repeat([part.min() for part in np.split(_summed(dummy_terms), [m])], [m, n]))
        reduced = _sparse_problem(problem, i, j, _summed(terms))
        plan = solve_quadratic(reduced, reg, monitor, _summed(dummy_terms))
        correction = plan.solution.y
        moved += correction
        if plan.solution.status is not Status.optimal or moved[:m].max() + moved[m:].max() > margin / 2:
            return None  # An arc that was dropped might now carry flow.
        if np.abs(correction).max() <= MAX_CORRECTION_RATIO * typical:
            plan.solution.y = y + moved
            return plan
    return None


def _summed(terms: list[Vector]) -> Vector:
    return accurate_row_sums(np.column_stack(terms))


def _sparse_problem(problem: TransportProblem, i: Indices, j: Indices, costs: Vector) -> TransportProblem:
    m, n = problem.shape
    return TransportProblem(
        Routes(sp.coo_array((costs, (i, j)), shape=(m, n))), np.arange(m), np.arange(n), problem.marginals
    )
