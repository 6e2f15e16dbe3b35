"""Whether a set is empty, from the x that violates its rows least in the sum of squares.

That problem always has a solution. Its multipliers are the violations, and unless they vanish they are a certificate.
"""

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from ssnproj.algorithms.interior_point import method as barrier
from ssnproj.base.arrays import Vector
from ssnproj.base.tolerances import NEARLY_FEASIBLE, Tolerance
from ssnproj.linalg.kkt import KktSystem
from ssnproj.monitor.monitor import Monitor
from ssnproj.problem.form import Hessian, Problem, SoftRows
from ssnproj.termination import farkas
from ssnproj.termination.candidate import Stop

MET = Tolerance.of(0, 1e-12)
NAMED = 1e-4  # Of the largest violation, down to which a row is named.


class Conflict(NamedTuple):
    ray: Vector
    shifted: Problem | None
    """If rounding can explain the conflict, the problem with the nearest limits that have a point."""


def diagnose(qp: Problem, x: Vector, monitor: Monitor) -> Conflict | None:
    """None if the set has a point, or if that could not be decided. x is the best so far."""
    A = qp.A
    binds = qp.is_hard() if qp.soft is None else qp.soft.compliance == 0
    soft = qp.softness()
    zeros = np.zeros(A.cols)
    low = np.where(binds & np.isinf(soft.below), qp.low, -np.inf)
    high = np.where(binds & np.isinf(soft.above), qp.high, np.inf)
    region = Problem(Hessian(zeros), zeros, A, low, high, qp.lower, qp.upper)
    if region.residuals(x, np.zeros(A.rows)).primal(MET) <= 1:
        return None
    # Rows count as if they had unit norm.
    compliance = np.where(A.row_norms() > 0, A.row_norms() ** 2, 1)
    elastic = dataclasses.replace(region, soft=SoftRows.none(A.rows)._replace(compliance=compliance))

    nearest = None
    least = math.inf
    with monitor.aside("feasibility"):
        for outcome in barrier.outcomes(elastic, KktSystem(elastic, monitor.clock), None, monitor):
            residuals = region.residuals(outcome.x, np.zeros(A.rows))
            if residuals.primal(MET) <= 1:
                return None
            if (ray := farkas.proof(region, outcome.y)) is not None:
                return Conflict(ray, None)
            if (violation := residuals.shift / (2 * NEARLY_FEASIBLE)) < least:
                nearest, least = outcome, violation
            if outcome.stop is Stop.CONVERGED and least <= 1:
                break
    if nearest is None or least > 1:
        return None
    # Violations this small have too few digits to be checked as a certificate. They still name the rows.
    size = np.abs(nearest.y) * A.row_norms()
    return Conflict(np.where(size >= NAMED * size.max(), nearest.y, 0), _shifted(qp, region, nearest.x))


def _shifted(qp: Problem, region: Problem, x: Vector) -> Problem:
    values = qp.A.times(x)
    shift = values - np.clip(values, region.low, region.high)
    return dataclasses.replace(qp, low=qp.low + shift, high=qp.high + shift)
