"""The formats and signs of qpsolvers: Px + q + A'y + G'z + z_box = 0, with Gx <= h and z >= 0."""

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
    negated,
    run,
)

_FOUND = Status.optimal, Status.inaccurate
_WITHOUT_POINT = Status.infeasible, Status.unbounded
_DEFAULTS = Settings()
_NOTHING = np.empty(0)


def solve_problem(problem: Problem, initvals: Any = None, verbose: bool = False, **options: Any) -> Solution:
    started = perf_counter()
    try:
        if verbose:
            options["verbose"] = verbose
        settings = _DEFAULTS.overridden(options) if options else _DEFAULTS
        standard = as_problem(problem.P, problem.q, problem.G, problem.h, problem.A, problem.b, problem.lb, problem.ub)
        equalities = standard.equalities
        blocks = [("A", equalities), ("G", standard.m - equalities)]
        start = None if initvals is None else given_start(standard, _read_guess(initvals, standard.n), None)
        found = run(standard, Workspace(), Monitor(settings, started, blocks), start)
    except SettingError as error:
        raise ParamError(str(error)) from None
    except InputError as error:
        raise ProblemError(str(error)) from None

    x = y = z = z_box = None
    if found.status not in _WITHOUT_POINT:
        x, y, z = found.x, negated(found.y, 0, equalities), negated(found.y, equalities)
        z_box = _NOTHING if problem.lb is None and problem.ub is None else found.w
    solution = Solution(problem, found.statistics(blocks), found.status in _FOUND, found.objective, x, y, z, z_box)
    solution.build_time, solution.solve_time = found.setup_time, found.solve_time
    return solution


def _read_guess(initvals: Any, n: int) -> np.ndarray | None:
    """Sparse `solve_ls` appends variables but passes the guess on as it is, so a short one is of no use."""
    guess = as_vector("initvals", initvals)
    if guess.size > n:
        raise InputError(f"initvals has {guess.size} entries, but there are {n} variables")
    return guess if guess.size == n else None
