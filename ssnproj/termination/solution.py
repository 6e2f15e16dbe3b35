"""What a solve gives back to an interface."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from time import perf_counter
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ssnproj._kernels import filled, negated
from ssnproj.base.arrays import Indices, Vector
from ssnproj.base.errors import warn_caller
from ssnproj.monitor.history import History
from ssnproj.monitor.monitor import Monitor
from ssnproj.problem.form import Problem
from ssnproj.problem.names import Blocks
from ssnproj.status import Status, Step

Kind = TypeVar("Kind", bound="Solution")

_INACCURATE, _INFEASIBLE = Status.inaccurate, Status.infeasible  # Looking a member up is slow.


class Subsystem(NamedTuple):
    """An infeasible subsystem: rows, and the lower and the upper bounds of variables, that no point meets."""

    rows: Indices
    lower: Indices
    upper: Indices
    is_irreducible: bool
    """Whether it was proved that a point meets all but any one of them."""


@dataclass(slots=True)
class Solution:
    """`Result` documents the fields that it shares."""

    status: Status
    message: str
    x: Vector
    y: Vector
    w: Vector
    """This and the six fields after it are those of `Residuals.report`."""
    objective: float = math.nan
    penalty: float = 0.0
    """The part of the objective that soft rows add."""
    eta: float = math.nan
    primal_residual: float = math.nan
    dual_residual: float = math.nan
    duality_gap: float = math.nan
    algorithm: str = ""
    linearisation: Any = None
    """What the algorithm left for derivatives, if anything."""
    certificate: Vector | None = None
    history: Sequence[Step] = ()
    iterations: int = 0
    setup_time: float = 0.0
    solve_time: float = 0.0
    subsystem: Subsystem | None = None
    """With infeasible="explain"."""
    moves: Vector | None = None
    """With infeasible="nearest": how far each row's limit was moved. It is negative where a low limit fell."""

    @staticmethod
    def without_point(problem: Problem, status: Status, message: str, certificate: Vector | None = None) -> "Solution":
        x, y, w = filled(problem.n, math.nan), filled(problem.m, math.nan), filled(problem.n, math.nan)
        objective = math.inf if status is _INFEASIBLE else -math.inf if status is Status.unbounded else math.nan
        return Solution(status, message, x, y, w, objective, certificate=certificate)

    @classmethod
    def of(cls: type[Kind], solution: "Solution") -> Kind:
        """A copy, as this class."""
        return cls(*[getattr(solution, name) for name in _FIELDS])

    @property
    def has_point(self) -> bool:
        return math.isfinite(self.objective)

    def conclude(self, monitor: Monitor) -> None:
        """For the answer that goes to the user: adds the history and the times, ends the log, and warns."""
        now = perf_counter()
        began = monitor.began or now
        self.setup_time, self.solve_time = began - monitor.started, now - began
        self.history, self.iterations = History(monitor.records, monitor.steps), monitor.steps
        if monitor.settings.algorithm != "auto":
            self.algorithm = monitor.settings.algorithm
        if monitor.log:
            monitor.log.say(
                f"{self.status} after {monitor.steps} steps and {now - monitor.started:.3g} s: {self.message}"
            )
        if self.status is _INACCURATE:
            warn_caller(f"SSNPROJ: {self.message}")

    def statistics(self, blocks: Blocks) -> dict[str, Any]:
        """For the hosts, whose multipliers have the opposite sign to y. Rows are given by block."""
        certificate = self.certificate
        statistics = {
            "status": self.status,
            "message": self.message,
            "algorithm": self.algorithm,
            "iterations": self.iterations,
            "eta": self.eta,
            "primal_residual": self.primal_residual,
            "dual_residual": self.dual_residual,
            "duality_gap": self.duality_gap,
            "history": self.history,
            "certificate": negated(certificate)
            if self.status is _INFEASIBLE and certificate is not None
            else certificate,
        }
        if self.subsystem is not None:
            rows, lower, upper, statistics["irreducible"] = self.subsystem
            by_block = {name: rows[(a <= rows) & (rows < b)] - a for name, a, b in _spans(blocks)}
            statistics["conflict"] = by_block | {"lb": lower, "ub": upper}
        if self.moves is not None:
            statistics["moves"] = {name: self.moves[a:b] for name, a, b in _spans(blocks)}
        return statistics


_FIELDS = [field.name for field in fields(Solution)]


def _spans(blocks: Blocks) -> list[tuple[str, int, int]]:
    ends = np.cumsum([height for _, height in blocks]).tolist()
    return [(name, end - height, end) for (name, height), end in zip(blocks, ends, strict=True)]
