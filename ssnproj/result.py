"""What the library's functions return."""

from dataclasses import dataclass, field
from typing import Any, Protocol

from numpy.typing import ArrayLike

from .arrays import Vector
from .canon.solution import Solution
from .status import Status, Step


class Derivative(Protocol):
    def jvp(self, dc: Any, db: ArrayLike | None) -> Any: ...

    def vjp(self, dx: Any) -> tuple[Any, Vector]: ...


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
    history: tuple[Step, ...] = field(repr=False)
    certificate: Vector | None = field(repr=False)
    """If the set is empty, a vector over the rows of A and then of K that proves it."""
    setup_time: float = field(repr=False)
    """Seconds spent checking and reducing the problem, and checking the answer."""
    solve_time: float = field(repr=False)
    """Seconds spent iterating."""
    _derivative: Derivative | None = field(default=None, repr=False)

    def jvp(self, dc: Any, db: ArrayLike | None = None) -> Any:
        """The change of x, to first order, when c changes by dc and b by db."""
        return self._differentiable().jvp(dc, db)

    def vjp(self, dx: Any) -> tuple[Any, Vector]:
        """The gradients (dc, db) of a loss whose gradient in x is dx."""
        return self._differentiable().vjp(dx)

    def _differentiable(self) -> Derivative:
        if self._derivative is None or self.status not in (Status.optimal, Status.inaccurate):
            raise ValueError(f"there is nothing to differentiate: the status is {self.status} ({self.message})")
        return self._derivative


def result_of(found: Solution, x: Any, y: Vector, w: Any, derivative: Derivative | None) -> Result:
    """The canonicalizer's solution, with its point in the form that the caller expects."""
    report = len(found.history), found.eta, found.history, found.certificate, found.setup_time, found.solve_time
    return Result(found.status, found.message, x, y, w, *report, derivative)
