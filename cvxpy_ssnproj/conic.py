"""Solves a problem that has second-order cones: as sums of squares if they all are, and otherwise as it stands."""

import numpy as np

from ssnproj.hosts import Monitor, Problem, Roles, Solution, Unsupported, Workspace, heads, run, scatter, without_cones

from .norms import Norms


class ConicReader:
    """Keeps what it found out about one matrix for the next solve."""

    def __init__(self) -> None:
        self._norms: tuple[Problem, Norms] | None = None

    def solve(self, qp: Problem, workspace: Workspace, monitor: Monitor, roles: Roles | None = None) -> Solution:
        first = heads(qp)
        if _may_be_squares(qp, first) and (squared := self._squared(qp)):
            return squared[0].undo(qp, run(squared[1].replace(is_convex=qp.is_convex), workspace, monitor, roles=roles))
        return run(without_cones(qp, qp.high[first] == np.inf), workspace, monitor, roles=roles)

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
