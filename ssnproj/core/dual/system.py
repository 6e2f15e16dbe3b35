"""The Newton system (A diag(theta) A' + diag(shift)) d = rhs, and the choice of a way to solve it."""

import threading
from enum import Enum, auto
from functools import cached_property

import numpy as np

from ..._kernels import Blas, CgResult, Clock, DenseGram, GraphSolver, Matrix, SparseGram, conjugate_gradients
from ...arrays import Indices, Vector
from ...tolerances import ZERO_PIVOT

GUARD = 1e-14  # Added to the diagonal, relative to it, so that rounding cannot make a pivot negative.
BORDER_GUARD = 1e-11  # With a border, a row's own pivot may be this guard alone, and is then divided by.
BORDER_GAIN = 5  # A border costs accuracy and the correction, so it has to save this factor in work.

_BLAS = Blas()
_NO_BORDER = np.zeros(0, np.int64)


class Route(Enum):
    """The structure of A, which decides where the null vectors of A_F' come from."""

    COMPONENTS = auto()
    SPARSE = auto()
    DENSE = auto()


class System:
    """Holds the analysis and the last factors of one matrix, for as long as they are of use."""

    def __init__(self, A: Matrix, d: Vector, split_long_columns: bool, sparse_theta: bool = False) -> None:
        """With `sparse_theta`, few columns are ever free, so each factorisation is ordered for those alone."""
        self.A, self.d = A, d
        self.longest_column = longest = A.longest_column()
        self.border = _long_columns(A) if split_long_columns and longest > 60 else _NO_BORDER
        if longest <= 2:
            self.route = Route.COMPONENTS
        elif not self.border.size and (A.rows <= 16 or (2 * longest >= A.rows and _is_dense(A))):
            self.route = Route.DENSE
        else:
            self.route = Route.SPARSE
        self.no_shift = np.zeros(A.rows)
        self._sparse_theta = sparse_theta
        self._gram: DenseGram | SparseGram | None = None
        self._graph: GraphSolver | None = None
        self._pattern = np.zeros(0)
        self.lock = threading.RLock()
        """Held while the factors are in use: results share them with the projector that made them."""

    @cached_property
    def row_diagonal(self) -> Vector:
        """The diagonal of W if all columns were free: the unit for regularising it."""
        diagonal = self.A.times(self.d, 2)
        return np.where(diagonal > 0, diagonal, 1.0)

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "lock"} | {"_gram": None, "_graph": None}

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state, lock=threading.RLock())

    def choose_border(self, clock: Clock) -> None:
        """If W fills, tries a border of all columns but the slacks. The ordering then finds the smaller side."""
        if self.route is not Route.SPARSE or self._gram is not None:
            return
        A, everywhere = self.A, np.ones(self.A.cols)
        gram = SparseGram(A, everywhere, self.border, _BLAS, clock)
        if gram.flops > 1e3 * A.entries:
            border = np.flatnonzero(np.diff(A.start) > 1)
            bordered = SparseGram(A, everywhere, border, _BLAS, clock)
            if BORDER_GAIN * bordered.flops < gram.flops:
                gram, self.border = bordered, border
        self._gram = gram

    def gram(self, theta: Vector, clock: Clock) -> DenseGram | SparseGram:
        """The analysed matrix, ready to be factored for this theta."""
        if self._gram is None or (self._sparse_theta and not np.array_equal(theta, self._pattern)):
            if self.route is Route.DENSE:
                self._gram = DenseGram(self.A, _BLAS)
            else:
                pattern = np.array(theta) if self._sparse_theta else np.ones(self.A.cols)
                self._gram = SparseGram(self.A, pattern, self.border, _BLAS, clock)
                self._pattern = pattern
        return self._gram

    def factor(self, theta: Vector, clock: Clock) -> int:
        """Factors W, unless that was done already, and returns the number of zero pivots, which solves skip.

        With a border the pivots say nothing of the rank, and the factors are those of `factor_stably`.
        """
        if self.border.size:
            self.factor_stably(theta, self.no_shift, clock)
            return 0
        return self.gram(theta, clock).factor(theta, self.no_shift, ZERO_PIVOT, 0.0, clock)

    def factor_stably(self, theta: Vector, shift: Vector, clock: Clock) -> None:
        """Factors W + diag(shift) whatever its rank, at the price of a small error that `refine` removes."""
        gram = self.gram(theta, clock)
        if self.border.size:
            gram.factor(theta, shift + BORDER_GUARD * self.A.times(theta, 2), 0.0, 0.0, clock)
        else:
            gram.factor(theta, shift, GUARD / 100, GUARD, clock)

    def solve(self, rhs: Vector) -> Vector:
        """Uses the last factors."""
        assert self._gram is not None
        return self._gram.solve(rhs)

    def refine(self, theta: Vector, shift: Vector, rhs: Vector, unit: Vector, clock: Clock) -> Vector:
        """A few steps of conjugate gradients, preconditioned by the last factors."""
        return conjugate_gradients(self.A, theta, shift, rhs, unit, self._gram, 1e-6, 10, clock).solution

    def eliminate(self, theta: Vector, shift: Vector) -> int:
        """Prepares `iterate`, and returns the number of zero pivots that this met. Only a graph has any."""
        if self.route is not Route.COMPONENTS:
            return 0
        self._graph = self._graph or GraphSolver(self.A)
        return self._graph.prepare(theta, shift, ZERO_PIVOT)

    def forget_graph(self) -> None:
        self._graph = None

    def is_regular_tree(self, theta: Vector) -> bool:
        """Whether elimination alone shows that W is nonsingular."""
        return self.eliminate(theta, self.no_shift) == 0 and self._graph is not None and not self._graph.has_core()

    def iterate(
        self, theta: Vector, shift: Vector, rhs: Vector, unit: Vector, tolerance: float, steps: int, clock: Clock
    ) -> CgResult:
        """Conjugate gradients without a factorisation."""
        if self._graph is not None:
            return self._graph.solve(rhs, unit, tolerance, steps, clock)
        return conjugate_gradients(self.A, theta, shift, rhs, unit, None, tolerance, steps, clock)


def _is_dense(A: Matrix) -> bool:
    return A.entries > 0.1 * A.rows * A.cols


def _long_columns(A: Matrix) -> Indices:
    """The columns to keep out of W, by a rough count of the work with the p longest in a border."""
    counts = np.diff(A.start)
    candidates = np.flatnonzero(counts > 30)
    candidates = candidates[np.argsort(-counts[candidates], kind="stable")]
    k = np.append(counts[candidates], 30).astype(float)
    p = np.arange(k.size)
    assembly = 1 if _is_dense(A) else 10  # The cost of an entry of W, by BLAS or by indexing.
    clique = k**3 / 3 + assembly * np.cumsum(k[::-1] ** 2)[::-1]
    work = clique + p**3 / 3 + (10 + p) * (np.cumsum(k) - k)
    best = int(np.argmin(work))
    return candidates[:best].astype(np.int64) if BORDER_GAIN * work[best] < work[0] else _NO_BORDER
