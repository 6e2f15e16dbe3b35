"""Whether a set is empty, from the x that violates its rows least in the sum of squares.

That problem always has a solution. Its multipliers are the violations, and unless they vanish they are a certificate.
"""

import dataclasses
from typing import NamedTuple

import numpy as np

from ...arrays import Vector
from ...tolerances import ROUNDING, Tolerance
from ..kkt import barrier
from ..kkt.system import KktSystem
from ..monitor import Monitor
from ..outcome import Stop
from ..qp import QP, Hessian, Softness
from . import farkas

MET = Tolerance.of(0, 1e-12)


class Conflict(NamedTuple):
    ray: Vector
    shifted: QP | None
    """If rounding can explain the conflict, the problem with the nearest limits that have a point."""


def diagnose(qp: QP, monitor: Monitor) -> Conflict | None:
    """None if the set has a point, or if that could not be decided."""
    A, binds = qp.A, qp.is_hard() if qp.soft is None else qp.soft.compliance == 0
    soft, zeros = qp.softness(), np.zeros(A.cols)
    low = np.where(binds & np.isinf(soft.below), qp.low, -np.inf)
    high = np.where(binds & np.isinf(soft.above), qp.high, np.inf)
    region = QP(Hessian(zeros), zeros, A, low, high, qp.lower, qp.upper)
    # Rows count as if they had unit norm.
    compliance = np.where(A.row_norms() > 0, A.row_norms() ** 2, 1)
    elastic = dataclasses.replace(region, soft=Softness.none(A.rows)._replace(compliance=compliance))

    with monitor.aside("feasibility"):
        for outcome in barrier.outcomes(elastic, KktSystem(elastic, monitor.clock), monitor):
            if region.residuals(outcome.x, np.zeros(A.rows)).primal(MET) <= 1:
                return None
            if (certificate := farkas.find(region, outcome.y)) is None or certificate.violation <= ROUNDING:
                continue
            if farkas.is_more_than_rounding(region, certificate.y):
                return Conflict(certificate.y, None)
            if outcome.stop is not Stop.STALLED:
                return Conflict(certificate.y, _shifted(qp, region, outcome.x))
    return None


def _shifted(qp: QP, region: QP, x: Vector) -> QP:
    values = qp.A.times(x)
    shift = values - np.clip(values, region.low, region.high)
    return dataclasses.replace(qp, low=qp.low + shift, high=qp.high + shift)
