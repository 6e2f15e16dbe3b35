"""Importing this package registers SSNPROJ with CVXPY: `prob.solve(solver="SSNPROJ")`."""

from cvxpy.reductions.solvers import defines

from .interface import NAME, SSNPROJ

# Last in every list, so that CVXPY's default solver stays what it was.
defines.SOLVER_MAP_CONIC[NAME] = SSNPROJ()
for _solvers in (defines.CONIC_SOLVERS, defines.INSTALLED_SOLVERS):
    if NAME not in _solvers:
        _solvers.append(NAME)

__all__ = ["SSNPROJ"]
