"""The rules for the values of weights and penalties, for one problem or with leading dimensions."""

import numpy as np

from ssnproj.base.arrays import Vector
from ssnproj.base.errors import InputError
from ssnproj.problem.form import SoftRows


def check_weights(weights: Vector) -> None:
    if (weights < 0).any():
        raise InputError("weights must not be negative")


def no_distance(has_metric: bool) -> InputError:
    """Without a linear term either, every point of the set would be an answer."""
    return InputError("metric must not be zero" if has_metric else "weights must not be negative, nor all be zero")


def check_penalty(name: str, penalty: Vector) -> None:
    if (is_negative := penalty < 0).any():
        place = ", ".join(map(str, np.argwhere(is_negative)[0]))
        raise InputError(f"{name}[{place}] is {penalty[is_negative][0]}, but a penalty cannot be negative")


def soften(low: Vector, high: Vector, price: Vector | None) -> tuple[Vector, Vector, SoftRows | None]:
    """The limits and prices of one problem's rows. A row that may be violated for nothing loses its limits."""
    if price is None:
        return low, high, None
    if not price.all():
        is_free = price == 0
        low, high = np.where(is_free, -np.inf, low), np.where(is_free, np.inf, high)
        price = np.where(is_free, np.inf, price)
    return low, high, None if np.isinf(price).all() else SoftRows(price, price, np.zeros(price.size))
