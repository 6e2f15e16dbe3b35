"""The side on which the Newton system is factored, chosen by predicted cost. `cpp/kkt/kkt.hpp` states the system."""

from functools import cached_property

import numpy as np

from ..._kernels import Clock, DenseKkt, IterativeKkt, Kkt, PreciseKkt, SparseKkt
from ...base.arrays import BLAS, Indices
from ...base.qp import QP

TINY_SIDE = 60  # A full matrix of this size is factored in less time than a sparse one is ordered.
DENSE_RATE = 3  # How many times faster a flop is in a full matrix.
CHEAP = 250  # Flops for each entry, below which a full matrix costs no more than the rest of a step.
COSTLY = 1500  # Flops for each entry, which would pay for some hundred steps of conjugate gradients.
FILLED = 3000  # Flops for each entry of the system, from which MINRES is tried first.
SPARSE = 50  # The most terms that A D A' may have for each entry of A.
MOST_PRECISE_FLOPS = 1e8  # Twice the precision takes two bytes for each flop, and about a second for these.


class KktSystem:
    """Analyses on first use."""

    def __init__(self, qp: QP, clock: Clock) -> None:
        self._qp, self._clock = qp, clock
        self._precise: PreciseKkt | None = None
        self._may_iterate = True
        self.is_precise = False
        self.is_stiff = False
        """Whether faces have curvature so small that they need next to no regularisation."""

    def reset(self, clock: Clock) -> None:
        """For another solve."""
        self._clock = clock
        self._may_iterate = True
        self.is_precise = self.is_stiff = False

    @property
    def kkt(self) -> Kkt:
        if self.is_precise and self._precise:
            return self._precise
        return self._iterative if self._may_iterate and self._iterative else self._usual

    @property
    def flops(self) -> float:
        return self._usual.flops

    def sharpen(self) -> bool:
        """Goes over from MINRES to factors, or from those to twice the precision, unless that would cost too much."""
        if self.kkt is self._iterative:
            self._may_iterate = False
            return True
        if self.is_precise or self.flops > MOST_PRECISE_FLOPS:
            return False
        self._precise = self._precise or PreciseKkt(self._qp.program, self._clock)
        self.is_precise = self._precise.flops <= MOST_PRECISE_FLOPS
        return self.is_precise

    def is_costly(self) -> bool:
        """Whether conjugate gradients should be tried before any factors."""
        A = self._qp.A
        ends = A.start[1:][np.diff(A.start) > 0] - 1
        band = float((A.index[ends] - A.index[np.append(0, ends[:-1] + 1)]).max()) if ends.size else 0.0
        return A.rows * band**2 > COSTLY * A.entries and self.flops > COSTLY * A.entries  # The first is a quick bound.

    def has_sparse_rows_side(self) -> bool:
        """Whether the paper's matrix A D A' has not many more entries than A."""
        A = self._qp.A
        return A.rows <= 4 * TINY_SIDE or np.square(np.diff(A.start), dtype=float).sum() <= SPARSE * A.entries

    @cached_property
    def _iterative(self) -> IterativeKkt | None:
        qp = self._qp
        entries = 2 * qp.A.entries + qp.A.rows + qp.A.cols + (0 if qp.P.matrix is None else qp.P.matrix.entries)
        return IterativeKkt(qp.program, self._usual) if self.flops > FILLED * entries else None

    @cached_property
    def _usual(self) -> Kkt:
        qp = self._qp
        A = self._qp.A
        counts = A.row_counts()
        flops, is_full = _side(A.cols, counts, 0 if qp.P.matrix is None else qp.P.matrix.entries)
        on_variables, rows = True, int(np.count_nonzero(counts != 1))  # A row of one entry is no more than a bound.
        if qp.P.matrix is None and (other := _side(rows, np.diff(A.start), 0))[0] < flops:
            flops, is_full = other
            on_variables = False
        if not is_full and flops > CHEAP * (A.entries + A.rows + A.cols):
            sparse = SparseKkt(qp.program, BLAS, self._clock)
            if DENSE_RATE * sparse.flops < flops:
                return sparse
        return DenseKkt(qp.program, on_variables, BLAS)


def _side(size: int, counts: Indices, entries: int) -> tuple[float, bool]:
    """The flops on a side of this size, and whether it is plainly full. `counts` are those of the other side."""
    products = float(np.square(counts, dtype=float).sum())
    is_full = size <= TINY_SIDE or 3 * entries >= size**2 or (products >= size**3 / 30 and 2 * counts.max() >= size)
    return size**3 / 3 + products, is_full
