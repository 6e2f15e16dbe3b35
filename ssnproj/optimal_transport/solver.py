"""Solves a validated transport problem: drops the nodes without mass, picks the algorithm, and builds the `Result`."""

import math
from time import perf_counter

import numpy as np

from ssnproj._kernels import Clock
from ssnproj.base.arrays import Vector
from ssnproj.monitor.monitor import Monitor
from ssnproj.optimal_transport.costs import Cost
from ssnproj.optimal_transport.derivative import NoDerivative, TransportDerivative, as_sparse
from ssnproj.optimal_transport.linear import solve_linear
from ssnproj.optimal_transport.marginals import Marginals
from ssnproj.optimal_transport.problem import TransportProblem, TransportSolution
from ssnproj.optimal_transport.quadratic import solve_quadratic
from ssnproj.optimal_transport.refinement import refined
from ssnproj.optimal_transport.stored import MatrixCost
from ssnproj.problem.form import scatter
from ssnproj.result import Derivative, Result, result_of
from ssnproj.status import Status
from ssnproj.termination.solution import Solution


def solve(
    cost: Cost, marginals: Marginals, reg: float, monitor: Monitor, sign: float = 1, constant: float = 0
) -> Result:
    """`cost` is `sign` times the matrix that the user passed. `constant` is added to the objective."""
    is_linear = reg == 0 and marginals.reg_m is None
    problem = TransportProblem.without_empty_nodes(cost, marginals, reorder=is_linear)
    offset = cost.offset if isinstance(cost, MatrixCost) else 0.0
    monitor.announce(cost._arc_count, sum(cost.shape))
    with np.errstate(all="ignore"):
        monitor.b_norm = float(np.linalg.norm(marginals.sums))
        began = perf_counter()
        if not problem.nodes.size:
            nothing = np.zeros(0)
            plan = TransportSolution(
                Solution(Status.optimal, "there is no mass", nothing, nothing, nothing, eta=0), problem.nodes
            )
        elif is_linear:
            plan = solve_linear(problem, monitor)
        else:
            plan = refined(problem, reg, monitor, solve_quadratic(problem, reg, monitor))
        monitor.core_time = perf_counter() - began

        found = plan.solution
        if found.status is Status.infeasible:
            y = np.full(sum(cost.shape), np.nan)
        else:
            found.objective = constant + _objective(problem, plan, reg) + offset * float(found.x.sum())
            y = _all_potentials(problem, found, monitor.settings.thread_count)
            y[: cost.shape[0]] += offset
    found.conclude(monitor)
    found.warn()

    i, j = np.divmod(plan.cells, max(problem.cols.size, 1))
    cells = problem.rows[i], problem.cols[j]
    derivative: Derivative | None = None if reg else NoDerivative()
    if found.linearisation is not None:
        derivative = TransportDerivative(found.linearisation, cells, cost.shape, -sign / reg, problem.nodes)
    return result_of(found, as_sparse(found.x, cells, cost.shape), y, None, derivative)


def _objective(problem: TransportProblem, plan: TransportSolution, reg: float) -> float:
    x = plan.solution.x
    marginals = problem.marginals
    m, n = problem.shape
    objective = float(x @ (problem.kernel.at(plan.cells) + reg / 2 * x)) if x.size else 0.0
    if marginals.reg_m is not None:
        errors = np.append(np.bincount(plan.cells // n, x, m), np.bincount(plan.cells % n, x, n)) - marginals.sums
        objective += marginals.reg_m / 2 * float(errors @ errors)
    return objective


def _all_potentials(problem: TransportProblem, found: Solution, threads: int) -> Vector:
    """Extends the potentials to the dropped nodes by the c-transform: the largest value that is dual feasible."""
    cost = problem.cost
    m, n = problem.cost.shape
    clock = Clock(math.inf)
    y = scatter(found.y, problem.nodes, m + n)
    if problem.nodes.size == y.size or found.status is Status.time_limit:
        return y
    f, g = y[:m], y[m:]
    if (rows := np.delete(np.arange(m), problem.rows)).size:
        f[rows] = _capped(cost._kernel(rows, np.arange(n)).c_transform(g, 1, threads, clock), f[problem.rows], problem)
    if (columns := np.delete(np.arange(n), problem.cols)).size:
        transposed = cost._kernel(np.arange(m), columns, transposed=True)
        g[columns] = _capped(transposed.c_transform(f, 1, threads, clock), g[problem.cols], problem)
    return y


def _capped(largest: Vector, others: Vector, problem: TransportProblem) -> Vector:
    """In partial transport, caps potentials at that of the unsaturated nodes, which is the largest of `others`."""
    if problem.marginals.mass is not None:
        largest = np.minimum(largest, others.max() if others.size else largest.min())
    return np.where(np.isinf(largest), 0, largest)
