"""The required row and column sums of a plan."""

import math
from dataclasses import dataclass
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from ssnproj.base.arrays import Vector
from ssnproj.base.errors import InputError
from ssnproj.base.tolerances import SINGLE_PRECISION
from ssnproj.problem.inputs import as_vector

HALF_PRECISION = float(np.finfo(np.float16).eps)


@dataclass(frozen=True)
class Marginals:
    source: Vector
    target: Vector
    mass: float | None = None
    """In partial transport, the total to move. The marginals are then upper limits."""
    reg_m: float | None = None
    """In unbalanced transport, the weight of the quadratic penalty that replaces the marginal constraints."""
    shift: float = 0.0
    """How far a mass was moved, at most, because the totals of half-precision masses disagreed by their rounding."""

    @staticmethod
    def parse(
        shape: tuple[int, int], source: ArrayLike, target: ArrayLike, mass: float | None, reg_m: float | None
    ) -> "Marginals":
        precision = HALF_PRECISION * sum(getattr(each, "dtype", None) == np.float16 for each in (source, target))
        source, target = _as_masses("source", source, shape[0]), _as_masses("target", target, shape[1])
        supply, demand = float(source.sum()), float(target.sum())
        totals = f"source sums to {supply:.12g} and target to {demand:.12g}"
        if mass is not None and reg_m is not None:
            raise InputError("mass and reg_m exclude each other: the marginals are either limits or penalised")
        if reg_m is not None:
            return Marginals(source, target, reg_m=as_number("reg_m", reg_m, positive=True))
        if mass is not None:
            mass = as_number("mass", mass)
            if mass > (1 + SINGLE_PRECISION) * (most := min(supply, demand)):
                if mass <= (1 + precision) * most:
                    return Marginals(source, target, mass=most, shift=mass - most)
                raise InputError(f"mass is {mass:.12g}, which is more than can be moved: {totals}")
            return Marginals(source, target, mass=min(mass, supply, demand))
        if abs(supply - demand) > SINGLE_PRECISION * (supply + demand):
            if abs(supply - demand) <= precision * max(supply, demand):
                evened = target * (supply / demand)
                return Marginals(source, evened, shift=float(np.abs(evened - target).max()))
            raise InputError(f"{totals}, but the totals must be equal unless mass or reg_m is given")
        return Marginals(source, target)

    @property
    def sums(self) -> Vector:
        return np.concatenate([self.source, self.target])

    @property
    def dummies(self) -> Vector:
        """The masses of the dummy row and column, which balance partial transport by absorbing what is not moved."""
        if self.mass is None:
            return np.zeros(0)
        return np.maximum([self.target.sum() - self.mass, self.source.sum() - self.mass], 0.0)

    def balanced(self) -> tuple[Vector, Vector]:
        """Supply and demand, with any dummy nodes. Demand is rescaled so that the totals agree."""
        supply, demand = np.append(self.source, self.dummies[:1]), np.append(self.target, self.dummies[1:])
        return supply, demand * (supply.sum() / demand.sum())


def as_number(name: str, value: object, positive: bool = False) -> float:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    number = float(value) if isinstance(value, (int, float, Real)) else math.nan
    if not 0 <= number < math.inf or (positive and number == 0):
        raise InputError(
            f"{name} must be a finite number, {'above zero' if positive else 'zero or more'}, not {value!r}"
        )
    return number


def _as_masses(name: str, value: ArrayLike, size: int) -> Vector:
    masses = as_vector(name, value, size)
    if masses.min() < 0:
        raise InputError(f"{name}[{masses.argmin()}] is {masses.min()}, but a mass cannot be negative")
    with np.errstate(over="ignore"):
        if masses.sum() == math.inf:
            raise InputError(f"the total of {name} overflows")
    return masses
