"""The Newton direction: by conjugate gradients or Cholesky, and regularised where W stayed singular."""

import math

import numpy as np

from ssnproj._kernels import Corrected, Dual, SparseGram
from ssnproj.base.arrays import Vector
from ssnproj.base.tolerances import ROUNDING, Tolerance
from ssnproj.linalg.normal_equations import NormalEquations, Structure
from ssnproj.monitor.monitor import Monitor

ZETA = 0.02  # The paper's inexactness rule, with exponent 1: a relative residual of min(ZETA, |gradient|).
FALLBACK = 1e-10  # Small enough to leave a Newton step on the range of W, and large enough to factor.
FIRST_CG_STEPS = 200  # About the cost of ordering and factoring a graph with little fill.
CG_STEPS_PER_DIGIT = 20  # A graph that needs more has small separators, and so little fill.


class Directions:
    def __init__(self, system: NormalEquations, monitor: Monitor) -> None:
        self.system, self.monitor = system, monitor
        choice = monitor.settings.linear_solver
        self._cg_steps = 0
        if choice == "cg":
            self._cg_steps = 100 + 10 * system.A.rows
        elif choice == "auto" and system.structure is Structure.COMPONENTS:
            self._cg_steps = FIRST_CG_STEPS
        # Where one analysis would serve all steps, slow convergence is reason enough to make it.
        self._is_impatient = choice == "auto" and system.structure is Structure.COMPONENTS and not system.sparse_theta

    def find(self, dual: Dual, corrected: Corrected | None, aim: Tolerance) -> tuple[Vector, bool]:
        """The direction, and whether it is regularised."""
        system = self.system
        clock = self.monitor.clock
        theta, rhs, unit = dual.theta, -dual.gradient, dual.scale
        # The nullity that W may have, if it is to go without regularisation.
        redundant = corrected.redundant if corrected is not None and corrected.complete else None
        shift = self._shift(dual) if redundant is None else system.no_shift

        while self._cg_steps:
            if system.eliminate(theta, shift) > (math.inf if redundant is None else redundant):
                redundant = None
                shift = self._shift(dual)
                continue
            # Accuracy far beyond the target tolerance is wasted.
            tolerance = min(ZETA, max(dual.relative_residual, 0.01 / max(dual.error(*aim), 1)))
            digits = -math.log10(max(tolerance, ROUNDING))
            most = min(self._cg_steps, int(CG_STEPS_PER_DIGIT * digits)) if self._is_impatient else self._cg_steps
            cg = system.iterate(theta, shift, rhs, unit, tolerance, most, clock)
            if cg.converged or self.monitor.settings.linear_solver == "cg":
                return cg.solution, redundant is None
            self._cg_steps, self._is_impatient = self._affordable_cg_steps(theta, cg.iterations, most), False

        if redundant is not None:
            if system.factor(theta, clock) <= redundant:
                return system.solve(rhs), False
            shift = self._shift(dual)
        system.factor_stably(theta, shift, clock)
        return system.refine(theta, shift, rhs, unit, clock), True

    def _shift(self, dual: Dual) -> Vector:
        if self.monitor.settings.correction == "none":
            # The classical rule, on rows of unit norm.
            norms = np.sqrt(self.system.row_diagonal)
            eta = float(np.linalg.norm(dual.gradient / norms) / (1 + np.linalg.norm(dual.b / norms)))
            return max(min(1e-4, 0.1 * eta), ROUNDING) * self.system.row_diagonal
        return FALLBACK * self.system.row_diagonal

    def _affordable_cg_steps(self, theta: Vector, used: int, allowed: int) -> int:
        """After CG fell short: as many steps as a factorisation is predicted to cost, or none if that is few."""
        gram = self.system.gram(theta, self.monitor.clock)
        if not isinstance(gram, SparseGram):
            return 0
        self.monitor.share_factorisations(gram.flops)
        steps = int(gram.flops / (40 * (self.system.A.rows + (theta > 0).sum())))
        return steps if used == allowed and steps > 2 * used else 0
