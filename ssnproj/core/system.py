"""The Newton system (A diag(theta) A' + diag(shift)) d = rhs, and the choice of a way to solve it."""

import threading
from enum import Enum, auto

import numpy as np

from .._kernels import Blas, Clock, DenseGram, Matrix, SparseGram, conjugate_gradients
from ..arrays import Indices, Vector
from .tolerances import ZERO_PIVOT

_BLAS = Blas()
_NO_BORDER = np.zeros(0, np.int64)


class Route(Enum):
    """The structure of A, which decides where the null vectors of A_F' come from."""

    COMPONENTS = auto()
    SPARSE = auto()
    DENSE = auto()


class System:
    """Holds the analysis and the last factors of one matrix, for as long as they are of use."""

    def __init__(self, A: Matrix, split_long_columns: bool, sparse_theta: bool = False) -> None:
        """With `sparse_theta`, few columns are ever free, so each factorisation is ordered for those alone."""
        self.A = A
        longest = A.longest_column()
        self.border = _long_columns(A) if split_long_columns and longest > 60 else _NO_BORDER
        if longest <= 2:
            self.route = Route.COMPONENTS
        elif not self.border.size and (A.rows <= 16 or (2 * longest >= A.rows and A.entries > 0.1 * A.rows * A.cols)):
            self.route = Route.DENSE
        else:
            self.route = Route.SPARSE
        self.no_shift = np.zeros(A.rows)
        self._sparse_theta = sparse_theta
        self._gram: DenseGram | SparseGram | None = None
        self._pattern = np.zeros(0)
        self.lock = threading.RLock()
        """Held while the factors are in use: results share them with the projector that made them."""

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "lock"} | {"_gram": None}

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state, lock=threading.RLock())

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

    def factor(self, theta: Vector, shift: Vector, clock: Clock, zero: float = ZERO_PIVOT) -> int:
        """Factors the matrix, unless that was done already, and returns the number of zero pivots."""
        return self.gram(theta, clock).factor(theta, shift, zero, clock)

    def solve(self, rhs: Vector) -> Vector:
        """Uses the last factors."""
        assert self._gram is not None
        return self._gram.solve(rhs)

    def refine(
        self, theta: Vector, shift: Vector, rhs: Vector, unit: Vector, tolerance: float, steps: int, clock: Clock
    ) -> Vector:
        """Conjugate gradients, preconditioned by the last factors."""
        return conjugate_gradients(self.A, theta, shift, rhs, unit, self._gram, tolerance, steps, clock)[0]

    def iterate(
        self, theta: Vector, shift: Vector, rhs: Vector, unit: Vector, tolerance: float, steps: int, clock: Clock
    ) -> tuple[Vector, int, bool]:
        """Conjugate gradients, preconditioned by the diagonal: the solution, the steps, and if they sufficed."""
        return conjugate_gradients(self.A, theta, shift, rhs, unit, None, tolerance, steps, clock)


def _long_columns(A: Matrix) -> Indices:
    """The columns to keep out of W, by a rough count of the work with the p longest in a border."""
    counts = np.diff(A.start)
    candidates = np.flatnonzero(counts > 30)
    candidates = candidates[np.argsort(-counts[candidates], kind="stable")]
    k = np.append(counts[candidates], 30).astype(float)
    p = np.arange(k.size)
    clique = k**3 / 3 + 10 * np.cumsum(k[::-1] ** 2)[::-1]
    if A.entries > 0.1 * A.rows * A.cols:
        clique = k**3 / 3 + np.cumsum(k[::-1] ** 2)[::-1]
    work = clique + p**3 / 3 + (10 + p) * (np.cumsum(k) - k)
    best = int(np.argmin(work))
    return candidates[:best].astype(np.int64) if 4 * work[best] < work[0] else _NO_BORDER
