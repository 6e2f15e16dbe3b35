"""Importing this package registers SSNPROJ with qpsolvers: `solve_qp(..., solver="ssnproj")`."""

import qpsolvers

from .backend import solve_problem

qpsolvers.solvers.solve_function["ssnproj"] = solve_problem
for _solvers in (qpsolvers.available_solvers, qpsolvers.dense_solvers, qpsolvers.sparse_solvers):
    if "ssnproj" not in _solvers:
        _solvers.append("ssnproj")

__all__: list[str] = []
