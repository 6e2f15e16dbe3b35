"""The derivative of the solution, from the Newton matrix at the corrected multipliers."""

import math

import numpy as np

from ssnproj._kernels import Clock
from ssnproj.algorithms.semismooth.active_set import solve_on_active_set
from ssnproj.algorithms.semismooth.correction import correct, pivot_rule
from ssnproj.algorithms.semismooth.form import EqualityForm
from ssnproj.base.arrays import Indices, Vector
from ssnproj.linalg.normal_equations import NormalEquations
from ssnproj.settings import Settings

KAPPA_MIN = 1e6  # The rounds on linear columns contract by about 1 / kappa.
ROUNDS = 50


class Linearisation:
    def __init__(
        self, problem: EqualityForm, system: NormalEquations, s: Vector, d: Vector, columns: Indices | None = None
    ) -> None:
        """s and d are as in the last Newton step. If `problem` is a working set, `columns` are its columns."""
        self.problem, self.system, self.columns = problem, system, columns
        self._s, self._d = s, d
        self._theta: Vector | None = None

    def solve(self, minus_dq: Vector, db: Vector) -> tuple[Vector, Vector]:
        """The changes of x and y when q falls by `minus_dq` and b grows by db."""
        system = self.system
        clock = Clock(math.inf)
        with system.lock:
            if self._theta is None:
                self._theta = self._correct(clock)
            system.factor(self._theta, clock)  # Does nothing if the last step left these factors behind.
            return solve_on_active_set(system, self._theta, self.problem.h == 0, minus_dq, db, ROUNDS)

    def _correct(self, clock: Clock) -> Vector:
        problem, system = self.problem, self.system
        d = np.where(problem.h > 0, self._d, np.maximum(self._d, KAPPA_MIN * system.d))
        dual = problem.dual()
        dual.place(self._s, d, np.zeros(problem.A.rows))
        dual.b[:] += dual.gradient  # Or the remaining residual could be taken for a certificate.
        dual.refresh()
        correct(dual, system, pivot_rule(system, Settings(accelerate=False)), clock)
        return np.array(dual.theta)
