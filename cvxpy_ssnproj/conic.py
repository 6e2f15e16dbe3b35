"""Solves a problem that has second-order cones: as sums of squares if they all are, and otherwise as one ball."""

from ssnproj.hosts import BallSolution, Mask, Monitor, Problem, Roles, Solution, Unsupported, Workspace, cone_error, run

from .merged import Merged
from .norms import Norms
from .one_cone import OneCone
from .spare import Thinned


class ConicReader:
    """Keeps what it found out about one matrix for the next solve."""

    def __init__(self) -> None:
        self._norms: tuple[Problem, Norms] | None = None
        self._cone: OneCone | None = None

    def solve(
        self,
        qp: Problem,
        workspace: Workspace,
        monitor: Monitor,
        roles: Roles | None = None,
        movable: Mask | None = None,
    ) -> Solution:
        """The rows of the cones come last in qp, and `sizes` has their heights. `movable` rows stay rows."""
        sizes = list(qp.cones)
        kept = set() if movable is None else set(movable.nonzero()[0].tolist())
        cone = OneCone(qp, sizes[0], self._cone, kept) if len(sizes) == 1 else None
        if (cone is None or cone.is_sum_of_squares) and (squared := self._squared(qp, sizes)):
            return squared[0].undo(qp, run(squared[1].replace(is_convex=qp.is_convex), workspace, monitor, roles=roles))
        import os
        if cone is None or cone.ball.head is not None or os.environ.get('CONIC'):
            return run(qp, workspace, monitor, roles=roles)
        qp = qp.replace(cones=())
        stages: list[Thinned | Merged] = []
        if cone is None:
            stages.append(left := Thinned(qp, sizes))
            if len(left.sizes) > 1:
                stages.append(Merged(left.qp, left.sizes))
            cone = OneCone(stages[-1].qp, stages[-1].sizes[0], self._cone, kept)
        self._cone = cone
        last: list[BallSolution] = []  # The last answer that was postsolved, and what came of it.

        def postsolve(found: BallSolution) -> BallSolution:
            if not last or last[0] is not found:
                last[:] = found, cone.undo(found)
                for stage in reversed(stages):
                    last[1] = stage.undo(last[1])
            return last[1]

        def confirm(found: BallSolution) -> float:
            if cone.has_no_multiplier(found):
                return 0.0
            whole = postsolve(found)
            return cone_error(qp, sizes, whole.x, whole.y, monitor.settings.tolerance)

        polyhedron = cone.polyhedron.replace(is_convex=qp.is_convex)
        found = run(polyhedron, workspace, monitor, None, cone.ball._replace(confirm=confirm), roles)
        assert isinstance(found, BallSolution)
        whole = postsolve(found)
        found.x, found.y, found.objective, found.certificate = whole.x, whole.y, whole.objective, whole.certificate
        return found

    def _squared(self, qp: Problem, sizes: list[int]) -> tuple[Norms, Problem] | None:
        try:
            if not (self._norms and self._norms[0].A.equals(qp.A) and self._norms[1].cones.fits(qp)):
                self._norms = qp, Norms(qp, sizes)
            return self._norms[1], self._norms[1].square(qp)
        except Unsupported:
            return None
