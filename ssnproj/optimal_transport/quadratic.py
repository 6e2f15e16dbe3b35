"""Quadratically regularised or unbalanced transport, by the semismooth Newton method with column generation."""

import numpy as np

from ssnproj._kernels import residuals
from ssnproj.algorithms.semismooth.continuation import Continuation
from ssnproj.algorithms.semismooth.form import EqualityForm
from ssnproj.algorithms.semismooth.method import Semismooth, Variant
from ssnproj.base.arrays import Indices, Vector
from ssnproj.base.tolerances import CANCELLED
from ssnproj.monitor.monitor import Monitor
from ssnproj.optimal_transport.columns import TransportColumns
from ssnproj.optimal_transport.derivative import linearise
from ssnproj.optimal_transport.memory import check_plan
from ssnproj.optimal_transport.problem import TransportProblem, TransportSolution
from ssnproj.status import Status
from ssnproj.termination import statuses
from ssnproj.termination.candidate import Candidate, Stop
from ssnproj.termination.solution import Solution

MAX_PROXIMAL_ITERATIONS = 100  # An upper limit: a few usually suffice.
STALL_RATIO = 0.99  # Proximal iterations count as stalled when the proximal gradient changes by less than this factor.


def solve_quadratic(
    problem: TransportProblem, reg: float, monitor: Monitor, dummy_costs: Vector | None = None
) -> TransportSolution:
    """In partial transport, `dummy_costs` holds each node's cost per unit of mass that it does not move."""
    check_plan(problem, reg)
    source = TransportColumns(problem, reg, monitor.settings.thread_count, dummy_costs)
    if monitor.settings.accelerate:
        candidate, columns, form = _solve_on_working_set(source, monitor)
    else:
        columns = source.everything()
        form = source.exact(columns)
        candidate = _solve_whole(form, monitor)
    if candidate.stop is Stop.INFEASIBLE and candidate.certificate is not None:
        return problem.infeasible(candidate.certificate)
    cells = columns[columns < source.first_slack]
    solution = _check_termination(problem, candidate, form, monitor)
    solution.x, solution.y = candidate.x[: cells.size], source.unit * candidate.y[: sum(problem.shape)]
    if reg:
        solution.linearisation = linearise(form, _unclipped(form, candidate))
    return TransportSolution(solution, cells)


def _solve_whole(form: EqualityForm, monitor: Monitor) -> Candidate:
    qp = form.as_problem()
    return next(Semismooth(qp, Variant.PLAIN, monitor.settings, 0).candidates(qp, None, monitor))


def _solve_on_working_set(source: TransportColumns, monitor: Monitor) -> tuple[Candidate, Indices, EqualityForm]:
    """Runs proximal-point iterations, if any column has zero curvature, until the proximal gradient vanishes."""
    tolerance = monitor.settings.tolerance
    loop = Continuation(source, monitor, tolerance)
    candidate = loop.solve()
    if not source.is_flat(loop.columns).any():
        return candidate, loop.columns, loop.problem
    size = np.inf
    for remaining in range(MAX_PROXIMAL_ITERATIONS, -1, -1):
        form = source.exact(loop.columns)
        proximal = loop.problem
        proximal_gradient = (proximal.h - form.h) * candidate.x + (proximal.q - form.q)
        last, size = size, np.abs(proximal_gradient).max()
        gradient = max(np.abs(candidate.y).max(), _least_gradient(form))
        is_converged = size <= tolerance.attainable().aim().rel * gradient
        # The termination check scales each column by its own terms, which may be far below the largest.
        is_converged = (
            is_converged and residuals(form.as_problem(), candidate.x, candidate.y).dual(tolerance.attainable()) <= 1
        )
        if candidate.stop is not Stop.CONVERGED or is_converged or not remaining:
            break
        is_stalled = STALL_RATIO * last < size <= last / STALL_RATIO
        source.recentre(loop.columns, _extrapolated(candidate.x, proximal_gradient) if is_stalled else candidate.x)
        candidate = loop.solve((loop.columns, candidate.y))
    return candidate, loop.columns, form


def _extrapolated(x: Vector, move: Vector) -> Vector:
    """Extrapolates a stalled proximal step until the first flow reaches zero (a ratio test)."""
    decreases = (move < -np.abs(move).max() / 2) & (x > 0)
    return x + move * (x[decreases] / -move[decreases]).min() if decreases.any() else x


def _check_termination(
    problem: TransportProblem, candidate: Candidate, form: EqualityForm, monitor: Monitor
) -> Solution:
    """The termination check, on the working set. Pricing has already shown that the other cells have no flow."""
    rounded = (
        None
        if candidate.certificate is None
        else problem.name(np.flatnonzero(candidate.certificate[: sum(problem.shape)]))
    )
    checked = residuals(form.as_problem(), candidate.x, candidate.y)
    status, message = statuses.of_point(checked, monitor.settings.tolerance, rounded)
    if candidate.stop is Stop.LIMIT:
        status, message = statuses.at_limit(monitor)
    elif candidate.stop is Stop.STALLED and monitor.settings.accelerate:
        status, message = Status.numerical_error, "progress stopped before optimality was checked on every route"
    return Solution(status, message, candidate.x, candidate.y, *checked.report(monitor.b_norm))


def _least_gradient(form: EqualityForm) -> float:
    return form.least_scale * float(form.h.max(initial=0))


def _unclipped(form: EqualityForm, candidate: Candidate) -> Vector:
    """The paper's s, with x = max(s, 0): x on the support, and minus the scaled reduced cost elsewhere.

    In a degenerate plan many cells have zero flow and zero reduced cost. They are perturbed below zero by distinct
    amounts, so that the derivative includes only enough of them to connect the support, and no cycle.
    """
    distance = (form.A.transpose_times(candidate.y) - form.q) / np.where(form.h > 0, form.h, 1)
    first, last = form.A.index[form.A.start[:-1]], form.A.index[form.A.start[1:] - 1]
    rounding = CANCELLED * np.minimum(form.b[first], form.b[last])  # Less flow than this is rounding error.
    perturbation = rounding * np.random.default_rng(0).uniform(1, 2, rounding.size)
    return np.where(candidate.x > rounding, candidate.x, np.minimum(distance, -perturbation))
