"""Runs a plan: its route, then the barrier, and a diagnosis if there seems to be no solution.

Each of these offers points. The caller judges them on the user's data, and asks for no more once it is content.
"""

import dataclasses
from collections.abc import Iterator

from ssnproj.algorithms import diagnosis as elastic
from ssnproj.algorithms.active_set import primal_dual as faces
from ssnproj.algorithms.active_set.dual import DenseRoute
from ssnproj.algorithms.interior_point import method as barrier
from ssnproj.algorithms.select import Route, choose
from ssnproj.algorithms.semismooth.method import DualRoute
from ssnproj.base.arrays import Indices, Vector
from ssnproj.linalg.kkt import KktSystem
from ssnproj.monitor.monitor import Monitor
from ssnproj.problem.form import Problem
from ssnproj.termination.candidate import Outcome, Point, Stop

DUAL_ROUTES = Route.DUAL, Route.DUAL_CG, Route.CONTINUATION


class Strategy:
    """Takes one problem after another, and keeps the analyses that still hold."""

    def __init__(self) -> None:
        self._system: KktSystem | None = None
        self._dense: DenseRoute | None = None
        self._dual: DualRoute | None = None

    def outcomes(
        self, qp: Problem, start: Point | None, monitor: Monitor, may_pivot: bool, simplex_rows: Indices | None
    ) -> Iterator[Outcome]:
        settings = monitor.settings
        if self._system is None:
            self._system = KktSystem(qp, monitor.clock)
        system = self._system
        system.reset(qp, monitor.clock)
        plan = choose(qp, settings, system, may_pivot)
        monitor.announce_plan(plan)
        if plan.route in (Route.FACES, Route.BARRIER):
            monitor.share_factorisations(system.flops)

        if plan.route is Route.ACTIVE_SET:
            self._dense = self._dense or DenseRoute()
            yield from self._dense.outcomes(qp, start, monitor)
        elif plan.route in DUAL_ROUTES:
            if self._dual is None or not self._dual.fits(qp, settings, plan.route):
                self._dual = DualRoute(qp, settings, plan.route, simplex_rows)
            for outcome in self._dual.outcomes(qp, start, monitor):
                yield outcome
                if outcome.stop is Stop.CONVERGED and settings.accelerate:  # Small rows are not exact enough.
                    yield from faces.finish(qp, system, (outcome.x, outcome.y), monitor)
        elif start is not None or plan.route is Route.FACES:
            yield from faces.outcomes(qp, system, start, monitor)

        if plan.route is Route.DUAL and not settings.accelerate:  # The paper's iteration has no fall-back.
            fall_back = iter([Outcome(Stop.SUSPECT, *qp.origin())])
        else:
            monitor.share_factorisations(system.flops)
            fall_back = barrier.outcomes(qp, system, start, monitor)
        is_diagnosed = False
        for outcome in fall_back:
            if outcome.stop is Stop.SUSPECT and not is_diagnosed:
                is_diagnosed = True
                yield from _diagnose(qp, system, outcome.x, monitor)
            yield outcome


def _diagnose(qp: Problem, system: KktSystem, x: Vector, monitor: Monitor) -> Iterator[Outcome]:
    """Offers nothing if the set has a point. If it nearly has, solves for the nearest limits at which it does."""
    found = elastic.diagnose(qp, x, monitor)
    if found is None:
        return
    if found.shifted is None:
        yield Outcome(Stop.RAY, *qp.origin(), found.ray)
        return
    for outcome in barrier.outcomes(found.shifted, system, None, monitor):
        if outcome.stop is not Stop.RAY:
            yield dataclasses.replace(outcome, ray=found.ray)
