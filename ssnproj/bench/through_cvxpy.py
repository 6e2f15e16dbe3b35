"""Contestants on a CVXPY model. It is compiled before the clock starts, in the form that each solver asks for."""

from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from .accuracy import Point, onto_cones, qp_error
from .instance import QP
from .trials import NO_SOLUTION, Conditions, Trial, Unsuited, Verdict, our_settings, peer_settings, proof_error


class Compiled:
    """A model as one solver gets it."""

    def __init__(self, problem: cp.Problem, name: str, settings: dict[str, Any]) -> None:
        import cvxpy_ssnproj  # noqa: F401

        try:
            self._data, chain, inverse = problem.get_problem_data(name.upper(), solver_opts=dict(settings))
        except cp.SolverError as error:
            raise Unsuited(" ".join(str(error).split())) from None
        self._solver, self._inverse, self._settings = chain.solver, inverse[-1], settings
        self.qp, self.cones = _matrices(self._data), getattr(self._data.get("dims"), "soc", ())

    def solve(self) -> Any:
        return self._solver.solve_via_data(self._data, False, False, dict(self._settings), {})

    def solution(self, answer: Any) -> Any:
        return self._solver.invert(answer, self._inverse)

    def error(self, solution: Any) -> float:
        """CVXPY drops the multipliers of bounds, so they come from stationarity. The gap shows if they are wrong."""
        qp, duals = self.qp, [np.ravel(part, order="F") for part in solution.dual_vars.values()]
        assert qp.A is not None and qp.G is not None
        (x,), multipliers = map(np.ravel, solution.primal_vars.values()), np.concatenate([np.empty(0), *duals])
        if self._solver.name() == "ECOS":  # It lists the equalities last.
            multipliers = np.roll(multipliers, qp.A.shape[0])
        y, z = np.split(multipliers, [qp.A.shape[0]])
        z_box = -(qp.P @ x + qp.q + qp.A.T @ y + qp.G.T @ onto_cones(z, self.cones))
        return qp_error(qp, Point(x, y, z, z_box), self.cones)


def prepare(name: str, problem: cp.Problem, is_known_feasible: bool, conditions: Conditions) -> Trial:
    model = Compiled(problem, name, our_settings(conditions) if name == "ssnproj" else peer_settings(name, conditions))

    def check(answer: Any) -> Verdict:
        solution = model.solution(answer)
        status, iterations = solution.status, solution.attr.get("num_iters")
        if status in NO_SOLUTION and not is_known_feasible:
            ours = Compiled(problem, "ssnproj", {"time_limit": conditions.time_limit})
            statistics = ours.solution(ours.solve()).attr[cp.settings.EXTRA_STATS]
            error = proof_error(ours.qp, statistics, [status], ours.cones)
            return Verdict(error < np.inf, error, iterations, status)
        return Verdict(
            status == "optimal", model.error(solution) if solution.primal_vars else np.inf, iterations, status
        )

    return Trial(model.solve, check)


def _matrices(data: dict[str, Any]) -> QP:
    """From the data for a QP solver, or for a conic one with its equalities apart or on top."""
    bounds = data.get("lower_bounds"), data.get("upper_bounds")
    if "F" in data:
        return QP(data["P"], data["q"], data["F"], data["G"], data["A"], data["b"], *bounds)
    n, equalities = data["c"].size, data["dims"].zero
    blocks = [(data[M], data[v]) for M, v in ("Ab", "Gh") if data.get(M) is not None]
    rows = sp.vstack([sp.csr_matrix((0, n)), *(M for M, _ in blocks)], format="csr")
    limits = np.concatenate([np.empty(0), *(v for _, v in blocks)])
    P = sp.csc_matrix((n, n)) if data.get("P") is None else sp.triu(data["P"]) + sp.triu(data["P"], 1).T
    return QP(P, data["c"], rows[equalities:], limits[equalities:], rows[:equalities], limits[:equalities], *bounds)
