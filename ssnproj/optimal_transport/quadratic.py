"""Problems with a quadratic term, in the plan or in its marginals: the paper's method, on a working set of cells."""

import numpy as np

from ssnproj.algorithms.select import Route
from ssnproj.algorithms.semismooth.continuation import Continuation
from ssnproj.algorithms.semismooth.form import EqualityForm
from ssnproj.algorithms.semismooth.method import DualRoute
from ssnproj.base.arrays import Indices, Vector
from ssnproj.monitor.monitor import Monitor
from ssnproj.optimal_transport.columns import TableColumns
from ssnproj.optimal_transport.derivative import linearise
from ssnproj.optimal_transport.memory import check_plan
from ssnproj.optimal_transport.problem import Plan, Table
from ssnproj.status import Status
from ssnproj.termination import statuses
from ssnproj.termination.candidate import Outcome, Stop
from ssnproj.termination.solution import Solution

PROXIMAL_ROUNDS = 100  # A few are the rule.
CRAWL = 0.99  # A pull that keeps this much of its size is that of a cycle which gains little.
VERGE = 1e-11  # Of the mass of its lighter line. Less in a cell is rounding error.


def solve_quadratic(table: Table, reg: float, monitor: Monitor, spare_costs: Vector | None = None) -> Plan:
    """In partial transport, `spare_costs` are what each line pays for mass that it does not move."""
    check_plan(table, reg)
    source = TableColumns(table, reg, monitor.settings.thread_count, spare_costs)
    if monitor.settings.accelerate:
        outcome, columns, problem = _solve_on_working_set(source, monitor)
    else:
        columns = source.everything()
        problem = source.exact(columns)
        outcome = _solve_whole(problem, monitor)
    if outcome.stop is Stop.RAY and outcome.ray is not None:
        return table.infeasible(outcome.ray)
    cells = columns[columns < source.first_slack]
    solution = _judge(table, outcome, problem, monitor)
    solution.x, solution.y = outcome.x[: cells.size], source.unit * outcome.y[: sum(table.shape)]
    if reg:
        solution.linearisation = linearise(problem, _unclipped(problem, outcome))
    return Plan(solution, cells)


def _solve_whole(problem: EqualityForm, monitor: Monitor) -> Outcome:
    qp = problem.as_qp()
    return next(DualRoute(qp, monitor.settings, Route.DUAL, np.zeros(0, np.int64)).outcomes(qp, None, monitor))


def _solve_on_working_set(source: TableColumns, monitor: Monitor) -> tuple[Outcome, Indices, EqualityForm]:
    """Moves the centre of the proximal terms, if there are any, until they no longer pull."""
    tolerance = monitor.settings.tolerance
    loop = Continuation(source, monitor, tolerance)
    outcome = loop.solve()
    if not source.is_flat(loop.columns).any():
        return outcome, loop.columns, loop.problem
    pull = np.inf
    for rounds_left in range(PROXIMAL_ROUNDS, -1, -1):
        problem = source.exact(loop.columns)
        proximal = loop.problem
        pulls = (proximal.h - problem.h) * outcome.x + (proximal.q - problem.q)
        last, pull = pull, np.abs(pulls).max()
        gradient = max(np.abs(outcome.y).max(), _least_gradient(problem))
        is_settled = pull <= tolerance.attainable().aim().rel * gradient
        # The judge holds each column to its own terms, which may be far below the largest.
        is_settled = is_settled and problem.as_qp().residuals(outcome.x, outcome.y).dual(tolerance.attainable()) <= 1
        if outcome.stop is not Stop.CONVERGED or is_settled or not rounds_left:
            break
        source.recentre(loop.columns, _ahead(outcome.x, pulls) if CRAWL * last < pull <= last / CRAWL else outcome.x)
        outcome = loop.solve((loop.columns, outcome.y))
    return outcome, loop.columns, problem


def _ahead(x: Vector, move: Vector) -> Vector:
    """Where a move that repeats itself would empty its first cell."""
    falls = (move < -np.abs(move).max() / 2) & (x > 0)
    return x + move * (x[falls] / -move[falls]).min() if falls.any() else x


def _judge(table: Table, outcome: Outcome, problem: EqualityForm, monitor: Monitor) -> Solution:
    """The working set is checked here. That no other cell has mass, a full pass has shown."""
    rounded = None if outcome.ray is None else table.name(np.flatnonzero(outcome.ray[: sum(table.shape)]))
    residuals = problem.as_qp().residuals(outcome.x, outcome.y)
    status, message = statuses.grade(residuals, monitor.settings.tolerance, rounded)
    if outcome.stop is Stop.LIMIT:
        status, message = statuses.at_limit(monitor)
    elif outcome.stop is Stop.STALLED and monitor.settings.accelerate:
        status, message = Status.numerical_error, "progress stopped before every cell was checked"
    return Solution(status, message, outcome.x, outcome.y, np.zeros(0), eta=monitor.eta(residuals.violation))


def _least_gradient(problem: EqualityForm) -> float:
    return problem.least_scale * float(problem.h.max(initial=0))


def _unclipped(problem: EqualityForm, outcome: Outcome) -> Vector:
    """The paper's s: x on the support, and elsewhere how far the column is from joining it.

    Where the masses alone keep many cells empty, the potentials may leave all of them on the verge. Such cells are set
    back by unequal amounts, so that the derivative takes in only the few that connect the plan, and no cycle of them.
    """
    distance = (problem.A.transpose_times(outcome.y) - problem.q) / np.where(problem.h > 0, problem.h, 1)
    verge = VERGE * problem.b[problem.A.index[problem.A.start[:-1]]]
    verge = np.minimum(verge, VERGE * problem.b[problem.A.index[problem.A.start[1:] - 1]])
    setback = verge * np.random.default_rng(0).uniform(1, 2, verge.size)
    return np.where(outcome.x > verge, outcome.x, np.minimum(distance, -setback))
