"""Runs a plan: its route, then the barrier, and a diagnosis if there seems to be no solution.

Each of these offers points. The caller judges them on the user's data, and asks for no more once it is content.
"""

import dataclasses
from collections.abc import Iterator

import numpy as np

from ..base.arrays import Indices, Vector
from ..base.monitor import Monitor
from ..base.qp import QP
from .dense import DenseRoute
from .diagnosis import elastic
from .dual.route import DualRoute
from .kkt import barrier, faces
from .kkt.system import KktSystem
from .outcome import Outcome, Point, Stop
from .plan import Route, choose


class Strategy:
    """Holds the plan and the analyses, for any problem with the same matrices and the same equalities."""

    def __init__(self, qp: QP, monitor: Monitor, *, may_pivot: bool, simplex_rows: Indices | None) -> None:
        self.settings = settings = monitor.settings
        self._is_equality = qp.low == qp.high
        self.system = KktSystem(qp, monitor.clock)
        self.plan = choose(qp, settings, self.system, may_pivot)
        self._route: DenseRoute | DualRoute | None = None
        if self.plan.route is Route.ACTIVE_SET:
            self._route = DenseRoute(qp)
        elif self.plan.route in (Route.DUAL, Route.DUAL_CG, Route.CONTINUATION):
            self._route = DualRoute(qp, settings, self.plan.route, simplex_rows)

    def fits(self, qp: QP) -> bool:
        return np.array_equal(self._is_equality, qp.low == qp.high)

    def outcomes(self, qp: QP, start: Point | None, monitor: Monitor) -> Iterator[Outcome]:
        self.system.reset(monitor.clock)
        if self._route is not None:
            yield from self._route.outcomes(qp, start, monitor)
        elif start is not None or self.plan.route is Route.FACES:
            yield from faces.outcomes(qp, self.system, start, monitor)

        if self.plan.route is Route.DUAL and not self.settings.accelerate:  # The paper's iteration has no fall-back.
            fall_back = iter([Outcome(Stop.SUSPECT, *qp.origin())])
        else:
            fall_back = barrier.outcomes(qp, self.system, monitor)
        is_diagnosed = False
        for outcome in fall_back:
            if outcome.stop is Stop.SUSPECT and not is_diagnosed:
                is_diagnosed = True
                yield from self._diagnose(qp, outcome.x, monitor)
            yield outcome

    def _diagnose(self, qp: QP, near: Vector, monitor: Monitor) -> Iterator[Outcome]:
        """Offers nothing if the set has a point. If it nearly has, solves for the nearest limits at which it does."""
        found = elastic.diagnose(qp, near, monitor)
        if found is None:
            return
        if found.shifted is None:
            yield Outcome(Stop.RAY, *qp.origin(), found.ray)
            return
        for outcome in barrier.outcomes(found.shifted, self.system, monitor):
            if outcome.stop is not Stop.RAY:
                yield dataclasses.replace(outcome, ray=found.ray)
