"""Gives a status, from checks on the data as the user gave it."""

import warnings
from dataclasses import dataclass

import numpy as np

from .._kernels import Residuals
from ..arrays import Vector
from ..core import farkas
from ..core.linearisation import Linearisation
from ..core.monitor import Monitor
from ..status import Status, Step
from ..tolerances import INACCURATE, NEARLY_FEASIBLE, Tolerance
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

    def statistics(self) -> dict[str, object]:
        """For the hosts, whose multipliers have the opposite sign to y."""
        flip = self.certificate is not None and self.status is Status.infeasible
        return {
            "status": self.status,
            "message": self.message,
            "iterations": len(self.history),
            "eta": self.eta,
            "history": self.history,
            "certificate": 0 - self.certificate if flip and self.certificate is not None else self.certificate,
        }


def grade(residuals: Residuals, tolerance: Tolerance, rounded: str | None) -> tuple[Status, str]:
    """`rounded` names the constraints that were found to conflict by rounding, if any were."""
    if tolerance.error(residuals) <= 1:
        return Status.optimal, "the optimality conditions hold"
    loose = Tolerance(tolerance.abs, max(tolerance.rel, INACCURATE))
    if rounded is not None and nearly_met(residuals, loose) and residuals.dual(*loose, INACCURATE / 2) <= 1:
        return Status.inaccurate, (
            f"the constraints are infeasible by rounding only ({rounded}; relative violation"
            f" {residuals.primal(0, 1):.1e}), as when data has passed through single precision; x is the nearest"
            " point of the slightly shifted set"
        )
    reached = f"a relative error of {Tolerance(0, 1e-16).error(residuals) * 1e-16:.1e}"
    if loose.error(residuals) <= 1:
        return Status.inaccurate, f"rounding error stopped progress short of the tolerance, at {reached}"
    return Status.numerical_error, f"progress stopped at {reached}"


def nearly_met(residuals: Residuals, tolerance: Tolerance) -> bool:
    """The violation of a certificate is relative to both of its sides, and one side may have to bear it all."""
    return residuals.primal(tolerance.abs, max(tolerance.rel, 2 * NEARLY_FEASIBLE)) <= 1


def at_limit(monitor: Monitor) -> tuple[Status, str]:
    if monitor.limit() is Status.iteration_limit:
        return Status.iteration_limit, f"stopped at max_iter = {monitor.settings.max_iter}"
    return Status.time_limit, f"stopped at time_limit = {monitor.settings.time_limit:g} s"


def conclude(solution: Solution, monitor: Monitor) -> None:
    """Adds the history and the times, and tells the user what needs telling."""
    solution.history = tuple(monitor.history)
    solution.solve_time, solution.setup_time = monitor.core_time, monitor.elapsed() - monitor.core_time
    monitor.conclude(solution.status, solution.message)
    if solution.status is Status.inaccurate:
        warnings.warn(f"SSNPROJ: {solution.message}", stacklevel=5)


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
