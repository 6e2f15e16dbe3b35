"""Algorithm 4 of Ding, Feng and Li, on the dual function phi of one projection.

With s = c + D A'y and x = clip(s), the gradient of phi is Ax - b and its generalised Hessian is
W = A_F D_F A_F', where F holds the columns with lower <= s <= upper. Each step

1. corrects y to an extreme point of the multipliers that give the same x, where W is nonsingular;
2. solves W d = -gradient;
3. moves along d by a step that meets the Wolfe conditions.

Algorithms 1 and 2 and the classical regularised method are settings of the same loop.
"""

import math
from functools import cached_property

import numpy as np

from ssnproj._kernels import Corrected, Dual, Farkas, PivotRule, TimeUp, find_certificate
from ssnproj.algorithms.semismooth.correction import correct, pivot_rule
from ssnproj.algorithms.semismooth.direction import Directions
from ssnproj.algorithms.semismooth.progress import Progress
from ssnproj.base.arrays import Indices, Vector
from ssnproj.linalg.normal_equations import NormalEquations
from ssnproj.monitor.log import Iterate
from ssnproj.monitor.monitor import Monitor
from ssnproj.problem.form import Hessian, Problem
from ssnproj.termination.candidate import Stop

# The constants of the Wolfe conditions. They are strict, because the minimiser on the ray is cheap to find.
GAMMA_1, GAMMA_2 = 0.4, 0.1


class Newton:
    certificate: Farkas
    """Set by a run that ends in Stop.INFEASIBLE."""

    def __init__(
        self,
        system: NormalEquations,
        simplices: Indices | None,
        monitor: Monitor,
        warm: bool = False,
        iterate: Iterate | None = None,
        sweeps: int = 0,
    ) -> None:
        """`iterate` is for the log. `sweeps` of coordinate descent follow each step that is cut short."""
        self._iterate_for_log, self._sweeps = iterate, sweeps
        self.system, self.simplices, self.monitor, self.expects_regular = system, simplices, monitor, warm

    @cached_property
    def directions(self) -> Directions:
        return Directions(self.system, self.monitor)

    @cached_property
    def rule(self) -> PivotRule:
        return pivot_rule(self.system, self.monitor.settings)

    def run(self, dual: Dual, progress: Progress) -> Stop:
        """Iterates on `dual` in place."""
        try:
            return self._iterate(dual, progress)
        except TimeUp:
            return Stop.LIMIT

    def _iterate(self, dual: Dual, progress: Progress) -> Stop:
        self._project_onto_simplices(dual)
        while (stop := progress.stop(dual)) is None:
            if self.monitor.limit():
                return Stop.CONVERGED if progress.acceptable(dual) else Stop.LIMIT

            corrected = self._correct(dual)
            if corrected is not None and self._proves_infeasible(dual, corrected.ray):
                return Stop.INFEASIBLE

            d, regularized = self.directions.find(dual, corrected, progress.aim)

            alpha = self._step_size(dual, d, progress)
            if alpha == math.inf:
                if self._proves_infeasible(dual, d):
                    return Stop.INFEASIBLE
                alpha = 1.0

            dual.move(alpha)
            if self._sweeps and alpha < 1:
                dual.sweep(self._sweeps, self.monitor.clock)
            self._project_onto_simplices(dual)
            self.monitor.record(
                dual.residual, alpha, corrected.pivots if corrected else 0, regularized, self._iterate_for_log
            )
        return stop

    def _correct(self, dual: Dual) -> Corrected | None:
        """None where there is no correction."""
        if self.monitor.settings.correction == "none":
            return None
        corrected = correct(dual, self.system, self.rule, self.monitor.clock, self.expects_regular)
        self.expects_regular = self.expects_regular and not corrected.pivots and not corrected.redundant
        return corrected

    def _step_size(self, dual: Dual, d: Vector, progress: Progress) -> float:
        """The unit step if it meets the Wolfe conditions, and else the minimiser on the ray, which gains more."""
        slope = dual.aim(d)
        if not slope < 0:
            return 0.0
        if self.monitor.settings.line_search == "none":
            return 1.0
        change, new_slope = dual.probe(1.0)
        # Within the tolerance, a slope that stays steep is rounding error, and no reason to go further.
        if change <= GAMMA_1 * slope and (new_slope >= GAMMA_2 * slope or progress.acceptable(dual)):
            return 1.0
        return dual.exact_step()

    def _project_onto_simplices(self, dual: Dual) -> None:
        if self.simplices is not None:
            dual.minimise_over(self.simplices)

    def _proves_infeasible(self, dual: Dual, ray: Vector | None) -> bool:
        if ray is None:
            return False
        zeros = np.zeros(self.system.A.cols)
        region = Problem(Hessian(zeros), zeros, self.system.A, dual.b, dual.b, dual.lower, dual.upper)
        found = find_certificate(region, ray)
        if found is not None:
            self.certificate = found
        return found is not None
