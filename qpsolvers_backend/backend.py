"""The formats and signs of qpsolvers: Px + q + A'y + G'z + z_box = 0, with Gx <= h and z >= 0."""

import functools
from time import perf_counter
from typing import Any

import numpy as np
from qpsolvers import ParamError, Problem, ProblemError, Solution

from ssnproj.hosts import (
    OPTIMAL,
    QP,
    ArrayDoor,
    InputError,
    PackedHistory,
    Session,
    SettingError,
    Settings,
    Status,
    array_door,
    as_hessian,
    as_rows,
    as_vector,
    stack,
)

_SOLVED = Status.optimal  # Looking a member up takes as long as a pivot.


def solve_problem(problem: Problem, initvals: Any = None, verbose: bool = False, **options: Any) -> Solution:
    started = perf_counter()
    try:
        if verbose:
            options["verbose"] = verbose
        settings, door = _settings(options) if options else _DEFAULTS
        guess = None if initvals is None else _read_guess(initvals, np.size(problem.q))
        return _solve_small(problem, door, started) or _solve(problem, settings, guess, started)
    except SettingError as error:
        raise ParamError(str(error)) from None
    except InputError as error:
        raise ProblemError(str(error)) from None


def _settings(options: dict[str, Any]) -> tuple[Settings, ArrayDoor | None]:
    """A control loop passes the same options each time, and checking them would take longer than its solves."""
    if all(type(value) in (float, int, bool) for value in options.values()):
        return _remembered(**options)
    return _remembered.__wrapped__(**options)


@functools.lru_cache(maxsize=16, typed=True)
def _remembered(**options: Any) -> tuple[Settings, ArrayDoor | None]:
    settings = Settings.parse(options)
    return settings, array_door(settings)


_DEFAULTS = _remembered()


def _solve_small(problem: Problem, door: ArrayDoor | None, started: float) -> Solution | None:
    """None unless the problem is small, dense and without surprises."""
    p = problem
    began = perf_counter()
    found = None if door is None else door.solve(p.P, p.q, p.G, p.h, p.A, p.b, p.lb, p.ub)
    if found is None:
        return None
    x, y, z, z_box, objective, eta, iterations, steps, b_norm = found
    time = perf_counter() - started
    extras = {
        "status": _SOLVED,
        "message": OPTIMAL,
        "iterations": iterations,
        "eta": eta,
        "history": PackedHistory(steps, b_norm, time),
        "certificate": None,
    }
    solution = Solution(problem, extras, True, objective, x, y, z, z_box)
    solution.build_time = began - started
    solution.solve_time = time - (began - started)
    return solution


def _solve(problem: Problem, settings: Settings, guess: np.ndarray | None, started: float) -> Solution:
    qp, equalities = _read(problem)
    result = Session(settings, [("A", equalities), ("G", qp.A.rows - equalities)]).solve(qp, started, guess)
    solution = Solution(problem, found=result.status in (Status.optimal, Status.inaccurate), obj=result.objective)
    solution.build_time, solution.solve_time = result.setup_time, result.solve_time
    solution.extras = result.statistics()
    if result.status not in (Status.infeasible, Status.unbounded):
        multipliers = 0 - result.y
        solution.x = result.x
        solution.y = multipliers[:equalities]
        solution.z = multipliers[equalities:]
        solution.z_box = np.empty(0) if problem.lb is None and problem.ub is None else result.w
    return solution


def _read(problem: Problem) -> tuple[QP, int]:
    """The problem with the rows of A above those of G, and the height of A."""
    q = as_vector("q", problem.q)
    n = q.size
    P = as_hessian("P", problem.P, n)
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
