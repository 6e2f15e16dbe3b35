"""The chain of reductions from a QP as a door states it to the one that a route solves.

Each has a header in `cpp/reductions/`, beside its undoing. They mark rows and columns as gone, and the matrix is
copied once, at the end.
"""

import dataclasses
from collections.abc import Callable

from ssnproj._kernels import Presolver, limit_noise
from ssnproj.base.arrays import Vector
from ssnproj.base.tolerances import NEARLY_FEASIBLE
from ssnproj.presolve.reduction import Empty
from ssnproj.problem.form import Hessian, Problem, SoftRows
from ssnproj.termination import farkas

Reduction = Callable[[Presolver], bool]

NESTING = 4  # Of epigraphs within epigraphs. Each level takes a pass over the columns.

# What modelling tools add for hinges, absolute values and Huber terms goes back into soft rows, from the outside in.
_OF_FLAT_VARIABLES = Presolver.hinges, Presolver.thresholds, Presolver.maxima, Presolver.relays
_LAST = Presolver.ranges, Presolver.residuals, Presolver.splits


class Pipeline:
    """Takes any problem at any time, and keeps what it found out about the matrices for as long as they stay."""

    def __init__(self, keeps_rows: bool) -> None:
        """With `keeps_rows`, the rows that are left stay hard and apart, as the paper's iteration needs."""
        self._keeps_rows = keeps_rows
        self._presolver = Presolver()
        self._plan: list[Reduction] = []  # Those that changed the last problem, in order.
        self._given: Problem | None = None
        self._hessian: Hessian | None = None
        self._conflict: Vector | None = None
        self.reductions = 0
        """How many changed the last problem."""

    def apply(self, qp: Problem) -> Problem:
        """Raises Empty, with a certificate for qp, if a reduction finds that the set is empty."""
        self._given = qp = qp if self._given is None else _with_matrices_of(self._given, qp)
        reducer = self._presolver
        if not reducer.load(qp.program):
            self._make_plan()
        elif not self._follow_plan():
            reducer.load(qp.program)
            self._make_plan()
        self.reductions = len(self._plan)
        self._conflict = None
        if not self.reductions:
            return qp
        if reducer.has_conflicts():
            self._conflict = self._rounded_conflict(qp)
        hessian, q, A, low, high, lower, upper, soft = reducer.reduced()
        if hessian is not None:
            self._hessian = Hessian(*hessian)
        assert self._hessian is not None
        return Problem(self._hessian, q, A, low, high, lower, upper, soft and SoftRows(*soft))

    def _follow_plan(self) -> bool:
        """Whether it still holds. Each reduction checks its own conditions, so one that no longer fits does nothing."""
        reducer = self._presolver
        for reduction in self._plan:
            reduction(reducer)
        return reducer.has_last_shape()

    def _make_plan(self) -> None:
        self._plan = []
        has_flat, may_change_rows = self._presolver.has_flat(), not self._keeps_rows
        if has_flat:
            self._try(Presolver.squares)
        self._settle()
        for _ in range(NESTING if has_flat else 0):
            if not self._try(Presolver.epigraphs) | (may_change_rows and self._try(Presolver.slacks)):
                break
            self._settle()
        if has_flat and may_change_rows:
            for reduction in _OF_FLAT_VARIABLES:
                self._try(reduction)
            self._settle()
        if may_change_rows:
            for reduction in _LAST:
                self._try(reduction)

    def _settle(self) -> None:
        """Rows become bounds, bounds that meet fix a variable, and that may leave another row with one entry."""
        self._try(Presolver.bounds)
        while not self._keeps_rows and self._try(Presolver.fixed) and self._try(Presolver.bounds):
            pass

    def _try(self, reduction: Reduction) -> bool:
        if has_changed := reduction(self._presolver):
            self._plan.append(reduction)
        return has_changed

    def _rounded_conflict(self, qp: Problem) -> Vector | None:
        """Limits that crossed were made to meet. The judge says from the given data if rounding explains that."""
        rays = self._presolver.conflicts(limit_noise(qp.program), farkas.least_magnitude(qp), NEARLY_FEASIBLE)
        for ray in rays:
            if farkas.is_more_than_rounding(qp, ray):
                raise Empty(ray)
        return rays[0] if rays else None

    def restrict(self, x: Vector, y: Vector) -> tuple[Vector, Vector]:
        """A starting point for the reduced problem. From a solution, it is the solution."""
        return self._presolver.presolve_start(x, y) if self.reductions else (x, y)

    def undo(self, x: Vector, y: Vector) -> tuple[Vector, Vector]:
        """The solution of the given problem, from that of the reduced one."""
        return self._presolver.postsolve(x, y) if self.reductions else (x, y)

    def undo_ray(self, y: Vector) -> Vector:
        """Likewise for a certificate of infeasibility."""
        return self._presolver.postsolve_certificate(y) if self.reductions else y

    def conflict(self) -> Vector | None:
        """A certificate, if limits were found to cross by rounding."""
        return self._conflict


def _with_matrices_of(last: Problem, qp: Problem) -> Problem:
    """qp, in which a matrix that equals the last one is that very object."""
    P = qp.P if qp.P is last.P or not qp.P.equals(last.P) else last.P
    A = qp.A if qp.A is last.A or not qp.A.equals(last.A) else last.A
    return qp if P is qp.P and A is qp.A else dataclasses.replace(qp, P=P, A=A)
