"""The contestants: how each is called, and how its answer reaches the accuracy check.

Preparing a trial converts and scales the data as the solver likes it, before the clock starts.
"""

import importlib.metadata
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import qpsolvers
import scipy.sparse as sp

import ssnproj

from . import through_cvxpy, updating
from .accuracy import Point, qp_error, transport_error
from .instance import QP, CvxpyModel, Instance, Steps, Transport
from .trials import (
    NO_SOLUTION,
    PATIENCE,
    Conditions,
    Trial,
    Unsuited,
    Verdict,
    our_settings,
    package_of,
    peer_settings,
    proof_error,
)

FOR_CONES = "qoco", "ecos"
DENSE_ENTRIES = 2e8  # the most matrix entries that a dense-only solver is given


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

    def check(solution: Any) -> Verdict:
        extras = solution.extras
        if instance.empty or (instance.empty is None and extras["status"] in NO_SOLUTION):
            claims = NO_SOLUTION[:1] if instance.empty else NO_SOLUTION
            claimed, error = extras["status"] in claims, proof_error(instance.qp, extras, claims)
        else:
            claimed, error = extras["status"] == "optimal", _error(instance, _point(solution))
        history = tuple(step.eta for step in extras["history"])
        return Verdict(claimed, error, extras["iterations"], _name(extras["status"]), history)

    return Trial(_qpsolvers_call(instance.qp, "ssnproj", our_settings(conditions) | settings), check)


def _paper_iteration(instance: Instance, conditions: Conditions, **settings: Any) -> Trial:
    """Without acceleration. It stops itself in time, so that a stalled run still has a history."""
    limits = {"max_iter": 1000, "time_limit": 0.9 * conditions.time_limit}
    return _ssnproj(instance, conditions, accelerate=False, **limits, **settings)


def _ssnproj_transport(instance: Instance, conditions: Conditions) -> Trial:
    problem, settings = _transport(instance), our_settings(conditions)

    def check(result: Any) -> Verdict:
        error = transport_error(problem, result.x.toarray(), result.y)
        history = tuple(step.eta for step in result.history)
        return Verdict(result.status == "optimal", error, result.iterations, _name(result.status), history)

    if problem.reg == 1 and (problem.source == 1).all() and (problem.target == 1).all():
        return Trial(partial(ssnproj.nearest_doubly_stochastic, -problem.cost, **settings), check)
    return Trial(partial(ssnproj.transport, *problem, **settings), check)


# Peers behind qpsolvers


def _peer(name: str, instance: Instance, conditions: Conditions) -> Trial:
    if name in FOR_CONES:
        raise Unsuited("it runs only on CVXPY models")
    qp, unit = _scaled(instance.transport) if instance.transport else (instance.qp, 1.0)
    if name in ("daqp", "daqp-reset", "piqp-dense"):
        rows = sum(v.size for v in (qp.q, qp.h, qp.b) if v is not None)
        if rows * qp.q.size > DENSE_ENTRIES:
            raise Unsuited("too large for a dense solver")
        qp = _converted(qp, lambda M: M.toarray(order="C") if sp.issparse(M) else M)
    elif name in ("clarabel", "osqp", "piqp-multistage", "highs", "scs") or sp.issparse(qp.P):
        qp = _converted(qp, sp.csc_matrix)

    def check(solution: Any) -> Verdict:
        info = solution.extras.get("info")
        status = _name(solution.extras.get("status", getattr(info, "status", "")))
        iterations = getattr(info, "iter", None)
        claims = () if solution.found else _claims(status)
        if instance.empty:
            return Verdict("infeasible" in claims, 0.0 if "infeasible" in claims else np.inf, iterations, status)
        if instance.empty is None and claims:
            import qpsolvers_backend  # noqa: F401

            ours = _qpsolvers_call(instance.qp, "ssnproj", {"time_limit": conditions.time_limit})().extras
            if ours["status"] in claims:
                return Verdict(True, proof_error(instance.qp, ours, claims), iterations, _name(ours["status"]))
        point = _point(solution)
        if point and instance.transport:
            point = point._replace(x=unit * point.x, y=np.append(point.y, 0.0))
        return Verdict(solution.found, _error(instance, point), iterations, status)

    return Trial(_qpsolvers_call(qp, package_of(name), peer_settings(name, conditions)), check)


