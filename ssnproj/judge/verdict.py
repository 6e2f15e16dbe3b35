"""Gives a status, from checks on the data as the user gave it."""

import numpy as np

from .._kernels import Residuals, crossed_bounds, verify_ray
from ..base.arrays import Vector
from ..base.monitor import Monitor
from ..base.names import Blocks, name_rows, ranges
from ..base.qp import QP
from ..base.tolerances import CANCELLED, INACCURATE, NEARLY_FEASIBLE, Tolerance
from ..status import Status
from .solution import Solution

OPTIMAL = "the optimality conditions hold"


def crossed(qp: QP, blocks: Blocks) -> Solution | None:
    for lower, upper in ((qp.lower, qp.upper), (qp.low, qp.high)):
        if (where := crossed_bounds(lower, upper)).size:
            what = f"variables {ranges(where)}" if lower is qp.lower else name_rows(blocks, where)
            message = f"no value lies between the bounds of {what}"
            return Solution.without_point(qp, Status.infeasible, message, np.zeros(qp.A.rows))
    return None


def empty(qp: QP, blocks: Blocks, ray: Vector) -> Solution:
    """`infeasible` if the ray is a certificate for qp."""
    certificate = verify_ray(qp.program, ray / np.abs(ray).max(initial=0), CANCELLED, 0.0)
    if certificate is None:
        message = "the set seems to be empty, but the certificate failed its check"
        return Solution.without_point(qp, Status.numerical_error, message)
    message = f"no point within the bounds meets {name_rows(blocks, np.flatnonzero(certificate.y))}"
    return Solution.without_point(qp, Status.infeasible, message, certificate.y)


def without_variables(qp: QP, blocks: Blocks) -> Solution:
    """Every row is zero, and is met or not."""
    soft = qp.softness()
    y = np.where(qp.low > 0, soft.below, np.where(qp.high < 0, -soft.above, 0))
    if np.isinf(y).any():
        return empty(qp, blocks, np.sign(y) * np.isinf(y))
    penalty = float(y @ np.clip(0, qp.low, qp.high))
    return Solution(Status.optimal, OPTIMAL, np.zeros(0), y, np.zeros(0), penalty, 0.0, penalty=penalty)


def check(
    qp: QP, x: Vector, y: Vector, least_gradient: float, tolerance: Tolerance
) -> tuple[Vector, Vector, Residuals]:
    """The point and its residuals."""
    residuals = qp.residuals(x, y, least_gradient)
    if residuals.error(tolerance) <= 1 or qp.q.any():
        return x, y, residuals
    # If the squares of a lifted problem all vanish, its gradient is nothing but rounding error. Zero is then exact.
    zero_x, zero_y = qp.origin()
    zero_x = np.where(qp.P.diagonal > 0, zero_x, x)
    vanished = qp.residuals(zero_x, zero_y, least_gradient)
    return (zero_x, zero_y, vanished) if vanished.error(tolerance) <= 1 else (x, y, residuals)


def grade(residuals: Residuals, tolerance: Tolerance, rounded: str | None) -> tuple[Status, str]:
    """`rounded` names the constraints that were found to conflict by rounding, if any were."""
    if (error := residuals.error(tolerance)) <= 1:
        return Status.optimal, OPTIMAL
    loose = Tolerance.of(tolerance.abs, max(tolerance.rel, INACCURATE))
    if rounded is not None and nearly_met(residuals, loose) and residuals.dual(loose) <= 1:
        return Status.inaccurate, (
            f"the constraints are infeasible by rounding only ({rounded}; relative violation"
            f" {residuals.primal(Tolerance(0, 1, 1)):.1e}), as when data has passed through single precision; x is the"
            " nearest point of the slightly shifted set"
        )
    if residuals.error(loose) <= 1:
        return Status.inaccurate, f"rounding error stopped progress short of the tolerance, by a factor {error:.2g}"
    return Status.numerical_error, f"progress stopped short of the tolerance, by a factor {error:.2g}"


def nearly_met(residuals: Residuals, tolerance: Tolerance) -> bool:
    """The violation of a certificate is relative to both of its sides, and one side may have to bear it all."""
    return residuals.primal(Tolerance(tolerance.abs, max(tolerance.rel, 2 * NEARLY_FEASIBLE), 1)) <= 1


def at_limit(monitor: Monitor) -> tuple[Status, str]:
    if monitor.limit() is Status.iteration_limit:
        return Status.iteration_limit, f"stopped at max_iter = {monitor.settings.max_iter}"
    return Status.time_limit, f"stopped at time_limit = {monitor.settings.time_limit:g} s"
