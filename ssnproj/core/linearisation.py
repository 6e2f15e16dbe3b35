"""The derivative of the solution, from the Newton matrix at the corrected multipliers."""

import math

import numpy as np

from .._kernels import Clock, Dual
from ..arrays import Indices, Vector
from ..settings import Settings
from .correction import correct, pivot_rule
from .problem import Problem
from .system import System
from .tolerances import ROUNDING

KAPPA_MIN = 1e6  # Flat columns are handled by proximal rounds, which contract by about 1 / kappa.
SHIFT = 1e-10  # For a bordered matrix, which has no correction. The same rounds remove its effect.
ROUNDS = 50


class Linearisation:
    """Solves the optimality conditions, linearised with the columns outside F held at their bounds."""

    def __init__(self, problem: Problem, system: System, base: Vector, dual: Dual) -> None:
        self.problem, self.system, self._base = problem, system, base
        self._s, self._d = dual.s, dual.d
        self._theta: Vector | None = None
        self.columns: Indices | None = None
        """If `problem` is a working set, its columns."""

    def solve(self, force: Vector, db: Vector) -> tuple[Vector, Vector]:
        """The changes of x and y when q falls by `force` and b grows by db."""
        A, system, clock = self.problem.A, self.system, Clock(math.inf)
        flat = self.problem.h == 0
        with system.lock:
            theta = self._corrected_theta(clock)
            shift = SHIFT * A.times(self._base, 2) if system.border.size else system.no_shift
            system.factor(theta, shift, clock)  # Does nothing if the solve left these factors behind.
            dx, dy = theta * force, np.zeros(A.rows)
            previous, size = np.zeros(A.cols), 0.0
            for _ in range(ROUNDS):
                step = system.solve(db - A.times(dx))
                dx += theta * A.transpose_times(step)
                dy += step
                size = max(size, np.abs(dx).max(initial=0))
                if np.abs(dx - previous).max(initial=0) <= ROUNDING * size:
                    break
                previous = dx.copy()
                if flat.any():
                    dx += flat * theta * (force + A.transpose_times(dy))
            else:
                dx = previous
        return dx, dy

    def _corrected_theta(self, clock: Clock) -> Vector:
        if self._theta is None:
            d = np.where(self.problem.h > 0, self._d, np.maximum(self._d, KAPPA_MIN * self._base))
            dual = self.problem.dual()
            dual.place(self._s, d, np.zeros(self.problem.A.rows))
            dual.b[:] += dual.gradient  # What is left of the gradient must not pass for a ray.
            dual.refresh()
            if not self.system.border.size:
                correct(dual, self.system, pivot_rule(self.system, Settings(accelerate=False)), clock)
            self._theta = np.array(dual.theta)
        return self._theta
