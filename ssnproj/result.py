"""What the library's functions return."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, Protocol, overload

from numpy.typing import ArrayLike

from ssnproj.base.arrays import Indices, Vector
from ssnproj.derivatives.program import ProgramDerivative
from ssnproj.derivatives.projection import ProjectionDerivative
from ssnproj.status import Status, Step
from ssnproj.termination.solution import Solution
from ssnproj.termination.statuses import SOLVED


class Derivative(Protocol):
    def jvp(self, dc: Any, db: ArrayLike | None) -> Any: ...

    def vjp(self, dx: Any) -> tuple[Any, Vector]: ...

    def state(self) -> dict[str, Any]:
        """Public arguments and plain values, from which one of `RESTORERS` makes it again."""


RESTORERS: dict[str, Callable[[dict[str, Any]], Derivative]] = {
    "projection": ProjectionDerivative.restore,
    "program": ProgramDerivative.restore,
}
"""By the `kind` of a state. The package adds that of transport."""


@dataclass(frozen=True, eq=False)
class Result:
    """The outcome of one solve: how it ended, the point with its multipliers, and their derivatives."""

    status: Status
    message: str
    x: Any
    """The nearest point: a vector, or a sparse array for transport. If the problem is infeasible, NaN or no entries."""
    y: Vector
    """The multipliers of Ax = b. At unit weights, x is the projection of c + A'y onto K. For a Solver, of all rows."""
    w: Any = field(repr=False)
    """The multipliers of K: a vector, or a tuple of them if K is a list. None for transport.

    For a Solver, those of the bounds.
    """
    iterations: int
    """The steps of all stages."""
    eta: float
    """The paper's residual |Ax - b| / (1 + |b|), with any violation of K's rows included."""
    history: Sequence[Step] = field(repr=False)
    certificate: Vector | None = field(repr=False)
    """If the problem is infeasible, a vector over the rows of A and then of K that proves it.

    If the problem is unbounded, a direction along which the objective falls for ever.
    """
    setup_time: float = field(repr=False)
    """Seconds until the first algorithm began: reading the data, and presolve."""
    solve_time: float = field(repr=False)
    """Seconds from then on, with postsolve and the termination check."""
    _derivative: Derivative | dict[str, Any] | None = field(default=None, repr=False)
    objective: float = math.nan
    """The value that was minimised, with the penalties of any soft rows that are violated."""
    algorithm: str = ""
    """The one that gave the answer."""
    primal_residual: float = field(default=math.nan, repr=False)
    """The largest violation of a hard limit, on the data as it was given."""
    dual_residual: float = field(default=math.nan, repr=False)
    """The largest entry of the stationarity equation, Px + q - A'y + w."""
    duality_gap: float = field(default=math.nan, repr=False)
    conflict: dict[str, Indices] | None = field(default=None, init=False, repr=False)
    """With infeasible="explain", the indices of the "rows", "lb" and "ub" that no point meets together."""
    moves: Vector | None = field(default=None, init=False, repr=False)
    """With infeasible="nearest", how far each row's limit moved, if any had to. It is negative where one fell."""

    def jvp(self, dc: Any, db: ArrayLike | None = None, *, dlinear: ArrayLike | None = None) -> Any:
        """The change of x, to first order, when c changes by dc, b by db and the linear term by dlinear.

        For a Solver, dc is the change of q, and db shifts both limits of each row.
        """
        dc = 0.0 if dc is None else dc
        return self._differentiable().jvp(dc, db) if dlinear is None else self._of_projection().jvp(dc, db, dlinear)

    @overload
    def vjp(self, dx: Any, *, linear: Literal[False] = False) -> tuple[Any, Vector]: ...

    @overload
    def vjp(self, dx: Any, *, linear: Literal[True]) -> tuple[Vector, Vector, Vector]: ...

    def vjp(self, dx: Any, *, linear: bool = False) -> tuple[Any, ...]:
        """The gradients (dc, db) of a loss whose gradient in x is dx. With `linear`, (dc, db, dlinear)."""
        return self._of_projection().gradients(dx) if linear else self._differentiable().vjp(dx)

    def __getstate__(self) -> dict[str, Any]:
        derivative = self._derivative
        state = derivative if derivative is None or isinstance(derivative, dict) else derivative.state()
        return vars(self) | {"_derivative": state}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if upgrade := getattr(self._derivative, "fields_of_result", None):  # A stand-in of `legacy.py`.
            vars(self).update(upgrade())

    def _differentiable(self) -> Derivative:
        if self._derivative is None or self.status not in SOLVED:
            raise ValueError(f"there is nothing to differentiate: the status is {self.status} ({self.message})")
        if isinstance(self._derivative, dict):
            vars(self)["_derivative"] = RESTORERS[self._derivative["kind"]](self._derivative)
        return vars(self)["_derivative"]

    def _of_projection(self) -> ProjectionDerivative:
        derivative = self._differentiable()
        if not isinstance(derivative, ProjectionDerivative):
            raise ValueError("only a projection has a linear term beside c: here dc is the change of the costs")
        return derivative


def result_of(found: Solution, x: Any, y: Vector, w: Any, derivative: Derivative | None) -> Result:
    """A solution, with its point in the form that the caller expects."""
    result = Result(
        found.status,
        found.message,
        x,
        y,
        w,
        found.iterations,
        found.eta,
        found.history,
        found.certificate,
        found.setup_time,
        found.solve_time,
        derivative,
        found.objective,
        found.algorithm,
        found.primal_residual,
        found.dual_residual,
        found.duality_gap,
    )
    if found.subsystem is not None:
        vars(result)["conflict"] = dict(zip(("rows", "lb", "ub"), found.subsystem[:3], strict=True))
    elif found.moves is not None:
        vars(result)["moves"] = found.moves
    return result
