"""The contestants: how each is called, and how its answer reaches the judge.

Preparing a trial converts and scales the data as the solver likes it, before the clock starts.
"""

import importlib.metadata
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

import ssnproj

from .accuracy import Point, certificate_error, qp_error, transport_error
from .instance import QP, Instance, Transport

DEFAULT_ACCURACY = 1e-9  # ssnproj runs at its default settings down to here
DENSE_ENTRIES = 2e8  # the most matrix entries that a dense-only solver is given
PATIENCE = 10**8  # an iteration limit that leaves the stopping to the time limit


class Conditions(NamedTuple):
    """What is the same for every solver."""

    accuracy: float
    threads: int
    time_limit: float


class Verdict(NamedTuple):
    """An answer, judged."""

    claimed: bool  # the solver says that it succeeded
    error: float
    iterations: int | None = None
    note: str = ""
    history: tuple[float, ...] = ()  # eta at each step of ssnproj


class Trial(NamedTuple):
    """A public call to time, and the judge of what it returns."""

    call: Callable[[], Any]
    judge: Callable[[Any], Verdict]


class TooLarge(Exception):
    """The instance does not fit the solver."""


@dataclass(frozen=True)
class Solver:
    package: str  # its distribution
    module: str  # what to import before the clock starts
    prepare: Callable[[Instance, Conditions], Trial]
    baseline: str = "ssnproj"  # the contestant that its time is divided by

    @property
    def version(self) -> str | None:
        """The installed version, if there is one."""
        try:
            return importlib.metadata.version(self.package)
        except importlib.metadata.PackageNotFoundError:
            return "unknown" if self.package == "ssnproj" else None


# Ours


def _ssnproj(instance: Instance, conditions: Conditions, **settings: Any) -> Trial:
    import qpsolvers_backend  # noqa: F401

    def judge(solution: Any) -> Verdict:
        extras = solution.extras
        claimed = extras["status"] == ("infeasible" if instance.empty else "optimal")
        if instance.empty:
            proof = extras.get("certificate")
            error = np.inf if proof is None else certificate_error(instance.qp, proof)
        else:
            error = _error(instance, _point(solution))
        history = tuple(step.eta for step in extras["history"])
        return Verdict(claimed, error, extras["iterations"], _name(extras["status"]), history)

    return Trial(_qpsolvers_call(instance.qp, "ssnproj", _our_settings(conditions) | settings), judge)


def _paper_iteration(instance: Instance, conditions: Conditions, **settings: Any) -> Trial:
    """Without acceleration. It stops itself in time, so that a stalled run still has a history."""
    limits = {"max_iter": 1000, "time_limit": 0.9 * conditions.time_limit}
    return _ssnproj(instance, conditions, accelerate=False, **limits, **settings)


def _ssnproj_transport(instance: Instance, conditions: Conditions) -> Trial:
    problem, settings = _transport(instance), _our_settings(conditions)

    def judge(result: Any) -> Verdict:
        error = transport_error(problem, result.x.toarray(), result.y)
        history = tuple(step.eta for step in result.history)
        return Verdict(result.status == "optimal", error, result.iterations, _name(result.status), history)

    if problem.reg == 1 and (problem.source == 1).all() and (problem.target == 1).all():
        return Trial(partial(ssnproj.nearest_doubly_stochastic, -problem.cost, **settings), judge)
    return Trial(partial(ssnproj.transport, *problem, **settings), judge)


def _our_settings(conditions: Conditions) -> dict[str, Any]:
    return {"eps_rel": conditions.accuracy / 10} if conditions.accuracy < DEFAULT_ACCURACY else {}


# Peers behind qpsolvers


def _peer_settings(name: str, conditions: Conditions) -> dict[str, Any]:
    eps = conditions.accuracy
    residuals = {"eps_abs": eps, "eps_rel": eps}
    gap = {"check_duality_gap": True, "eps_duality_gap_abs": eps, "eps_duality_gap_rel": eps}
    clarabel = {"tol_feas": eps, "tol_gap_abs": eps, "tol_gap_rel": eps, "max_threads": conditions.threads}
    settings: dict[str, dict[str, Any]] = {
        "piqp": {**residuals, **gap, "max_iter": 1000},
        "clarabel": {**clarabel, "max_iter": 1000},
        "osqp": {**residuals, "polishing": True, "max_iter": PATIENCE},
        "proxqp": {**residuals, **gap, "max_iter": PATIENCE},
        "daqp": {"primal_tol": eps, "iter_limit": PATIENCE},
    }
    return settings[name]


