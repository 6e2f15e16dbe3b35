"""Gives a status, from checks on the data as the user gave it."""

import numpy as np

from .._kernels import Residuals, crossed_bounds
from ..arrays import Vector
from ..core import farkas
from ..core.monitor import Monitor
from ..status import Status
from ..tolerances import INACCURATE, NEARLY_FEASIBLE, Tolerance
from .names import Blocks, name_rows, ranges
from .qp import QP
from .solution import Solution


def crossed(qp: QP, blocks: Blocks) -> Solution | None:
    for lower, upper in ((qp.lower, qp.upper), (qp.low, qp.high)):
        if (where := crossed_bounds(lower, upper)).size:
            what = f"variables {ranges(where)}" if lower is qp.lower else name_rows(blocks, where)
            message = f"no value lies between the bounds of {what}"
            return Solution.without_point(qp, Status.infeasible, message, np.zeros(qp.A.rows))
    return None


def empty(qp: QP, blocks: Blocks, ray: Vector) -> Solution:
    """`infeasible` if the ray is a certificate for qp."""
    # An entry of the wrong sign is dropped. If it was more than noise, the check fails.
    y = np.where(np.isfinite(np.where(ray > 0, qp.low, qp.high)), ray, 0)
    y /= np.abs(y).max(initial=0)
    b = np.where(y > 0, qp.low, np.where(y < 0, qp.high, 0))
    if farkas.verify(qp.A, b, qp.lower, qp.upper, y) is None:
        message = "the set seems to be empty, but the certificate failed its check"
        return Solution.without_point(qp, Status.numerical_error, message)
    message = f"no point within the bounds meets {name_rows(blocks, np.flatnonzero(y))}"
    return Solution.without_point(qp, Status.infeasible, message, y)


def check(
    qp: QP, row_norm: Vector, x: Vector, y: Vector, floors: tuple[float, float], tolerance: Tolerance
) -> tuple[Vector, Vector, Residuals]:
    """The point and its residuals. `floors` are the least scales of x and of the gradient."""

    def residuals(x: Vector, y: Vector) -> tuple[Vector, Vector, Residuals]:
        limits = qp.low, qp.high, qp.lower, qp.upper
        return x, y, Residuals(qp.A, row_norm, *limits, qp.P.times(x), qp.q, x, y, *floors)

    found = residuals(x, y)
    if tolerance.error(found[2]) <= 1 or qp.q.any():
        return found
    # If the squares of a lifted problem all vanish, its gradient is nothing but rounding error. Zero is then exact.
    vanished = residuals(np.where(qp.P.diagonal > 0, np.clip(0, qp.lower, qp.upper), x), np.zeros(y.size))
    return vanished if tolerance.error(vanished[2]) <= 1 else found


def grade(residuals: Residuals, tolerance: Tolerance, rounded: str | None) -> tuple[Status, str]:
    """`rounded` names the constraints that were found to conflict by rounding, if any were."""
    if (error := tolerance.error(residuals)) <= 1:
        return Status.optimal, "the optimality conditions hold"
    loose = Tolerance.of(tolerance.abs, max(tolerance.rel, INACCURATE))
    if rounded is not None and nearly_met(residuals, loose) and loose.dual_error(residuals) <= 1:
        return Status.inaccurate, (
            f"the constraints are infeasible by rounding only ({rounded}; relative violation"
            f" {residuals.primal(0, 1, 1):.1e}), as when data has passed through single precision; x is the nearest"
            " point of the slightly shifted set"
        )
    if loose.error(residuals) <= 1:
        return Status.inaccurate, f"rounding error stopped progress short of the tolerance, by a factor {error:.2g}"
    return Status.numerical_error, f"progress stopped short of the tolerance, by a factor {error:.2g}"


def nearly_met(residuals: Residuals, tolerance: Tolerance) -> bool:
    """The violation of a certificate is relative to both of its sides, and one side may have to bear it all."""
    return residuals.primal(tolerance.abs, max(tolerance.rel, 2 * NEARLY_FEASIBLE), 1) <= 1


def at_limit(monitor: Monitor) -> tuple[Status, str]:
    if monitor.limit() is Status.iteration_limit:
        return Status.iteration_limit, f"stopped at max_iter = {monitor.settings.max_iter}"
    return Status.time_limit, f"stopped at time_limit = {monitor.settings.time_limit:g} s"
