"""Solves a problem that has second-order cones: as sums of squares if they all are, and otherwise as it stands."""

from dataclasses import replace

import numpy as np

from ssnproj.hosts import (
    Indices,
    Monitor,
    Problem,
    Roles,
    Solution,
    Status,
    Unsupported,
    Workspace,
    have_equal_data,
    heads,
    residuals,
    run,
    scatter,
    without_cones,
    without_warnings,
)

from .norms import Norms
from .squares import Balanced, balancing_factors

# Each gains up to sixteen digits. More are asked for only on the way to an infimum that is not reached.
_BALANCINGS = 3
_LOPSIDED = "one factor of a square, a root or a quotient is lost in the rounding error of the other"
_ENDED = Status.optimal, Status.inaccurate, Status.numerical_error


class ConicReader:
    """Keeps what it found out about one matrix for the next solve."""

    def __init__(self) -> None:
        self._norms: tuple[Problem, Norms] | None = None
        self._balanced = [Workspace() for _ in range(_BALANCINGS)]
        self._paused: Problem | None = None
        self._finished: list[Solution] = []  # The solves of this problem so far, which need no repeating after a limit.

    def solve(self, qp: Problem, workspace: Workspace, monitor: Monitor, roles: Roles | None = None) -> Solution:
        first = heads(qp)
        if _may_be_squares(qp, first) and (squared := self._squared(qp)):
            return squared[0].undo(qp, run(squared[1].replace(is_convex=qp.is_convex), workspace, monitor, roles=roles))
        qp = without_cones(qp, qp.high[first] == np.inf)
        paused, self._paused = self._paused, None
        if paused is None or not have_equal_data(paused, qp.after(paused)):
            self._finished = []
        with without_warnings():
            found = self._balance(qp, first, self._run(0, qp, workspace, monitor, roles), monitor, roles)
        if found.status not in _ENDED and monitor.limit():
            self._paused = qp
        if found.status is Status.inaccurate:
            found.conclude(monitor)
        return found

    def _run(self, turn: int, qp: Problem, workspace: Workspace, monitor: Monitor, roles: Roles | None) -> Solution:
        if turn == len(self._finished):
            if (found := run(qp, workspace, monitor, roles=roles)).status not in _ENDED:
                return found
            self._finished.append(found)
        return replace(self._finished[turn])

    def _balance(self, qp: Problem, first: Indices, found: Solution, monitor: Monitor, roles: Roles | None) -> Solution:
        """An answer at which a product is lopsided only gives the units in which to solve."""
        if found.status not in _ENDED or found.moves is not None:
            return found
        if (change := balancing_factors(qp, first, found)) is None:
            return found
        factors = np.ones(first.size)
        for turn, workspace in enumerate(self._balanced, 1):
            balanced = Balanced(qp, first, factors := factors * change)
            again = balanced.undo(self._run(turn, balanced.problem, workspace, monitor, roles))
            if again.status not in _ENDED or again.moves is not None:
                return again
            if (change := balancing_factors(balanced.problem, first, again)) is None:
                is_met = residuals(qp, again.x, again.y).primal(monitor.settings.tolerance) <= 1
                if again.status is Status.optimal and is_met:
                    return again
                break
        if found.status is Status.optimal:
            found.status, found.message = Status.inaccurate, _LOPSIDED
        return found

    def _squared(self, qp: Problem) -> tuple[Norms, Problem] | None:
        try:
            if not (self._norms and self._norms[0].A.equals(qp.A) and self._norms[1].cones.fits(qp)):
                self._norms = qp, Norms(qp, list(qp.cones))
            return self._norms[1], self._norms[1].square(qp)
        except Unsupported:
            return None


def _may_be_squares(qp: Problem, first: np.ndarray) -> bool:
    """A quick test that rules out most: no head has a constant or a limit, and no norm stands beside a cost."""
    if qp.high[first].any():
        return False
    is_head = qp.A.transpose_times(scatter(np.ones(first.size), first, qp.m), 1) > 0
    if np.count_nonzero(is_head) != first.size or qp.high[qp.A.times(is_head.astype(float)) > 0].any():
        return False
    costs = np.count_nonzero(qp.q)
    return bool(qp.linear < qp.n and not qp.q[is_head].any()) if costs > 1 else True
