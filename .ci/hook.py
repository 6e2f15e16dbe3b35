"""Checks that installing is enough for both hosts to know our name, or that uninstalling has left nothing."""

import sys

import cvxpy as cp
import numpy as np
import qpsolvers

is_known = [
    "_ssnproj_hook" in sys.modules,
    "SSNPROJ" in cp.installed_solvers(),
    "ssnproj" in qpsolvers.available_solvers,
]
assert is_known == [sys.argv[1] == "installed"] * 3 and "ssnproj" not in sys.modules, is_known
if all(is_known):
    x = cp.Variable()
    assert np.isclose(cp.Problem(cp.Minimize(x**2), [x >= 2]).solve("SSNPROJ"), 4)
    assert np.allclose(qpsolvers.solve_qp(np.eye(1), np.ones(1), solver="ssnproj"), -1)
