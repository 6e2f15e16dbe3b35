"""The elastic problem, min |r|^2 / 2 with Ax - r = b and x in the box. It always has a solution.

If r is not zero, the multipliers are a certificate that Ax = b has none, and b + r is the nearest b that has.
"""

import numpy as np

from .problem import Problem


def elastic_problem(problem: Problem) -> Problem:
    m, n = problem.A.rows, problem.A.cols
    h = np.concatenate([np.zeros(n), 1 / problem.row_norm**2])
    lower, upper = np.append(problem.lower, np.full(m, -np.inf)), np.append(problem.upper, np.full(m, np.inf))
    A = problem.A.with_slacks(np.arange(m))
    return Problem(A, problem.b, h, np.zeros(n + m), lower, upper, problem.row_norm, problem.least_scale)
