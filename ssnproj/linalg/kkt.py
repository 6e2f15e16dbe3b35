"""How the KKT system is factored, chosen by predicted cost. `cpp/linalg/kkt.hpp` states the system."""

import numpy as np

from ssnproj._kernels import Clock, ConeKkt, DenseKkt, IterativeKkt, Kkt, Lengths, Matrix, PreciseKkt, SparseKkt
from ssnproj.base.arrays import BLAS
from ssnproj.monitor.monitor import Monitor
from ssnproj.problem.edits import padded
from ssnproj.problem.form import Hessian, Problem, SoftRows
from ssnproj.workspace import Workspace

TINY_SIDE = 60  # A dense matrix of this size is factored in less time than a sparse one is ordered.
DENSE_RATE = 3  # How many times faster a flop is in a dense matrix.
CHEAP = 250  # Flops for each entry, below which a dense matrix costs no more than the rest of a step.
FILLED = 3000  # Flops for each entry of the system, from which MINRES is tried first.
SPARSE = 50  # The most terms that A D A' may have for each entry of A.
MOST_PRECISE_FLOPS = 1e8  # Twice the precision takes two bytes for each flop, and about a second for these.


class KktSystem:
    """Takes any problem. It keeps its analysis while the pattern fits in it, and its factors while the values hold."""

    kkt: Kkt
    """The back end in use, or with cones what stands before it."""
    _back_end: Kkt
    _cones: ConeKkt | None = None
    _given: Problem | None = None
    _problem: Problem | None = None  # The one that the back ends are made for.
    _factors: Kkt | None = None
    _precise: PreciseKkt | None = None

    def load(self, problem: Problem, clock: Clock) -> "KktSystem":
        self._clock = clock
        if (given := problem) is not self._given:
            last, self._factors, self._given = self._factors, None, None  # In case the clock interrupts.
            self._cones = ConeKkt(problem) if problem.cones else None
            if self._cones is not None:
                problem = _rotated(problem, self._cones.rotated_matrix())
            if self._precise is not None and not self._precise.adopt(problem):
                self._precise = None
            self._factors = last if last is not None and last.adopt(problem) else _cheapest(problem, clock)
            self._given, self._problem = given, problem
        self.reset_precision()
        return self

    @property
    def flops(self) -> float:
        """Of a factorisation."""
        assert self._factors is not None
        return self._factors.flops

    @property
    def is_precise(self) -> bool:
        return self._back_end is self._precise

    def reset_precision(self) -> None:
        problem, factors = self._problem, self._factors
        assert problem is not None and factors is not None
        entries = 2 * problem.entries + problem.m + problem.n + problem.hessian_entries
        self._use(IterativeKkt(problem, factors) if factors.flops > FILLED * entries and not self._cones else factors)

    def raise_precision(self) -> bool:
        """Goes over from MINRES to factors, or from those to twice the precision, unless that would cost too much."""
        assert self._problem is not None and self._factors is not None
        if isinstance(self.kkt, IterativeKkt):
            self._use(self._factors)
            return True
        if self.is_precise or self.flops > MOST_PRECISE_FLOPS:
            return False
        self._precise = self._precise or PreciseKkt(self._problem, self._clock)
        if self._precise.flops <= MOST_PRECISE_FLOPS:
            self._use(self._precise)
        return self.is_precise

    def _use(self, back_end: Kkt) -> None:
        self.kkt = self._back_end = back_end
        if self._cones is not None:
            self.kkt = self._cones
            self._cones.use(back_end)


def kkt_system(problem: Problem, workspace: Workspace, monitor: Monitor) -> KktSystem:
    system = workspace.get(KktSystem).load(problem, monitor.clock)
    monitor.share_factorisations(system.flops)
    return system


def has_sparse_normal_equations(A: Matrix) -> bool:
    """Whether the paper's matrix A D A' has not many more entries than A."""
    return A.rows <= 4 * TINY_SIDE or Lengths.of_columns(A).squares <= SPARSE * A.entries


def _rotated(problem: Problem, A: Matrix) -> Problem:
    """A problem without cones whose KKT system has the same shape. `cpp/linalg/cone_kkt.hpp` says how."""
    P, k, new = problem.P, problem.linear_rows, A.cols - problem.n
    zeros, free, rows = np.zeros(new), np.full(new, np.inf), np.full(A.rows - k, np.inf)
    P = Hessian(np.append(P.diagonal, zeros), P.matrix and padded(P.matrix, new, new))
    soft = problem.soft and SoftRows(*map(np.append, problem.soft, SoftRows.none(A.rows - problem.m)))
    limits = np.append(problem.low[:k], -rows), np.append(problem.high[:k], np.zeros(rows.size))
    bounds = np.append(problem.lower, -free), np.append(problem.upper, free)
    return Problem(P, np.append(problem.q, zeros), A, *limits, *bounds, soft)


def _cheapest(problem: Problem, clock: Clock) -> Kkt:
    A, rows = problem.A, Lengths.of_rows(problem.A)
    flops, is_dense = _side(A.cols, rows, problem.hessian_entries)
    on_variables = True
    # A singleton row is no more than a bound.
    if not problem.hessian_entries and (other := _side(A.rows - rows.singletons, Lengths.of_columns(A), 0))[0] < flops:
        flops, is_dense = other
        on_variables = False
    if not is_dense and flops > CHEAP * (A.entries + A.rows + A.cols):
        sparse = SparseKkt(problem, BLAS, clock)
        if DENSE_RATE * sparse.flops < flops:
            return sparse
    return DenseKkt(problem, on_variables, BLAS)


def _side(size: int, other: Lengths, entries: int) -> tuple[float, bool]:
    """The flops of the normal equations on a side of this size, and whether they are plainly dense."""
    to_form, to_factor = other.squares, size**3 / 3
    # Fewer long rows fill the normal equations too, but a sparse factorisation leaves them for last at a lower cost.
    is_filled = to_form >= to_factor and 2 * other.longest >= size
    return to_form + to_factor, size <= TINY_SIDE or 3 * entries >= size**2 or is_filled
