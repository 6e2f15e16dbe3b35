"""The rules for the values of weights and penalties, for one problem or with leading dimensions."""

import numpy as np

from ssnproj.base.arrays import Vector
from ssnproj.base.errors import InputError
from ssnproj.problem.form import SoftRows


def check_weights(weights: Vector) -> None:
    if (weights < 0).any():
        raise InputError("weights must not be negative")


def no_distance(has_metric: bool) -> InputError:
    """The error for a zero metric without a linear term, where every feasible point would be optimal."""
    return InputError("metric must not be zero" if has_metric else "weights must not be negative, nor all be zero")


def check_penalty(name: str, penalty: Vector) -> None:
    if (is_negative := penalty < 0).any():
        place = ", ".join(map(str, np.argwhere(is_negative)[0]))
        raise InputError(f"{name}[{place}] is {penalty[is_negative][0]}, but a penalty cannot be negative")


def soften(low: Vector, high: Vector, penalty: Vector | None) -> tuple[Vector, Vector, SoftRows | None]:
    """The limits and penalties of one problem's rows. A row with a zero penalty loses its limits."""
    if penalty is None:
        return low, high, None
    if not penalty.all():
        is_free = penalty == 0
        low, high = np.where(is_free, -np.inf, low), np.where(is_free, np.inf, high)
        penalty = np.where(is_free, np.inf, penalty)
    return low, high, None if np.isinf(penalty).all() else SoftRows(penalty, penalty, np.zeros(penalty.size))
