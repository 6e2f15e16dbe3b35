"""Gives a status, from checks on the data as the user gave it."""

import numpy as np

from ssnproj._kernels import Residuals, crossed_bounds, verify_ray
from ssnproj.base.arrays import Vector
from ssnproj.base.tolerances import CANCELLED, INACCURATE, NEARLY_FEASIBLE, Tolerance
from ssnproj.monitor.monitor import Monitor
from ssnproj.problem.form import Problem
from ssnproj.problem.names import Blocks, name_rows, ranges
from ssnproj.status import Status
from ssnproj.termination.recession import recession_cone
from ssnproj.termination.solution import Solution

OPTIMAL = "the optimality conditions hold"
RAY = Tolerance.of(0, 10 * CANCELLED)  # To which a direction must keep the rows.


def crossed(qp: Problem, blocks: Blocks) -> Solution:
    """For a problem in which some limits cross."""
    where = crossed_bounds(qp.lower, qp.upper)
    what = f"variables {ranges(where)}" if where.size else name_rows(blocks, crossed_bounds(qp.low, qp.high))
    message = f"no value lies between the bounds of {what}"
    return Solution.without_point(qp, Status.infeasible, message, np.zeros(qp.A.rows))


def empty(qp: Problem, blocks: Blocks, ray: Vector) -> Solution:
    """`infeasible` if the ray is a certificate for qp."""
    certificate = verify_ray(qp.program, ray / np.abs(ray).max(initial=0), CANCELLED, 0.0)
    if certificate is None:
        message = "the set seems to be empty, but the certificate failed its check"
        return Solution.without_point(qp, Status.numerical_error, message)
    message = f"no point within the bounds meets {name_rows(blocks, np.flatnonzero(certificate.y))}"
    return Solution.without_point(qp, Status.infeasible, message, certificate.y)


def without_variables(qp: Problem, blocks: Blocks) -> Solution:
    """Every row is zero, and is met or not."""
    soft = qp.softness()
    y = np.where(qp.low > 0, soft.below, np.where(qp.high < 0, -soft.above, 0))
    if np.isinf(y).any():
        return empty(qp, blocks, np.sign(y) * np.isinf(y))
    penalty = float(y @ np.clip(0, qp.low, qp.high))
    return Solution(Status.optimal, OPTIMAL, np.zeros(0), y, np.zeros(0), penalty, 0.0, penalty=penalty)


def unbounded(qp: Problem, direction: Vector) -> Solution | None:
    """`unbounded`, for a set that has a point, if the direction is a certificate for qp."""
    direction = direction / np.abs(direction).max(initial=0)
    cone = recession_cone(qp)
    residuals = cone.residuals(direction, np.zeros(cone.A.rows))
    slope = float(qp.q @ direction) + residuals.penalty
    if not (residuals.primal(RAY) <= 1 and slope < -INACCURATE * float(np.abs(qp.q) @ np.abs(direction))):
        return None
    message = "the objective falls without limit along the direction in the certificate"
    return Solution.without_point(qp, Status.unbounded, message, direction)


def grade(residuals: Residuals, tolerance: Tolerance, rounded: str | None) -> tuple[Status, str]:
    """`rounded` names the constraints that were found to conflict by rounding, if any were."""
    if (error := residuals.error(tolerance)) <= 1:
        return Status.optimal, OPTIMAL
    loose = Tolerance.of(tolerance.abs, max(tolerance.rel, INACCURATE))
    if rounded is not None and is_nearly_met(residuals) and residuals.dual(loose) <= 1:
        return Status.inaccurate, (
            f"the constraints are infeasible by rounding only ({rounded}; relative violation {residuals.shift:.1e}), as"
            " when data has passed through single precision; x is the nearest point of the slightly shifted set"
        )
    if residuals.error(loose) <= 1:
        return Status.inaccurate, f"rounding error stopped progress short of the tolerance, by a factor {error:.2g}"
    if residuals.has_run_off:
        return Status.numerical_error, "the best point lies so far out that double precision cannot tell its objective"
    return Status.numerical_error, f"progress stopped short of the tolerance, by a factor {error:.2g}"


def is_nearly_met(residuals: Residuals) -> bool:
    """The violation of a certificate is relative to both of its sides, and one side may have to bear it all."""
    return residuals.shift <= 2 * NEARLY_FEASIBLE


def at_limit(monitor: Monitor) -> tuple[Status, str]:
    if monitor.limit() is Status.iteration_limit:
        return Status.iteration_limit, f"stopped at max_iter = {monitor.settings.max_iter}"
    return Status.time_limit, f"stopped at time_limit = {monitor.settings.time_limit:g} s"
