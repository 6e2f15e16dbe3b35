"""Solves a problem that has second-order cones: as sums of squares if they all are, and otherwise as one ball."""

from ssnproj.hosts import QP, BallSolution, Session, Solution, Unsupported, cone_error

from .merged import Merged
from .norms import Norms
from .one_cone import OneCone


class ConicReader:
    """Keeps what it found out about one matrix for the next solve."""

    def __init__(self) -> None:
        self._norms: tuple[QP, Norms] | None = None
        self._cone: OneCone | None = None

    def solve(self, session: Session, qp: QP, sizes: list[int], started: float) -> Solution:
        """The rows of the cones come last in qp, and `sizes` has their heights."""
        cone = self._cone = OneCone(qp, sizes[0], self._cone) if len(sizes) == 1 else self._cone
        if (len(sizes) > 1 or (cone and cone.is_sum_of_squares)) and (squared := self._squared(qp, sizes)):
            return squared[0].undo(qp, session.solve(squared[1], started))
        merged = None
        if len(sizes) > 1 or cone is None:
            merged = Merged(qp, sizes)
            cone = self._cone = OneCone(merged.qp, merged.size, self._cone)
        restored: list[tuple[BallSolution, BallSolution]] = []

        def restore(found: BallSolution) -> BallSolution:
            if not restored or restored[-1][0] is not found:
                whole = cone.undo(found)
                restored.append((found, whole if merged is None else merged.undo(whole)))
            return restored[-1][1]

        def confirm(found: BallSolution) -> float:
            if cone.has_no_multiplier(found):
                return 0.0
            whole = restore(found)
            return cone_error(qp, sizes, whole.x, whole.y, session.settings.tolerance)

        found = session.solve(cone.polyhedron, started, ball=cone.ball._replace(confirm=confirm))
        assert isinstance(found, BallSolution)
        whole = restore(found)
        found.x, found.y, found.objective, found.certificate = whole.x, whole.y, whole.objective, whole.certificate
        return found

    def _squared(self, qp: QP, sizes: list[int]) -> tuple[Norms, QP] | None:
        try:
            if not (self._norms and self._norms[0].A.equals(qp.A) and self._norms[1].cones.fits(qp)):
                self._norms = qp, Norms(qp, sizes)
            return self._norms[1], self._norms[1].square(qp)
        except Unsupported:
            return None
