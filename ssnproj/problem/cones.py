"""The rows of a problem's second-order cones."""

import numpy as np

from ssnproj._kernels import Matrix
from ssnproj.base.arrays import Indices, Mask, Vector
from ssnproj.problem.form import Problem


def heads(problem: Problem) -> Indices:
    sizes = np.array(problem.cones, np.int64)
    return problem.linear_rows + sizes.cumsum() - sizes


def tail_norms(problem: Problem, v: Vector) -> Vector:
    """For a vector with an entry for each row."""
    squares, first = v * v, heads(problem)
    squares[first] = 0
    return np.sqrt(np.add.reduceat(squares, first))


def excess(problem: Problem, values: Vector) -> Vector:
    """How far each row's limits must rise to admit these values of Ax. Of a cone's rows, only the head's do."""
    beyond = values - np.clip(values, problem.low, problem.high)
    if problem.cones:
        first = heads(problem)
        outside = np.maximum(tail_norms(problem, np.nan_to_num(beyond)) + beyond[first], 0)
        beyond[problem.linear_rows :] = 0
        beyond[first] = outside
    return beyond


def without_cones(problem: Problem, is_dropped: Mask) -> Problem:
    """These cones keep their rows, which are emptied so that any x is inside."""
    if not is_dropped.any():
        return problem
    A, is_kept = problem.A, np.append(np.ones(problem.linear_rows, bool), np.repeat(~is_dropped, problem.cones))
    low, high = np.where(is_kept, problem.low, 0), np.where(is_kept, problem.high, 0)
    low[heads(problem)[is_dropped]] = high[heads(problem)[is_dropped]] = 1
    emptied = Matrix.from_columns(A.rows, np.array(A.start), np.array(A.index), A.value * is_kept[A.index])
    return problem.replace(A=emptied, low=low, high=high)
