"""The formats and signs of CVXPY: min x'Px / 2 + c'x with Ax + s = b and s in a cone, and Px + c + A'z = 0."""

from itertools import dropwhile
from time import perf_counter
from typing import Any

import cvxpy.settings as keys
import numpy as np
from cvxpy import SolverError
from cvxpy.reductions.solution import Solution, failure_solution

from ssnproj.hosts import (
    Hessian,
    Monitor,
    Problem,
    Settings,
    Status,
    Unsupported,
    Workspace,
    WrongAlgorithm,
    as_hessian,
    as_matrix,
    as_vector,
    run,
)
from ssnproj.hosts import Solution as Found

from .conic import ConicReader
from .interface import NAME, SSNPROJ, _Memory, refusal

_OPTIMAL = Status.optimal  # Looking a member up is slow.
_NOT_PASSED = "use_quad_obj", "movable"  # CVXPY's own option, and the setting that has another form here.
_STATUS = {
    Status.optimal: keys.OPTIMAL,
    Status.inaccurate: keys.OPTIMAL_INACCURATE,
    Status.infeasible: keys.INFEASIBLE,
    Status.unbounded: keys.UNBOUNDED,
    Status.iteration_limit: keys.USER_LIMIT,
    Status.time_limit: keys.USER_LIMIT,
}


def solve(data: Any, warm_start: bool, verbose: bool, options: Any, cache: Any) -> Found:
    started = perf_counter()
    settings = _settings(options, verbose)
    names = getattr(data.get(keys.PARAM_PROB), "ssnproj_names", None)
    memory = cache.get(NAME) if warm_start and cache else None
    if memory is None:
        memory = _Memory()
        if cache is not None:
            cache[NAME] = memory
    try:
        dims = data[SSNPROJ.DIMS]
        qp = _read(data, dims)
        blocks = names.blocks if names else [("the constraint matrix", qp.m)]
        monitor = Monitor(settings, started, blocks)
        workspace = memory.workspace = memory.workspace or Workspace()
        movable = (
            names.rows_of(options["movable"]) if names and options and options.get("movable") is not None else None
        )
        roles = names.roles(movable) if names and settings.infeasible != "prove" else None
        if dims.soc and qp.cones:
            memory.cones = memory.cones or ConicReader()
            solution = memory.cones.solve(qp, workspace, monitor, roles)
        else:
            solution = run(qp, workspace, monitor, roles=roles)
    except Unsupported as error:
        raise refusal(str(error)) from None
    except WrongAlgorithm as error:
        raise SolverError(f"SSNPROJ: {error}") from None
    if solution.status is _OPTIMAL:
        return solution
    if solution.status is Status.numerical_error:
        raise SolverError(f"SSNPROJ failed: {solution.message}. Try Clarabel or PIQP.")
    return names.retold(solution, qp) if names else solution


def invert(solution: Found, inverse_data: Any) -> Solution:
    statistics: dict[str, Any] = solution.statistics([])
    attributes = {
        keys.SETUP_TIME: solution.setup_time,
        keys.SOLVE_TIME: solution.solve_time,
        keys.NUM_ITERS: statistics["iterations"],
        keys.EXTRA_STATS: statistics,
    }
    status = _STATUS[solution.status]
    if status in keys.SOLUTION_PRESENT:
        value = solution.objective + inverse_data[keys.OFFSET]
        x = {inverse_data[SSNPROJ.VAR_ID]: solution.x.copy()}  # The workspace keeps the original.
        return Solution(status, value, x, _duals(0 - solution.y, inverse_data), attributes)
    failure = failure_solution(status, attributes)
    if solution.status is Status.infeasible and solution.certificate is not None:
        failure.dual_vars = _duals(statistics["certificate"], inverse_data)
    return failure


def _duals(z: np.ndarray, inverse_data: Any) -> dict[int, Any]:
    duals, first = {}, 0
    for constraint in (*inverse_data[SSNPROJ.EQ_CONSTR], *inverse_data[SSNPROJ.NEQ_CONSTR]):
        end = first + constraint.size
        duals[constraint.id] = z[first] if end == first + 1 else z[first:end]
        first = end
    return duals


def _settings(solver_opts: Any, verbose: bool) -> Settings:
    options = {name: value for name, value in solver_opts.items() if name not in _NOT_PASSED} if solver_opts else {}
    return Settings.parse({"verbose": verbose, **options} if verbose else options)


def _read(data: Any, dims: Any) -> Problem:
    q = as_vector("the objective's linear term", data[keys.C])
    P = Hessian(np.zeros(q.size)) if data.get(keys.P) is None else as_hessian("P", data[keys.P], q.size)
    A = as_matrix("the constraint matrix", data[keys.A], q.size)
    high = as_vector("the constraints' constant", data[keys.B], A.rows, finite=False)
    low = high.copy()
    cones = _cones(dims.soc) if dims.soc else ()
    low[dims.zero : A.rows - sum(cones)] = -np.inf
    upper = np.zeros(q.size) + np.inf
    return Problem(P, q, A, low, high, -upper, upper, None, False, cones)


def _cones(sizes: list[int]) -> tuple[int, ...]:
    """A cone without a tail is an inequality, and can be read as one if it follows the others."""
    cones = tuple(dropwhile(lambda size: size == 1, sizes))
    if 1 in cones:
        raise Unsupported("it has the norm of an empty vector after other cones")
    return cones
