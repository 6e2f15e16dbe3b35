"""Importing this package registers SSNPROJ with CVXPY: `prob.solve(solver="SSNPROJ")`."""

from .interface import SSNPROJ
from .registration import register

register()

__all__ = ["SSNPROJ"]
