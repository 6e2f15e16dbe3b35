"""The Newton direction: by Cholesky or by conjugate gradients, and regularised where W stayed singular."""

from .._kernels import Corrected, Dual, SparseGram
from ..arrays import Vector
from .monitor import Monitor
from .system import Route, System
from .tolerances import ROUNDING, Tolerance

ZETA, THETA = 0.01, 0.5  # The paper's inexactness rule: a relative residual of min(ZETA, |gradient|^THETA).
FALLBACK = 1e-10


class Directions:
    """Remembers, from step to step, what each way of solving has cost."""

    def __init__(self, row_diagonal: Vector, monitor: Monitor) -> None:
        self.row_diagonal, self.monitor = row_diagonal, monitor
        self._cg_steps = 30.0
        self._fill = 0.0

    def find(self, system: System, dual: Dual, corrected: Corrected | None, aim: Tolerance) -> tuple[Vector, bool]:
        """The direction, and whether it is regularised."""
        settings, clock = self.monitor.settings, self.monitor.clock
        theta, rhs, unit = dual.theta, -dual.gradient, dual.scale
        regular = corrected is not None and corrected.complete
        shift = system.no_shift if regular else self._shift(dual)

        if steps := self._cg_budget(system, theta):
            tolerance = max(min(ZETA, dual.error(0, 1) ** THETA), 0.01 / dual.error(*aim))
            d, used, converged = system.iterate(theta, shift, rhs, unit, tolerance, steps, clock)
            self._cg_steps = used if converged else 3 * used
            if converged or settings.linear_solver == "cg":
                return d, not regular

        if corrected is not None and regular:
            if system.factor(theta, shift, clock) <= corrected.redundant:
                return system.solve(rhs), False
            shift = self._shift(dual)
        system.factor(theta, shift, clock, zero=1e-16)
        return system.refine(theta, shift, rhs, unit, 1e-6, 3, clock), True

    def _shift(self, dual: Dual) -> Vector:
        if self.monitor.settings.correction == "none":
            return max(min(1e-4, 0.1 * dual.error(0, 1)), ROUNDING) * self.row_diagonal
        return FALLBACK * self.row_diagonal

    def _cg_budget(self, system: System, theta: Vector) -> int:
        choice = self.monitor.settings.linear_solver
        if choice != "auto":
            return 100 + 10 * system.A.rows if choice == "cg" else 0
        if system.route is not Route.COMPONENTS:
            return 0
        gram = system.gram(theta, self.monitor.clock)
        assert isinstance(gram, SparseGram)
        return 0