def _claims(status: str) -> tuple[str, ...]:
    """What a peer's failure may mean. For DAQP and HiGHS, qpsolvers gives no reason."""
    if "unbounded" in status or ("infeasible" in status and "dual" in status):
        return ("unbounded",)
    return ("infeasible",) if "infeasible" in status else () if status else NO_SOLUTION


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
    """The network simplex, which solves the problem without regularisation and is checked on that."""
    import ot

    problem = _transport(instance)._replace(reg=0.0)

    def check(answer: Any) -> Verdict:
        plan, log = answer
        error = transport_error(problem, plan, np.concatenate([log["u"], log["v"]]))
        return Verdict(log["warning"] is None, error, note=log["warning"] or "")

    cost, source, target, _ = problem
    return Trial(partial(ot.emd, source, target, cost, numItermax=PATIENCE, log=True), check)


def _regot(instance: Instance, conditions: Conditions) -> Trial:
    import regot

    problem = cost, source, target, reg = _transport(instance)
    tol = conditions.accuracy * source.mean()
    limit = 10**5

    def check(result: Any) -> Verdict:
        error = transport_error(problem, result.plan, result.dual)
        return Verdict(result.mar_errs[-1] <= tol, error, result.niter)

    return Trial(partial(regot.qrot_grssn, np.asfortranarray(cost), source, target, reg, tol, limit), check)


def _transport(instance: Instance) -> Transport:
    if instance.transport is None:
        raise TypeError(f"{instance.name} is not a transport problem")
    return instance.transport


def _through_any_interface(name: str, instance: Instance, conditions: Conditions) -> Trial:
    if isinstance(instance.data, CvxpyModel):
        return through_cvxpy.prepare(name, instance.data.problem, instance.empty is False, conditions)
    if isinstance(instance.data, Steps):
        return updating.prepare(name, instance.data, conditions)
    return _ssnproj(instance, conditions) if name == "ssnproj" else _peer(name, instance, conditions)


def _qp_peer(name: str, package: str | None = None) -> Solver:
    return Solver(package or package_of(name), "qpsolvers", partial(_through_any_interface, name))


SOLVERS = {
    "ssnproj": Solver("ssnproj", "qpsolvers_backend", partial(_through_any_interface, "ssnproj")),
    "ssnproj-plain": Solver("ssnproj", "qpsolvers_backend", _paper_iteration),
    "ssnproj-classical": Solver("ssnproj", "qpsolvers_backend", partial(_paper_iteration, correction="none")),
    "piqp": _qp_peer("piqp"),
    "piqp-multistage": _qp_peer("piqp-multistage"),
    "piqp-dense": _qp_peer("piqp-dense"),
    "clarabel": _qp_peer("clarabel"),
    "osqp": _qp_peer("osqp"),
    "proxqp": _qp_peer("proxqp", "proxsuite"),
    "daqp": _qp_peer("daqp"),
    "daqp-reset": _qp_peer("daqp-reset"),
    "highs": _qp_peer("highs", "highspy"),
    "scs": _qp_peer("scs"),
    **{name: _qp_peer(name) for name in FOR_CONES},
    "ssnproj-transport": Solver("ssnproj", "ssnproj", _ssnproj_transport),
    "pot": Solver("pot", "ot", _pot, baseline="ssnproj-transport"),
    "regot": Solver("regot", "regot", _regot, baseline="ssnproj-transport"),
}


def chosen(names: Iterable[str] | None, among: Collection[str] = SOLVERS) -> list[str]:
    """The solvers of these names, in any case, or else all that are installed."""
    if names is None:
        return [name for name in among if SOLVERS[name].version]
    names = list(dict.fromkeys(name.lower() for name in names))
    for name in names:
        if name not in among:
            raise ValueError(f"unknown solver '{name}': choose from {', '.join(among)}")
        if not SOLVERS[name].version:
            raise ValueError(f"{name} is not installed: pip install {SOLVERS[name].package}")
    return names
