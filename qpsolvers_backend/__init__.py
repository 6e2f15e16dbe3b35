"""Importing this package registers SSNPROJ with qpsolvers: `solve_qp(..., solver="ssnproj")`.

The start-up hook imports it along with qpsolvers, so the solver itself is loaded only when it is first called.
"""

import sys
from collections.abc import Callable
from typing import Any

import qpsolvers

_NAME = "ssnproj"


def solve_problem(*arguments: Any, **options: Any) -> Any:
    """Loads the back end, which takes its place."""
    from . import backend

    _dispatch_to(backend.solve_problem)
    return backend.solve_problem(*arguments, **options)


def _dispatch_to(function: Callable[..., Any]) -> None:
    qpsolvers.solvers.solve_function[_NAME] = function
    # Releases 4.8 to 4.10 dispatch through a copy of that dictionary, and have two lists of the available solvers.
    if internals := sys.modules.get("qpsolvers._internals"):
        internals.solve_function[_NAME] = function


def _register() -> None:
    lists = qpsolvers.available_solvers, qpsolvers.solvers.available_solvers
    kinds = qpsolvers.dense_solvers, qpsolvers.sparse_solvers
    _dispatch_to(solve_problem)
    for solvers in (*lists, *kinds):
        if _NAME not in solvers:
            solvers.append(_NAME)


_register()

__all__: list[str] = []
