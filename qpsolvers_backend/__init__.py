"""Importing this package registers SSNPROJ with qpsolvers: `solve_qp(..., solver="ssnproj")`."""

import sys

import qpsolvers

from .backend import solve_problem

qpsolvers.solvers.solve_function["ssnproj"] = solve_problem
# Releases 4.8 to 4.10 dispatch through a copy of that dictionary, and have two lists of the available solvers.
if _internals := sys.modules.get("qpsolvers._internals"):
    _internals.solve_function["ssnproj"] = solve_problem
for _solvers in (
    qpsolvers.available_solvers,
    qpsolvers.solvers.available_solvers,
    qpsolvers.dense_solvers,
    qpsolvers.sparse_solvers,
):
    if "ssnproj" not in _solvers:
        _solvers.append("ssnproj")

__all__: list[str] = []
