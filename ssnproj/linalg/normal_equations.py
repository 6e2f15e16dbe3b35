"""The Newton system (A diag(theta) A' + diag(shift)) d = rhs, and the choice of a way to solve it."""

from enum import Enum, auto
from functools import cached_property

import numpy as np

from ssnproj._kernels import CgResult, Clock, DenseGram, GraphSolver, Matrix, SparseGram, conjugate_gradients
from ssnproj.base.arrays import BLAS, Vector
from ssnproj.base.threads import fork_safe_lock
from ssnproj.base.tolerances import ZERO_PIVOT

GUARD = 1e-14  # Added to the diagonal, relative to it, so that rounding cannot make a pivot negative.


class Structure(Enum):
    """The structure of A, which decides where the null vectors of A_F' come from."""

    COMPONENTS = auto()
    SPARSE = auto()
    DENSE = auto()


class NormalEquations:
    """Holds the analysis and the last factors of one matrix, for as long as they are of use."""

    def __init__(self, A: Matrix, d: Vector, sparse_theta: bool = False) -> None:
        """With `sparse_theta`, few columns are ever free, so each factorisation is ordered for those alone."""
        self.A, self.d = A, d
        longest = A.longest_column()
        is_dense = 2 * longest >= A.rows and A.entries > 0.1 * A.rows * A.cols
        if longest <= 2:
            self.structure = Structure.COMPONENTS
        elif is_dense or A.rows**3 <= 30 * A.entries:  # Or a dense factorisation costs a few passes over A.
            self.structure = Structure.DENSE
        else:
            self.structure = Structure.SPARSE
        self.no_shift = np.zeros(A.rows)
        self.sparse_theta = sparse_theta
        self._gram: DenseGram | SparseGram | None = None
        self._graph: GraphSolver | None = None
        self._pattern = np.zeros(0)
        self.lock = fork_safe_lock(self, "_gram", "_graph")
        """Held while the factors are in use: results share them with the projector that made them."""

    @cached_property
    def row_diagonal(self) -> Vector:
        """The diagonal of W if all columns were free: the unit for regularising it."""
        diagonal = self.A.times(self.d, 2)
        return np.where(diagonal > 0, diagonal, 1.0)

    def gram(self, theta: Vector, clock: Clock) -> DenseGram | SparseGram:
        """The analysed matrix, ready to be factored for this theta."""
        if self._gram is None or (self.sparse_theta and not np.array_equal(theta, self._pattern)):
            if self.structure is Structure.DENSE:
                self._gram = DenseGram(self.A, BLAS)
            else:
                pattern = np.array(theta) if self.sparse_theta else np.ones(self.A.cols)
                self._gram = SparseGram(self.A, pattern, BLAS, clock)
                self._pattern = pattern
        return self._gram

    def factor(self, theta: Vector, clock: Clock) -> int:
        """Factors W, unless that was done already, and returns the number of zero pivots, which solves skip."""
        return self.gram(theta, clock).factor(theta, self.no_shift, ZERO_PIVOT, 0.0, clock)

    def factor_stably(self, theta: Vector, shift: Vector, clock: Clock) -> None:
        """Factors W + diag(shift) whatever its rank, with a small error that `refine` removes."""
        self.gram(theta, clock).factor(theta, shift, GUARD / 100, GUARD, clock)

    def solve(self, rhs: Vector) -> Vector:
        """Uses the last factors."""
        assert self._gram is not None
        return self._gram.solve(rhs)

    def refine(self, theta: Vector, shift: Vector, rhs: Vector, unit: Vector, clock: Clock) -> Vector:
        """A few steps of conjugate gradients, preconditioned by the last factors."""
        return conjugate_gradients(self.A, theta, shift, rhs, unit, self._gram, 1e-6, 10, clock).solution

    def eliminate(self, theta: Vector, shift: Vector) -> int:
        """Prepares `iterate`, and returns the number of zero pivots that this met. Only a graph has any."""
        if self.structure is not Structure.COMPONENTS:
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
