"""The formats and signs of qpsolvers: Px + q + A'y + G'z + z_box = 0, with Gx <= h and z >= 0."""

from time import perf_counter
from typing import Any

import numpy as np
from qpsolvers import ParamError, Problem, ProblemError, Solution

from ssnproj.hosts import QP, Hessian, InputError, SettingError, Settings, Solver, Status, as_rows, as_vector, stack


def solve_problem(problem: Problem, initvals: Any = None, verbose: bool = False, **options: Any) -> Solution:
    started = perf_counter()
    try:
        settings = Settings.parse({"verbose": verbose, **options} if verbose else options)
        qp, equalities = _read(problem)
        x0 = None if initvals is None else _read_guess(initvals, qp.q.size)
        solver = Solver(settings, [("A", equalities), ("G", qp.A.rows - equalities)])
        result = solver.solve(qp, started, x0)
    except SettingError as error:
        raise ParamError(str(error)) from None
    except InputError as error:
        raise ProblemError(str(error)) from None

    solution = Solution(problem, found=result.status in (Status.optimal, Status.inaccurate), obj=result.objective)
    solution.build_time, solution.solve_time = result.setup_time, result.solve_time
    solution.extras = result.statistics()
    if result.status not in (Status.infeasible, Status.unbounded):
        multipliers = 0 - result.y
        solution.x, solution.y, solution.z = result.x, multipliers[:equalities], multipliers[equalities:]
        solution.z_box = np.empty(0) if problem.lb is None and problem.ub is None else result.w
    return solution


def _read(problem: Problem) -> tuple[QP, int]:
    """The problem with the rows of A above those of G, and the height of A."""
    q = as_vector("q", problem.q)
    n = q.size
    P = Hessian.parse(problem.P, n)
    A, b = as_rows(("A", "b"), problem.A, problem.b, n, finite=True) or (None, np.zeros(0))
    G, h = as_rows(("G", "h"), problem.G, problem.h, n, finite=False) or (None, np.zeros(0))
    lower, upper = _read_bound("lb", problem.lb, n, -np.inf), _read_bound("ub", problem.ub, n, np.inf)
    rows = stack([block for block in (A, G) if block is not None], n)
    high = np.concatenate([b, h])
    low = high.copy()
    low[b.size :] = -np.inf
    return QP(P, q, rows, low, high, lower, upper), b.size


def _read_bound(name: str, bound: Any, n: int, absent: float) -> np.ndarray:
    return np.zeros(n) + absent if bound is None else as_vector(name, bound, n, finite=False, fill=True)


def _read_guess(initvals: Any, n: int) -> np.ndarray | None:
    """Sparse `solve_ls` appends variables but passes the guess on as it is, so a short one is of no use."""
    guess = as_vector("initvals", initvals)
    if guess.size > n:
        raise InputError(f"initvals has {guess.size} entries, but there are {n} variables")
    return guess if guess.size == n else None
