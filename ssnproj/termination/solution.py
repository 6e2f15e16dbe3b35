"""What the canonicalizer gives back to a door."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ssnproj.base.arrays import Vector
from ssnproj.base.errors import warn_caller
from ssnproj.monitor.monitor import Monitor
from ssnproj.problem.form import Problem
from ssnproj.status import Status, Step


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
    linearisation: Any = None
    """What the route left for derivatives, if anything."""
    history: Sequence[Step] = ()
    setup_time: float = 0.0
    solve_time: float = 0.0
    penalty: float = 0.0
    """The part of the objective that soft rows add."""

    @staticmethod
    def without_point(qp: Problem, status: Status, message: str, certificate: Vector | None = None) -> "Solution":
        x, y, w = (np.full(size, np.nan) for size in (qp.A.cols, qp.A.rows, qp.A.cols))
        objective = {Status.infeasible: np.inf, Status.unbounded: -np.inf}.get(status, np.nan)
        return Solution(status, message, x, y, w, objective, certificate=certificate)

    def conclude(self, monitor: Monitor) -> None:
        """Adds the history and the times, and ends the printed log."""
        self.history = monitor.history()
        self.solve_time = monitor.core_time
        self.setup_time = monitor.elapsed() - monitor.core_time
        if monitor.settings.verbose:
            monitor.conclude(self.status, self.message)

    def warn(self) -> None:
        """For an answer that goes to the user."""
        if self.status is Status.inaccurate:
            warn_caller(f"SSNPROJ: {self.message}")

    def statistics(self) -> dict[str, object]:
        """For the hosts, whose multipliers have the opposite sign to y."""
        certificate = self.certificate
        if certificate is not None and self.status is Status.infeasible:
            certificate = 0 - certificate
        return {
            "status": self.status,
            "message": self.message,
            "iterations": len(self.history),
            "eta": self.eta,
            "history": self.history,
            "certificate": certificate,
        }
