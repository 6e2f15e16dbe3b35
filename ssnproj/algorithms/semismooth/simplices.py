"""Simplex rows. They share no column, so minimising phi over their multipliers is the projection onto K."""

import numpy as np

from ssnproj.algorithms.semismooth.form import EqualityForm
from ssnproj.base.arrays import Indices
from ssnproj.base.tolerances import CANCELLED


def find_simplices(problem: EqualityForm, most: int | None) -> Indices | None:
    """The last `most` rows that sum columns with lower bounds, or all such rows, if no two of them share a column."""
    A = problem.A
    counts = A.row_counts()
    sums = A.times(np.isfinite(problem.lower).astype(float))
    # Cauchy-Schwarz is an equality only if the entries are all the same, and none was left out.
    rows = np.flatnonzero((counts > 1) & (sums**2 >= (1 - CANCELLED) * counts * A.times(np.ones(A.cols), 2)))
    rows = rows if most is None else rows[max(rows.size - most, 0) :]
    return rows if rows.size and A.take_rows(rows).longest_column() == 1 else None
