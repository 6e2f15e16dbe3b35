"""What all reductions have in common."""

import numpy as np

from ..base.arrays import Indices, Vector
from ..base.qp import QP, scatter
from ..routes.outcome import Point


class Empty(Exception):
    """A reduction found the set empty. `ray` is a certificate for the problem that it was given."""

    def __init__(self, ray: Vector) -> None:
        self.ray = ray


class Reduction:
    """Removes some rows and columns. It is planned from the matrices, and applied to any vectors of the same kinds."""

    conflict: Vector | None = None
    """A certificate, if limits crossed by rounding and were moved."""

    @staticmethod
    def plan(qp: QP) -> "Reduction | None":
        """None if there is nothing to remove."""
        raise NotImplementedError

    def __init__(self, qp: QP, without_rows: Indices | None = None, without_columns: Indices | None = None) -> None:
        self.A, self.P = qp.A, qp.P
        self.rows: Indices | slice = slice(None)
        self.columns: Indices | slice = slice(None)
        if without_columns is not None:
            self.columns = kept = _others(without_columns, qp.A.cols)
            self.A, self.P = self.A.take_columns(kept), self.P.take(kept)
        if without_rows is not None:
            self.rows = kept = _others(without_rows, qp.A.rows)
            self.A = self.A.take_rows(kept)

    def apply(self, qp: QP) -> QP:
        raise NotImplementedError

    def restrict(self, x: Vector, y: Vector) -> Point:
        """A starting point for the reduced problem."""
        return x[self.columns], y[self.rows]

    def undo(self, qp: QP, reduced: QP, x: Vector, y: Vector) -> Point:
        """The solution of qp, from that of the reduced problem."""
        raise NotImplementedError

    def undo_ray(self, qp: QP, reduced: QP, y: Vector) -> Vector:
        """Likewise for a certificate of infeasibility."""
        return scatter(y, self.rows, qp.A.rows)

    def _rest(self, qp: QP) -> QP:
        """What is left of a problem that has the shape of the one planned for."""
        rows, columns = self.rows, self.columns
        soft = None if qp.soft is None else qp.soft.take(rows)
        return QP(
            self.P, qp.q[columns], self.A, qp.low[rows], qp.high[rows], qp.lower[columns], qp.upper[columns], soft
        )

    def _padded(self, qp: QP, x: Vector, y: Vector) -> Point:
        """With zeros for what was removed."""
        return scatter(x, self.columns, qp.A.cols), scatter(y, self.rows, qp.A.rows)


def one_for_each_row(rows: Indices, size: int) -> Indices:
    """Positions in `rows` that leave no row twice. Of several, the last is kept."""
    owner = np.full(size, -1)
    owner[rows] = np.arange(rows.size)
    return owner[owner >= 0]


def sides(qp: QP) -> Vector:
    """1 for a row that has only a high limit, -1 for one that has only a low limit, and else 0."""
    return np.isinf(qp.low).astype(float) - np.isinf(qp.high)


def _others(removed: Indices, size: int) -> Indices:
    is_kept = np.ones(size, bool)
    is_kept[removed] = False
    return is_kept.nonzero()[0]
