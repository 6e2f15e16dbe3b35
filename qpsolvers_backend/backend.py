"""The formats and signs of qpsolvers: Px + q + A'y + G'z + z_box = 0, with Gx <= h and z >= 0."""

import functools
from time import perf_counter
from typing import Any

import numpy as np
from qpsolvers import ParamError, Problem, ProblemError, Solution

from ssnproj.hosts import (
    OPTIMAL,
    ArrayDoor,
    InputError,
    Session,
    SettingError,
    Settings,
    Status,
    array_door,
    as_problem,
    as_vector,
    history_of_pivots,
)

_SOLVED = Status.optimal  # Looking a member up takes as long as a pivot.
_FOUND = Status.optimal, Status.inaccurate
_WITHOUT_POINT = Status.infeasible, Status.unbounded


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
        "history": history_of_pivots(steps, b_norm, time),
        "certificate": None,
    }
    solution = Solution(problem, extras, True, objective, x, y, z, z_box)
    solution.build_time = began - started
    solution.solve_time = time - (began - started)
    return solution


def _solve(problem: Problem, settings: Settings, guess: np.ndarray | None, started: float) -> Solution:
    p = problem
    qp, equalities = as_problem(p.P, p.q, p.G, p.h, p.A, p.b, p.lb, p.ub)
    result = Session(settings, [("A", equalities), ("G", qp.A.rows - equalities)]).solve(qp, started, guess)
    solution = Solution(problem, found=result.status in _FOUND, obj=result.objective)
    solution.build_time, solution.solve_time = result.setup_time, result.solve_time
    solution.extras = result.statistics()
    if result.status not in _WITHOUT_POINT:
        multipliers = 0 - result.y
        solution.x = result.x
        solution.y = multipliers[:equalities]
        solution.z = multipliers[equalities:]
        solution.z_box = np.empty(0) if problem.lb is None and problem.ub is None else result.w
    return solution


def _read_guess(initvals: Any, n: int) -> np.ndarray | None:
    """Sparse `solve_ls` appends variables but passes the guess on as it is, so a short one is of no use."""
    guess = as_vector("initvals", initvals)
    if guess.size > n:
        raise InputError(f"initvals has {guess.size} entries, but there are {n} variables")
    return guess if guess.size == n else None
