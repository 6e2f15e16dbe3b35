"""The queries of CVXPY's bisection, for `qcp=True`.

Each asks whether a level set is empty, and the last ones are about sets that are empty by very little. To move the
limits of those, as is right for a user's rounded data, would give the wrong answer.
"""

import inspect
from typing import Any

from cvxpy import OPTIMAL
from cvxpy.reductions.solvers import bisection

from ssnproj.hosts import Status, is_infeasible_by_rounding, without_warnings

from .interface import SSNPROJ


def is_querying() -> bool:
    """Whether a bisection is the caller, and has found the user's own constraints feasible. CVXPY tells no solver."""
    frame = inspect.currentframe()
    while frame is not None and frame.f_code is not bisection.bisect.__code__:
        frame = frame.f_back
    return frame is not None and getattr(frame.f_locals.get("lowered_feas"), "status", None) == OPTIMAL


class QuerySolver(SSNPROJ):
    """Takes a set that is infeasible by rounding only to be empty."""

    def solve_via_data(self, *arguments: Any, **options: Any) -> Any:
        with without_warnings():
            found = super().solve_via_data(*arguments, **options)
        if is_infeasible_by_rounding(found):
            found.status = Status.infeasible
        return found
