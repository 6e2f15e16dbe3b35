"""Which algorithms a problem gets, in which order, and why. Under "auto", the interior-point method is always last."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ssnproj._kernels import CoordinateDescent
from ssnproj.algorithms import coordinate_descent
from ssnproj.algorithms.active_set import dual, primal_dual
from ssnproj.algorithms.interior_point import method as interior_point
from ssnproj.algorithms.semismooth import method as semismooth
from ssnproj.algorithms.semismooth.method import Variant
from ssnproj.base.errors import WrongAlgorithm
from ssnproj.linalg.kkt import has_sparse_normal_equations
from ssnproj.monitor.monitor import Monitor
from ssnproj.problem.form import Point, Problem
from ssnproj.settings import Settings
from ssnproj.termination.candidate import Candidate
from ssnproj.workspace import Workspace

Algorithm = Callable[[Problem, Point | None, Workspace, Monitor], Iterable[Candidate]]


class Attempt(NamedTuple):
    algorithm: str
    """Its name in `Result.algorithm`."""
    run: Algorithm
    reason: str


Choose = Callable[[Problem, Point | None, Workspace, Monitor], Iterable[Attempt]]

FEW_ROWS = 5  # Columns a row, from which A D A' is cheap beside a pass over A.
TINY = 30_000  # Cells of P and A.
SMALL = 64
MOST_FREE, CONDENSED = 128, 200_000  # The variables that many equalities may leave, and the cells that those fill.
MOST_FREE_IF_LINEAR = 20  # A linear program takes several times as many pivots.
CROWDED, CROWDED_SIDE = 2.5, 80  # The inequalities for each variable, and the variables that call for one more.
MOST_SOFT_ROWS = 4000  # Each that is violated takes a step or two, of the 10,000 that `max_iter` allows by default.
DENSE_CELLS = 10**8  # The most that the active-set method takes when it is asked for.


def _active_set(most_variables: int, reason: str) -> Attempt:
    return Attempt("active_set", partial(dual.run, most_variables), reason)


_SMALL = _active_set(800, "the problem is small or dense")
_CONDENSED = _active_set(160, "its equalities leave few variables free")
_APART = Attempt("coordinate_descent", coordinate_descent.run, "no two rows share a variable")
_ASKED = "the settings ask for it"


def before_presolve(problem: Problem, _: Point | None, __: Workspace, monitor: Monitor) -> Sequence[Attempt]:
    """Presolving a small problem takes longer than solving it, and without linear variables there is little to gain."""
    if not monitor.settings.allows_active_set or problem.cones:
        return ()
    if not (attempt := _for_small(problem)):
        return (_APART,) if monitor.settings.algorithm == "auto" and _has_rows_apart(problem) else ()
    if problem.linear:
        free = problem.n - problem.fixed - problem.equalities
        if free * (problem.m - problem.equalities + free) > TINY:
            return ()
    return (attempt,)


def after_presolve(problem: Problem, start: Point | None, _: Workspace, monitor: Monitor) -> Iterator[Attempt]:
    settings = monitor.settings
    if settings.algorithm != "auto":
        yield _asked_for(problem, settings)
        return
    if problem.cones:
        if start is not None:
            yield Attempt("primal_dual_active_set", primal_dual.run, "there is a warm start")
        yield Attempt("interior_point", interior_point.run, "there are cones")
        return
    if _is_separable(problem) and not settings.accelerate:
        yield _semismooth(Variant.PLAIN, "accelerate is off")
        return
    if settings.allows_active_set and (attempt := _for_small(problem)):
        yield attempt
    if settings.is_default_method and _has_rows_apart(problem):
        yield _APART
    if _is_separable(problem) and not problem.linear and (attempt := _for_projection(problem, settings)):
        yield attempt
    elif start is not None:
        yield Attempt("primal_dual_active_set", primal_dual.run, "there is a warm start")
    elif not problem.has_linear_cost:
        yield Attempt("primal_dual_active_set", primal_dual.run, "every variable with a cost has curvature")
    elif CoordinateDescent.takes(problem):
        yield Attempt("primal_dual_active_set", primal_dual.run, "coordinate descent gives a start")
    else:
        yield Attempt("interior_point", interior_point.run, "some variables have a cost but no curvature")
        return
    yield Attempt("interior_point", interior_point.run, "the last algorithm made too little progress")


def _is_separable(problem: Problem) -> bool:
    return not problem.hessian_entries and problem.soft is None


def _has_rows_apart(problem: Problem) -> bool:
    is_sparse = problem.entries <= problem.n and not problem.has_compliance
    return is_sparse and not (problem.hessian_entries or problem.linear) and problem.A.longest_column() <= 1


def _for_small(problem: Problem) -> Attempt | None:
    n, m = problem.n, problem.m
    if problem.soft is not None and (problem.has_compliance or m > MOST_SOFT_ROWS):
        return None
    if n <= SMALL and n * m <= TINY:
        return _SMALL
    equalities = problem.equalities
    if suits_active_set(n, m, m - equalities, problem.entries):
        return _SMALL
    free = n - problem.fixed - equalities
    most_free = MOST_FREE_IF_LINEAR if problem.has_linear_cost else MOST_FREE
    if 0 < free <= min(equalities, most_free) and free * (n + m) <= CONDENSED:
        return _CONDENSED
    # With far more rows than can be active, Newton steps fail and the interior-point method's factors fill in.
    is_crowded = m - equalities >= n * max(CROWDED, n / CROWDED_SIDE) and n * m <= 3 * CONDENSED
    return _SMALL if is_crowded and not problem.linear and problem.soft is None else None


def suits_active_set(n: int, rows: int, inequalities: int, entries: float) -> bool:
    """Its steps cost n^2 each and number about n, at the speed of BLAS 2. An interior-point method takes some fifteen
    factorisations, at that of BLAS 3."""
    cells = n * rows
    if cells > TINY and entries < 0.2 * cells:
        return False
    if n <= SMALL:
        return True
    if entries < 0.04 * cells:
        return False
    return (n <= 2 * SMALL and rows >= n // 2) or (n <= 800 and inequalities >= max(n, n * n // 400))


def _for_projection(problem: Problem, settings: Settings) -> Attempt | None:
    """For a positive diagonal P and hard rows, as the paper has them."""
    A = problem.A
    longest = A.longest_column()
    if problem.equalities == problem.m:
        if longest <= 2 and _is_wide(problem):
            return _semismooth(Variant.CONTINUATION, "there are far more columns than rows")
        if longest <= 2:
            return _semismooth(Variant.PLAIN, "A is the incidence matrix of a graph")
        if A.cols >= FEW_ROWS * A.rows and (longest * 2 >= A.rows or A.rows**2 <= A.cols):
            return _semismooth(Variant.PLAIN, "there are few rows")
    if not settings.is_default_method and has_sparse_normal_equations(A):
        return _semismooth(Variant.PLAIN, "a setting changes its steps, and A D A' is sparse")
    return None


def _semismooth(variant: Variant, reason: str) -> Attempt:
    return Attempt("semismooth", partial(semismooth.run, variant), reason)


def _is_wide(problem: Problem) -> bool:
    """Columns must rest on lower bounds, and not so far away that b would lose its digits to them."""
    if problem.m <= 20 or problem.n < 10 * problem.m or not np.isfinite(problem.lower).all():
        return False
    return bool(problem.A.times(np.abs(problem.lower), 1).max() <= 100 * np.abs(problem.low).max())


def _asked_for(problem: Problem, settings: Settings) -> Attempt:
    if settings.algorithm == "interior_point":
        return Attempt("interior_point", interior_point.run, _ASKED)
    if problem.cones:
        raise _refusal(settings, "it takes no second-order cones, but for a single ball")
    if settings.algorithm == "active_set":
        if problem.n * (problem.n + problem.m) > DENSE_CELLS:
            raise _refusal(settings, f"it works on dense matrices, and this one has {problem.n} variables")
        return _active_set(problem.n, _ASKED)
    assert settings.algorithm == "semismooth"
    if problem.hessian_entries:
        raise _refusal(settings, "it needs a diagonal P")
    if problem.soft is not None:
        raise _refusal(settings, "it needs hard rows, without a penalty")
    attempt = settings.accelerate and not problem.linear and _for_projection(problem, settings)
    return (attempt or _semismooth(Variant.PLAIN, ""))._replace(reason=_ASKED)


def _refusal(settings: Settings, why: str) -> WrongAlgorithm:
    return WrongAlgorithm(f"algorithm={settings.algorithm!r} cannot take this problem: {why}")
