"""Each status, with its condition and its message."""

import numpy as np

from ssnproj._kernels import Residuals, residuals
from ssnproj.base.arrays import Vector
from ssnproj.base.tolerances import CANCELLED, INACCURATE, SINGLE_PRECISION, Tolerance
from ssnproj.monitor.monitor import Monitor
from ssnproj.problem.form import Problem, softness
from ssnproj.problem.names import Blocks, name_certificate, name_rows, ranges
from ssnproj.status import Status
from ssnproj.termination.recession import recession_cone
from ssnproj.termination.solution import Solution

SOLVED = Status.optimal, Status.inaccurate
LIMITS = Status.iteration_limit, Status.time_limit
OPTIMAL = "the optimality conditions hold"
UNBOUNDED = "the objective falls without limit along the direction in the certificate"
FAR = "the optimality conditions hold only at a point so far beyond the data that rounding could hide an error"
RAISED = (
    "P is indefinite by rounding, as when it has passed through single precision; x is the solution for P with its"
    " diagonal raised by {:.0e} of itself"
)
UNVERIFIED = (
    "optimality could not be verified: the plan uses costs of such different magnitudes that the rounding error of the"
    " largest may hide an improvement in the smallest"
)
RAY = Tolerance.of(0, 10 * CANCELLED)  # To which a direction must keep the rows.

_INFEASIBLE = Status.infeasible  # Looking a member up is slow.


def of_point(checked: Residuals, tolerance: Tolerance, rounded: str | None) -> tuple[Status, str]:
    """`rounded` names the rows that were found infeasible by rounding, if any."""
    if (error := checked.error(tolerance)) <= 1:
        return Status.optimal, OPTIMAL
    loose = Tolerance.of(tolerance.abs, max(tolerance.rel, INACCURATE))
    if rounded is not None and is_nearly_feasible(checked) and checked.dual(loose) <= 1:
        return Status.inaccurate, (
            f"the constraints are infeasible by rounding only ({rounded}; relative violation {checked.shift:.1e}), as"
            " when data has passed through single precision; x is the nearest point of the slightly shifted set"
        )
    if checked.error(loose) <= 1:
        return Status.inaccurate, f"rounding error stopped progress short of the tolerance, by a factor {error:.2g}"
    return Status.numerical_error, f"progress stopped short of the tolerance, by a factor {error:.2g}"


def of_plan(errors: tuple[float, ...], is_certain: bool) -> tuple[Status, str]:
    """For linear transport, whose algorithms have priced every route. `errors` is the marginals' residual, as its
    largest ratio to the tolerance and as a share of all the mass. Unless `is_certain`, rounding may hide a negative
    reduced cost."""
    excess, share, *_ = errors
    if excess <= 1:
        return (Status.optimal, f"{OPTIMAL} on every route") if is_certain else (Status.inaccurate, UNVERIFIED)
    if share <= 2 * SINGLE_PRECISION:
        return Status.inaccurate, (
            f"the masses are infeasible by rounding only (relative violation {share:.1e}), as when data has"
            " passed through single precision; x is optimal for slightly different masses"
        )
    return Status.numerical_error, f"the plan violates the marginals by {excess:.2g} times the tolerance"


def violated_soft_rows(problem: Problem, blocks: Blocks, y: Vector) -> str:
    """What to add to a message about the soft rows whose multipliers have reached their penalties."""
    rows = "" if problem.soft is None else name_rows(blocks, np.abs(y) == problem.soft.below)
    return rows and f"; {rows} gave way"


def is_infeasible_by_rounding(found: Solution) -> bool:
    return found.status is Status.inaccurate and "by rounding only" in found.message


def is_nearly_feasible(checked: Residuals) -> bool:
    """The gap of a certificate is relative to both of its sides, and one side may have to bear it all."""
    return checked.shift <= 2 * SINGLE_PRECISION


def infeasible(problem: Problem, blocks: Blocks, certificate: Vector) -> Solution:
    """For a certificate that has been verified."""
    message = f"no point within the bounds meets {name_certificate(problem, blocks, certificate)}"
    return Solution.without_point(problem, _INFEASIBLE, message, certificate)


def unbounded(problem: Problem, direction: Vector) -> Solution | None:
    """For a problem that is known to be feasible. None unless the direction is a certificate."""
    direction = direction / np.abs(direction).max(initial=0)
    cone = recession_cone(problem)
    (below, above, _), values = softness(cone), cone.A.times(direction)
    paid = np.where(values < cone.low, below, np.where(values > cone.high, -above, 0))  # By soft rows that give way.
    checked = residuals(cone, direction, np.where(np.isfinite(paid), paid, 0))
    slope = float(problem.q @ direction) + checked.penalty
    if not (checked.primal(RAY) <= 1 and slope < -INACCURATE * float(np.abs(problem.q) @ np.abs(direction))):
        return None
    return Solution.without_point(problem, Status.unbounded, UNBOUNDED, direction)


def at_limit(monitor: Monitor) -> tuple[Status, str]:
    if monitor.limit() is Status.iteration_limit:
        return Status.iteration_limit, f"stopped at max_iter = {monitor.settings.max_iter}"
    return Status.time_limit, f"stopped at time_limit = {monitor.settings.time_limit:g} s"


@np.errstate(invalid="ignore")
def trivial(problem: Problem, monitor: Monitor) -> Solution:
    """For a problem with crossed limits, or without variables."""
    variables = np.flatnonzero(~(problem.upper - problem.lower >= 0))
    rows = ~(problem.high - problem.low >= 0)
    below, above, _ = softness(problem)
    y = np.where(problem.low > 0, below, np.where(problem.high < 0, -above, 0))  # If every row is zero.
    if variables.size or rows.any():
        what = f"variables {ranges(variables)}" if variables.size else name_rows(monitor.blocks, rows)
        message = f"no value lies between the bounds of {what}"
        found = Solution.without_point(problem, Status.infeasible, message, np.zeros(problem.m))
    elif np.isinf(y).any():
        found = infeasible(problem, monitor.blocks, np.sign(y) * np.isinf(y))
    else:
        penalty = float(y @ np.clip(0, problem.low, problem.high))
        found = Solution(Status.optimal, OPTIMAL, np.zeros(0), y, np.zeros(0), penalty, penalty, 0.0, 0.0, 0.0, 0.0)
    found.algorithm = "presolve"
    return found
