"""Whether a set is empty is itself a projection, onto the cone of Farkas's lemma.

The cone holds the (y, z_lower, z_upper) with A'y + z_lower - z_upper = 0 and z >= 0. The projection of
(b, lower, -upper) onto it is zero if the set has a point, and otherwise its y is a certificate. It is the dual of
the elastic problem, so its multipliers are the x that violates the rows and bounds least in the sum of squares.
"""

import numpy as np

from .._kernels import Matrix
from .dual.problem import Problem


def farkas_projection(problem: Problem) -> Problem:
    """Its first entries are y, and its multipliers are -x."""
    A, m, n = problem.A, problem.A.rows, problem.A.cols
    below, above = np.flatnonzero(np.isfinite(problem.lower)), np.flatnonzero(np.isfinite(problem.upper))
    bounded = np.concatenate([below, above])
    signs = np.concatenate([np.ones(below.size), -np.ones(above.size)])
    by_row = A.transposed()
    start = np.concatenate([by_row.start, by_row.entries + 1 + np.arange(bounded.size)]).astype(np.int32)
    index = np.concatenate([by_row.index, bounded]).astype(np.int32)
    cone = Matrix.from_columns(n, start, index, np.concatenate([by_row.value, signs]))

    # Rows count as if they had unit norm. A slack is in the units of its row, so its bounds count likewise.
    column_size = np.sqrt(A.transpose_times(problem.row_norm**-2.0, 2))
    column_size[column_size == 0] = 1
    h = np.concatenate([problem.row_norm**2, column_size[bounded] ** -2.0])
    q = -np.concatenate([problem.b, problem.lower[below], -problem.upper[above]])
    lower = np.concatenate([np.full(m, -np.inf), np.zeros(bounded.size)])
    least_scale = 1e-10 * np.abs(np.maximum(-q / h, lower)).max()
    return Problem(cone, np.zeros(n), h, q, lower, np.full(h.size, np.inf), cone.row_norms(), least_scale)
