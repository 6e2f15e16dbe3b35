"""A transport problem from end to end: picks the algorithm, drops the nodes without mass, and builds the `Result`."""

import math
from typing import Any

import numpy as np

from ssnproj._kernels import Clock
from ssnproj.base.arrays import Vector
from ssnproj.base.errors import WrongAlgorithm
from ssnproj.monitor.monitor import Monitor
from ssnproj.optimal_transport.costs import Cost
from ssnproj.optimal_transport.derivative import NoDerivative, TransportDerivative, as_sparse
from ssnproj.optimal_transport.distances import Distances
from ssnproj.optimal_transport.linear import solve_linear
from ssnproj.optimal_transport.marginals import Marginals, as_number
from ssnproj.optimal_transport.problem import TransportProblem, TransportSolution
from ssnproj.optimal_transport.quadratic import solve_quadratic
from ssnproj.optimal_transport.refinement import refined
from ssnproj.optimal_transport.routes import Routes
from ssnproj.optimal_transport.small import solve_small
from ssnproj.optimal_transport.stored import MatrixCost
from ssnproj.problem.form import scatter
from ssnproj.result import Derivative, Result, result_of
from ssnproj.status import Status
from ssnproj.termination.solution import Solution

Answer = tuple[Solution, Derivative | None]
"""The solution's x is the plan, as a sparse array."""


def solve(cost: Any, source: Any, target: Any, reg: float, mass: Any, reg_m: Any, monitor: Monitor) -> Answer:
    """`cost` is a float matrix, `Distances` or `Routes`. The masses are as the user gave them."""
    if reg == 0 and reg_m is None and monitor.settings.algorithm == "auto":
        moved = None if mass is None else as_number("mass", mass)
        if found := solve_small(cost, source, target, moved, monitor):
            return found, NoDerivative()
    if isinstance(cost, Routes):
        cost = cost._as_cost("cost", 1)
    elif not isinstance(cost, Distances):
        cost = MatrixCost("cost", cost, 1, may_shift=reg_m is None)
    return solve_by_pricing(cost, Marginals.parse(cost.shape, source, target, mass, reg_m), reg, monitor)


def conclude(answer: Answer, monitor: Monitor) -> Result:
    found, derivative = answer
    found.conclude(monitor)
    return result_of(found, found.x, found.y, None, derivative)


@np.errstate(all="ignore")
def solve_by_pricing(
    cost: Cost, marginals: Marginals, reg: float, monitor: Monitor, sign: float = 1, constant: float = 0
) -> Answer:
    """By the algorithms that work on some of the routes, and price the rest.

    `cost` is `sign` times the matrix that the user passed. `constant` is added to the objective.
    """
    is_linear = reg == 0 and marginals.reg_m is None
    algorithm, reason = ("auction", "the problem is linear") if is_linear else ("semismooth", "it has a quadratic term")
    if (asked := monitor.settings.algorithm) not in ("auto", algorithm):
        raise WrongAlgorithm(
            f"algorithm={asked!r} cannot take this transport problem: it needs {algorithm!r}, as {reason}"
        )
    if monitor.log:
        monitor.log.transport(cost._arc_count, sum(cost.shape), f"{algorithm}, since {reason}")
    problem = TransportProblem.without_empty_nodes(cost, marginals, reorder=is_linear)
    monitor.b_norm = float(np.linalg.norm(marginals.sums))
    monitor.start_solving()
    if not problem.nodes.size:
        nothing = np.zeros(0)
        plan = TransportSolution(
            Solution(Status.optimal, "there is no mass", nothing, nothing, nothing, eta=0), problem.nodes
        )
    elif is_linear:
        plan = solve_linear(problem, monitor)
    else:
        plan = refined(problem, reg, monitor, solve_quadratic(problem, reg, monitor))

    found = plan.solution
    found.algorithm = algorithm
    if found.status is Status.infeasible:
        found.y = np.full(sum(cost.shape), np.nan)
    else:
        offset = cost.offset if isinstance(cost, MatrixCost) else 0.0
        _measure(problem, plan, reg)
        found.objective += constant + offset * float(found.x.sum())
        found.y = _all_potentials(problem, found, monitor.settings.thread_count)
        found.y[: cost.shape[0]] += offset
        found.primal_residual += marginals.shift
        if marginals.shift and found.status is Status.optimal:
            found.status = Status.inaccurate
            found.message = "the masses are infeasible by rounding only, in float16; x is optimal once they are evened"

    i, j = np.divmod(plan.cells, max(problem.cols.size, 1))
    cells = problem.rows[i], problem.cols[j]
    derivative: Derivative | None = None if reg else NoDerivative()
    if found.linearisation is not None:
        derivative = TransportDerivative(found.linearisation, cells, cost.shape, -sign / reg, problem.nodes)
    found.x = as_sparse(found.x, cells, cost.shape)
    return found, derivative


def _measure(problem: TransportProblem, plan: TransportSolution, reg: float) -> None:
    """Sets the objective and the residuals. Pricing has shown that no unused route has a negative reduced cost."""
    found, marginals = plan.solution, problem.marginals
    m, n = problem.shape
    x, y = found.x, found.y
    i, j = np.divmod(plan.cells, max(n, 1))
    costs = problem.kernel.at(plan.cells) if x.size else x
    errors = np.append(np.bincount(i, x, m), np.bincount(j, x, n)) - marginals.sums
    reduced = np.where(x > 0, costs + reg * x - y[i] - y[m + j], 0)
    found.objective = float(x @ (costs + reg / 2 * x))
    gap, violations = float(x @ reduced + y @ errors), errors
    if marginals.reg_m is not None:
        found.objective += marginals.reg_m / 2 * float(errors @ errors)
        gap += marginals.reg_m * float(errors @ errors)
        reduced, violations = np.append(reduced, y + marginals.reg_m * errors), np.zeros(0)
    elif (
        marginals.mass is not None and y.size
    ):  # The nodes that are not full share the largest potential of their side.
        excess = float(x.sum()) - marginals.mass
        gap += sum(
            side.max() * (excess - part.sum())
            for side, part in zip(np.split(y, [m]), np.split(errors, [m]), strict=True)
        )
        violations = np.append(np.maximum(errors, 0), excess)
    found.primal_residual, found.dual_residual = (float(np.abs(v).max(initial=0)) for v in (violations, reduced))
    found.duality_gap = abs(float(gap))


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