def _peer(name: str, instance: Instance, conditions: Conditions) -> Trial:
    qp, unit = _scaled(instance.transport) if instance.transport else (instance.qp, 1.0)
    if name == "daqp":
        rows = sum(v.size for v in (qp.q, qp.h, qp.b) if v is not None)
        if rows * qp.q.size > DENSE_ENTRIES:
            raise TooLarge("too large for a dense solver")
        qp = _converted(qp, lambda M: M.toarray(order="C") if sp.issparse(M) else M)
    elif name in ("clarabel", "osqp") or sp.issparse(qp.P):
        qp = _converted(qp, sp.csc_matrix)

    def judge(solution: Any) -> Verdict:
        info = solution.extras.get("info")
        status = _name(solution.extras.get("status", getattr(info, "status", "")))
        if instance.empty:  # peers are taken at their word; DAQP gives no reason for a failure
            claimed = not solution.found and (not status or ("primal" in status and "infeasible" in status))
            return Verdict(claimed, 0.0 if claimed else np.inf, getattr(info, "iter", None), status)
        point = _point(solution)
        if point and instance.transport:
            point = point._replace(x=unit * point.x, y=np.append(point.y, 0.0))
        return Verdict(solution.found, _error(instance, point), getattr(info, "iter", None), status)

    return Trial(_qpsolvers_call(qp, name, _peer_settings(name, conditions)), judge)


def _scaled(problem: Transport) -> tuple[QP, float]:
    """The QP without its redundant row, in the unit of mass that makes a marginal average one."""
    cost, source, target, reg = problem
    unit = source.mean()
    qp = Transport(cost, source / unit, target / unit, reg * unit).as_qp()
    assert qp.A is not None and qp.b is not None
    return qp._replace(A=qp.A[:-1], b=qp.b[:-1]), unit


def _converted(qp: QP, convert: Callable[[Any], Any]) -> QP:
    P, G, A = (None if M is None else convert(M) for M in (qp.P, qp.G, qp.A))
    return qp._replace(P=P, G=G, A=A)


def _qpsolvers_call(qp: QP, name: str, settings: dict[str, Any]) -> Callable[[], Any]:
    """All that `solve_qp` does, except to discard the multipliers."""
    import qpsolvers

    return lambda: qpsolvers.solve_problem(qpsolvers.Problem(*qp), name, **settings)


def _point(solution: Any) -> Point | None:
    if solution.x is None:
        return None
    parts = (solution.x, solution.y, solution.z, solution.z_box)
    return Point(*(np.asarray(() if part is None else part, float) for part in parts))


def _error(instance: Instance, point: Point | None) -> float:
    equalities = instance.qp.b
    if point is None or point.y.size != (0 if equalities is None else equalities.size):
        return np.inf
    if problem := instance.transport:
        return transport_error(problem, point.x.reshape(problem.cost.shape), -point.y)
    return qp_error(instance.qp, point)


def _name(status: Any) -> str:
    return str(getattr(status, "name", status)).lower()


# Peers for transport


def _pot(instance: Instance, conditions: Conditions) -> Trial:
    """The network simplex, which solves the problem without regularisation and is judged on that."""
    import ot

    problem = _transport(instance)._replace(reg=0.0)

    def judge(answer: Any) -> Verdict:
        plan, log = answer
        error = transport_error(problem, plan, np.concatenate([log["u"], log["v"]]))
        return Verdict(log["warning"] is None, error, note=log["warning"] or "")

    cost, source, target, _ = problem
    return Trial(partial(ot.emd, source, target, cost, numItermax=PATIENCE, log=True), judge)


def _regot(instance: Instance, conditions: Conditions) -> Trial:
    import regot

    problem = cost, source, target, reg = _transport(instance)
    tol = conditions.accuracy * source.mean()
    limit = 10**5

    def judge(result: Any) -> Verdict:
        error = transport_error(problem, result.plan, result.dual)
        return Verdict(result.mar_errs[-1] <= tol, error, result.niter)

    return Trial(partial(regot.qrot_grssn, np.asfortranarray(cost), source, target, reg, tol, limit), judge)


def _transport(instance: Instance) -> Transport:
    if instance.transport is None:
        raise TypeError(f"{instance.name} is not a transport problem")
    return instance.transport


SOLVERS = {
    "ssnproj": Solver("ssnproj", "qpsolvers_backend", _ssnproj),
    "ssnproj-plain": Solver("ssnproj", "qpsolvers_backend", _paper_iteration),
    "ssnproj-classical": Solver("ssnproj", "qpsolvers_backend", partial(_paper_iteration, correction="none")),
    "piqp": Solver("piqp", "qpsolvers", partial(_peer, "piqp")),
    "clarabel": Solver("clarabel", "qpsolvers", partial(_peer, "clarabel")),
    "osqp": Solver("osqp", "qpsolvers", partial(_peer, "osqp")),
    "proxqp": Solver("proxsuite", "qpsolvers", partial(_peer, "proxqp")),
    "daqp": Solver("daqp", "qpsolvers", partial(_peer, "daqp")),
    "ssnproj-transport": Solver("ssnproj", "ssnproj", _ssnproj_transport),
    "pot": Solver("pot", "ot", _pot, baseline="ssnproj-transport"),
    "regot": Solver("regot", "regot", _regot, baseline="ssnproj-transport"),
}
