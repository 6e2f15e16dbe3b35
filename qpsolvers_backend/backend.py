"""The formats and signs of qpsolvers: Px + q + A'y + G'z + z_box = 0, with Gx <= h and z >= 0."""

import functools
from time import perf_counter
from typing import Any

import numpy as np
from qpsolvers import ParamError, Problem, ProblemError, Solution

from ssnproj.hosts import (
    InputError,
    Monitor,
    SettingError,
    Settings,
    Status,
    Workspace,
    as_problem,
    as_vector,
    given_start,
    negated_parts,
    run,
)

_FOUND = Status.optimal, Status.inaccurate
_WITHOUT_POINT = Status.infeasible, Status.unbounded
_DEFAULTS = Settings()


def solve_problem(problem: Problem, initvals: Any = None, verbose: bool = False, **options: Any) -> Solution:
    started = perf_counter()
    try:
        if verbose:
            options["verbose"] = verbose
        settings = _settings(options) if options else _DEFAULTS
        standard = as_problem(problem.P, problem.q, problem.G, problem.h, problem.A, problem.b, problem.lb, problem.ub)
        equalities = 0 if problem.b is None else np.size(problem.b)
        blocks = [("A", equalities), ("G", standard.m - equalities)]
        start = None if initvals is None else given_start(standard, _read_guess(initvals, standard.n), None)
        found = run(standard, Workspace(), Monitor(settings, started, blocks), start)
    except SettingError as error:
        raise ParamError(str(error)) from None
    except InputError as error:
        raise ProblemError(str(error)) from None

    solution = Solution(problem, found.statistics(blocks), found.status in _FOUND, found.objective)
    solution.build_time, solution.solve_time = found.setup_time, found.solve_time
    if found.status not in _WITHOUT_POINT:
        solution.x = found.x
        solution.y, solution.z = negated_parts(found.y, equalities)
        solution.z_box = found.w[:0] if problem.lb is None and problem.ub is None else found.w
    return solution


def _settings(options: dict[str, Any]) -> Settings:
    """A control loop passes the same options each time, and checking them would take longer than its solves."""
    if all(type(value) in (float, int, bool, str) for value in options.values()):
        return _remembered(**options)
    return Settings.parse(options)


@functools.lru_cache(typed=True)
def _remembered(**options: Any) -> Settings:
    return Settings.parse(options)


def _read_guess(initvals: Any, n: int) -> np.ndarray | None:
    """Sparse `solve_ls` appends variables but passes the guess on as it is, so a short one is of no use."""
    guess = as_vector("initvals", initvals)
    if guess.size > n:
        raise InputError(f"initvals has {guess.size} entries, but there are {n} variables")
    return guess if guess.size == n else None
