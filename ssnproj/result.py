"""What the library's functions return."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

from numpy.typing import ArrayLike

from .base.arrays import Vector
from .derivatives.projection import ProjectionDerivative
from .judge.solution import Solution
from .library import legacy
from .status import Status, Step


class Derivative(Protocol):
    def jvp(self, dc: Any, db: ArrayLike | None) -> Any: ...

    def vjp(self, dx: Any) -> tuple[Any, Vector]: ...

    def state(self) -> dict[str, Any]:
        """Public arguments and plain values, from which `_restored` makes it again."""


@dataclass(frozen=True, eq=False)
class Result:
    status: Status
    message: str
    x: Any
    """The nearest point: a vector, or a sparse array for a table. If the set is empty, NaN or no entries."""
    y: Vector
    """The multipliers of Ax = b. At unit weights, x is the projection of c + A'y onto K."""
    w: Any = field(repr=False)
    """The multipliers of K: a vector, or a tuple of them if K is a list. None for a table."""
    iterations: int
    """All Newton steps, of every stage."""
    eta: float
    """The paper's residual |Ax - b| / (1 + |b|), with any violation of K's rows included."""
    history: Sequence[Step] = field(repr=False)
    certificate: Vector | None = field(repr=False)
    """If the set is empty, a vector over the rows of A and then of K that proves it."""
    setup_time: float = field(repr=False)
    """Seconds spent checking and reducing the problem, and checking the answer."""
    solve_time: float = field(repr=False)
    """Seconds spent iterating."""
    _derivative: Derivative | dict[str, Any] | None = field(default=None, repr=False)
    objective: float = math.nan
    """The value that was minimised, with the penalties of any rows that gave way."""

    def jvp(self, dc: Any, db: ArrayLike | None = None) -> Any:
        """The change of x, to first order, when c changes by dc and b by db."""
        return self._differentiable().jvp(0.0 if dc is None else dc, db)

    def vjp(self, dx: Any) -> tuple[Any, Vector]:
        """The gradients (dc, db) of a loss whose gradient in x is dx."""
        return self._differentiable().vjp(dx)

    def __getstate__(self) -> dict[str, Any]:
        derivative = self._derivative
        state = derivative if derivative is None or isinstance(derivative, dict) else derivative.state()
        return vars(self) | {"_derivative": state}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if isinstance(self._derivative, legacy.Stored):
            vars(self).update(
                _derivative=legacy.derivative_state(self._derivative), objective=legacy.objective(self._derivative)
            )

    def _differentiable(self) -> Derivative:
        if self._derivative is None or self.status not in (Status.optimal, Status.inaccurate):
            raise ValueError(f"there is nothing to differentiate: the status is {self.status} ({self.message})")
        if isinstance(self._derivative, dict):
            vars(self)["_derivative"] = _restored(self._derivative)
        return vars(self)["_derivative"]


def _restored(state: dict[str, Any]) -> Derivative:
    if state["kind"] == "projection":
        return ProjectionDerivative.restore(state)
    from .tables.derivative import restore_derivative  # That package imports this module.

    return restore_derivative(state)


def result_of(found: Solution, x: Any, y: Vector, w: Any, derivative: Derivative | None) -> Result:
    """The canonicalizer's solution, with its point in the form that the caller expects."""
    return Result(
        status=found.status,
        message=found.message,
        x=x,
        y=y,
        w=w,
        iterations=len(found.history),
        eta=found.eta,
        history=found.history,
        certificate=found.certificate,
        setup_time=found.setup_time,
        solve_time=found.solve_time,
        _derivative=derivative,
        objective=found.objective,
    )
