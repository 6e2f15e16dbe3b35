"""Names rows in messages as the user knows them."""

import numpy as np

from ssnproj._kernels import Problem, name_rows, ranges
from ssnproj.base.arrays import Vector

__all__ = ["LEADING", "Blocks", "name_certificate", "name_row", "name_rows", "ranges", "weights_in"]

LEADING = 4  # The members of a certificate that a message picks out.

Blocks = list[tuple[str, int]]
"""The name and the height of each block of rows, in order."""


def name_row(blocks: Blocks, row: int) -> str:
    for name, height in blocks:
        if row < height:
            return f"row {row} of {name}"
        row -= height
    return "a row"


def weights_in(problem: Problem, y: Vector) -> Vector:
    """Each row's share in a certificate: |y_i| times the norm of the row with its limit, so that its units cancel."""
    limits = np.where(y > 0, problem.low, problem.high)
    return np.abs(y) * np.hypot(problem.A.row_norms(), np.where(np.isfinite(limits), limits, 0))


def name_certificate(problem: Problem, blocks: Blocks, y: Vector) -> str:
    """Its rows. If there are many, the weightiest lead."""
    if np.count_nonzero(y) <= LEADING:
        return name_rows(blocks, y)
    leading = np.argsort(-weights_in(problem, y), kind="stable")[:LEADING].tolist()
    return (
        f"{', '.join(name_row(blocks, i) for i in leading)}, which weigh most, and the rest of {name_rows(blocks, y)}"
    )
