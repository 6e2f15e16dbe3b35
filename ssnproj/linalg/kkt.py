"""The side on which the Newton system is factored, chosen by predicted cost. `cpp/kkt/kkt.hpp` states the system."""

import numpy as np

from ssnproj._kernels import Clock, DenseKkt, IterativeKkt, Kkt, Lengths, PreciseKkt, SparseKkt
from ssnproj.base.arrays import BLAS
from ssnproj.problem.form import Problem

TINY_SIDE = 60  # A full matrix of this size is factored in less time than a sparse one is ordered.
DENSE_RATE = 3  # How many times faster a flop is in a full matrix.
CHEAP = 250  # Flops for each entry, below which a full matrix costs no more than the rest of a step.
COSTLY = 1500  # Flops for each entry, which would pay for some hundred steps of conjugate gradients.
FILLED = 3000  # Flops for each entry of the system, from which MINRES is tried first.
SPARSE = 50  # The most terms that A D A' may have for each entry of A.
MOST_PRECISE_FLOPS = 1e8  # Twice the precision takes two bytes for each flop, and about a second for these.


class KktSystem:
    """Analyses on first use."""

    def __init__(self, qp: Problem, clock: Clock) -> None:
        self._qp, self._clock = qp, clock
        self._usual: Kkt | None = None
        self._outgrown: SparseKkt | None = None
        self._precise: PreciseKkt | None = None
        self._kkt: Kkt | None = None
        self.is_precise = False
        self.is_stiff = False
        """Whether faces have curvature so small that they need next to no regularisation."""

    def reset(self, qp: Problem, clock: Clock) -> None:
        """For another solve. The analyses stay if they hold for its matrices, and the factors if those are the same."""
        self._qp, self._clock = qp, clock
        if self._usual is not None and not self._usual.adopt(qp.program):
            self._outgrown = self._usual if isinstance(self._usual, SparseKkt) else None
            self._usual = None
        if self._precise is not None and not self._precise.adopt(qp.program):
            self._precise = None
        self.relax()

    def relax(self) -> None:
        """Undoes `sharpen`."""
        self._kkt = None
        self.is_precise = self.is_stiff = False

    @property
    def kkt(self) -> Kkt:
        if self._kkt is None:
            outline, factors = self._qp.outline, self._factors
            entries = 2 * outline.entries + outline.rows + outline.variables + outline.curvature_entries
            self._kkt = IterativeKkt(self._qp.program, factors) if factors.flops > FILLED * entries else factors
        return self._kkt

    @property
    def flops(self) -> float:
        """Of a factorisation."""
        return self._factors.flops

    def sharpen(self) -> bool:
        """Goes over from MINRES to factors, or from those to twice the precision, unless that would cost too much."""
        if isinstance(self.kkt, IterativeKkt):
            self._kkt = self._factors
            return True
        if self.is_precise or self.flops > MOST_PRECISE_FLOPS:
            return False
        self._precise = self._precise or PreciseKkt(self._qp.program, self._clock)
        self.is_precise = self._precise.flops <= MOST_PRECISE_FLOPS
        if self.is_precise:
            self._kkt = self._precise
        return self.is_precise

    def is_costly(self) -> bool:
        """Whether conjugate gradients should be tried before any factors."""
        A = self._qp.A
        most = COSTLY * A.entries
        if A.rows**3 <= most:
            return False
        ends = A.start[1:][np.diff(A.start) > 0] - 1
        band = float((A.index[ends] - A.index[np.append(0, ends[:-1] + 1)]).max()) if ends.size else 0.0
        return A.rows * band**2 > most and self.flops > most  # The first is a quick bound.

    def has_sparse_rows_side(self) -> bool:
        """Whether the paper's matrix A D A' has not many more entries than A."""
        A = self._qp.A
        return A.rows <= 4 * TINY_SIDE or Lengths.of_columns(A).squares <= SPARSE * A.entries

    @property
    def _factors(self) -> Kkt:
        if self._usual is None:
            self._usual, self._outgrown = _cheapest(self._qp, self._clock, self._outgrown), None
        return self._usual


def _cheapest(qp: Problem, clock: Clock, earlier: SparseKkt | None) -> Kkt:
    A, rows = qp.A, Lengths.of_rows(qp.A)
    flops, is_full = _side(A.cols, rows, qp.outline.curvature_entries)
    on_variables = True
    # A row of one entry is no more than a bound.
    if qp.P.matrix is None and (other := _side(A.rows - rows.single, Lengths.of_columns(A), 0))[0] < flops:
        flops, is_full = other
        on_variables = False
    if not is_full and flops > CHEAP * (A.entries + A.rows + A.cols):
        sparse = SparseKkt(qp.program, BLAS, clock, earlier)
        if DENSE_RATE * sparse.flops < flops:
            return sparse
    return DenseKkt(qp.program, on_variables, BLAS)


def _side(size: int, other: Lengths, entries: int) -> tuple[float, bool]:
    """The flops on a side of this size, and whether it is plainly full."""
    is_filled = other.squares >= size**3 / 30 and 2 * other.longest >= size
    return size**3 / 3 + other.squares, size <= TINY_SIDE or 3 * entries >= size**2 or is_filled
