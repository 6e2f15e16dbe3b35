"""Gives a status, from checks on the data as the user gave it."""

from dataclasses import dataclass

import numpy as np

from .._kernels import Residuals
from ..arrays import Vector
from ..core import farkas
from ..core.linearisation import Linearisation
from ..core.tolerances import INACCURATE, NEARLY_FEASIBLE, Tolerance
from ..status import Status, Step
from .qp import QP


@dataclass
class Solution:
    status: Status
    message: str
    x: Vector
    y: Vector
    w: Vector
    objective: float = np.nan
    eta: float = np.nan
    certificate: Vector | None = None
    linearisation: Linearisation | None = None
    history: tuple[Step, ...] = ()
    setup_time: float = 0.0
    solve_time: float = 0.0


def error(residuals: Residuals, tolerance: Tolerance) -> float:
    """At most 1 if all the optimality conditions hold."""
    excuse = INACCURATE / 2 if tolerance.rel else 0
    return max(residuals.primal(*tolerance), residuals.dual(*tolerance, excuse), residuals.gap(*tolerance))


def grade(residuals: Residuals, tolerance: Tolerance, rounded: str | None) -> tuple[Status, str]:
    """`rounded` names the constraints that were found to conflict by rounding, if any were."""
    if error(residuals, tolerance) <= 1:
        return Status.optimal, "the optimality conditions hold"
    loose = Tolerance(tolerance.abs, max(tolerance.rel, INACCURATE))
    # The violation of a certificate is relative to both of its sides, and one row may have to bear it all.
    shifted = residuals.primal(loose.abs, max(loose.rel, 2 * NEARLY_FEASIBLE)) <= 1
    if rounded is not None and shifted and residuals.dual(*loose, INACCURATE / 2) <= 1:
        return Status.inaccurate, (
            f"the constraints are infeasible by rounding only ({rounded}; relative violation"
            f" {residuals.primal(0, 1):.1e}), as when data has passed through single precision; x is the nearest"
            " point of the slightly shifted set"
        )
    reached = f"a relative error of {error(residuals, Tolerance(0, 1e-16)) * 1e-16:.1e}"
    if error(residuals, loose) <= 1:
        return Status.inaccurate, f"rounding error stopped progress short of the tolerance, at {reached}"
    return Status.numerical_error, f"progress stopped at {reached}"


def proves_empty(qp: QP, y: Vector) -> Vector | None:
    """y, scaled to a largest entry of 1, if it is a certificate for qp."""
    y = np.where(np.isfinite(np.where(y > 0, qp.low, qp.high)), y, 0)  # A wrong sign is only noise, or it fails below.
    if not y.any():
        return None
    y /= np.abs(y).max()
    b = np.where(y > 0, qp.low, np.where(y < 0, qp.high, 0))
    return y if farkas.verify(qp.A, b, qp.lower, qp.upper, y) else None


def without_point(qp: QP, status: Status, message: str, certificate: Vector | None = None) -> Solution:
    x, y, w = (np.full(size, np.nan) for size in (qp.A.cols, qp.A.rows, qp.A.cols))
    objective = {Status.infeasible: np.inf, Status.unbounded: -np.inf}.get(status, np.nan)
    return Solution(status, message, x, y, w, objective, certificate=certificate)
