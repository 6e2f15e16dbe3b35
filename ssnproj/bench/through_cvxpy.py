"""Contestants on a CVXPY model. It is compiled before the clock starts, in the form that each solver asks for."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from .accuracy import Point, qp_error
from .instance import QP
from .trials import Conditions, Trial, Verdict, judged_infeasible, our_settings, peer_settings


def prepare(name: str, problem: Any, is_known_feasible: bool, conditions: Conditions) -> Trial:
    import cvxpy_ssnproj  # noqa: F401

    settings = our_settings(conditions) if name == "ssnproj" else peer_settings(name, conditions)
    data, chain, inverse = problem.get_problem_data(name.upper(), solver_opts=dict(settings))
    qp = _compiled(data)

    def check(answer: Any) -> Verdict:
        solution = chain.solver.invert(answer, inverse[-1])
        if solution.status == "infeasible" and not is_known_feasible:
            return judged_infeasible(qp, conditions, solution.attr.get("num_iters"), solution.status)
        error = qp_error(qp, _point(qp, solution)) if solution.primal_vars else np.inf
        return Verdict(solution.status == "optimal", error, solution.attr.get("num_iters"), solution.status)

    return Trial(lambda: chain.solver.solve_via_data(data, False, False, dict(settings), {}), check)


def _compiled(data: dict[str, Any]) -> QP:
    """From the data for a QP solver, or for a conic one."""
    bounds = data.get("lower_bounds"), data.get("upper_bounds")
    if "F" in data:
        return QP(data["P"], data["q"], data["F"], data["G"], data["A"], data["b"], *bounds)
    rows, limits, equalities, n = sp.csr_matrix(data["A"]), data["b"], data["dims"].zero, data["c"].size
    P = sp.csc_matrix((n, n)) if data.get("P") is None else data["P"]
    return QP(P, data["c"], rows[equalities:], limits[equalities:], rows[:equalities], limits[:equalities], *bounds)


def _point(qp: QP, solution: Any) -> Point:
    """CVXPY drops the multipliers of bounds, so they are taken from stationarity. The gap shows if they are wrong."""
    assert qp.A is not None and qp.G is not None
    (x,) = map(np.ravel, solution.primal_vars.values())
    multipliers = np.concatenate([np.empty(0), *(np.ravel(part, order="F") for part in solution.dual_vars.values())])
    y, z = np.split(multipliers, [qp.A.shape[0]])
    return Point(x, y, z, -(qp.P @ x + qp.q + qp.A.T @ y + qp.G.T @ z.clip(0)))
