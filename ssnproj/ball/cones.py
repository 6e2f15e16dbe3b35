"""The optimality conditions of a problem with second-order cones, as those of a QP."""

import numpy as np

from ssnproj._kernels import residuals
from ssnproj.base.arrays import Vector
from ssnproj.base.tolerances import ROUNDING, Tolerance
from ssnproj.problem.form import Problem


def cone_error(qp: Problem, sizes: list[int], x: Vector, y: Vector, tolerance: Tolerance) -> float:
    """As a multiple of the tolerance, if s = high - Ax and z = -y must be in cones of these sizes on the last rows.

    Moreau's decomposition of s - cz gives a pair that lies in the cones and is complementary, exactly. It is s and z
    themselves only if they are such a pair. So the rows are held at its first part, with its second as multipliers.
    """
    first = qp.m - sum(sizes)
    heads = np.cumsum(sizes) - sizes
    b, z = qp.high[first:], -y[first:]
    values, row_terms = qp.A.times(x)[first:], qp.A.times(np.abs(x), 1)[first:] + np.abs(b)
    s = b - values
    terms = np.sqrt(np.add.reduceat(row_terms**2, heads))
    c = np.where(z[heads] > 0, np.where(terms > 0, terms, 1) / z[heads], 1)
    mixed = s - np.repeat(c, sizes) * z
    head = mixed[heads]
    mixed[heads] = 0
    length = np.sqrt(np.add.reduceat(mixed**2, heads))
    rim = np.clip((head + length) / 2, 0, length)  # The lengths of the two parts' tails.
    rim[(rim <= ROUNDING * terms) & (head < 0)] = 0
    inside = np.where(length > 0, rim / length, 0)
    s, z = mixed * np.repeat(inside, sizes), mixed * np.repeat((inside - 1) / c, sizes)
    s[heads], z[heads] = np.maximum(head, rim), np.maximum(-head, length - rim) / c
    # A square is spelt with rows 1 + t and 1 - t. The check would not see that b - s has the rounding error of the 1.
    held = np.where(np.abs(b - s - values) <= ROUNDING * row_terms, values, b - s)
    low, high = (np.concatenate([limits[:first], held]) for limits in (qp.low, qp.high))
    return residuals(qp.replace(low=low, high=high), x, np.concatenate([y[:first], -z])).error(tolerance)
