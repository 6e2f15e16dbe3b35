"""The formats and signs of CVXPY: min x'Px / 2 + c'x with Ax + s = b and s in a cone, and Px + c + A'z = 0."""

import dataclasses
from time import perf_counter
from typing import Any

import cvxpy.settings as keys
import numpy as np
from cvxpy import SolverError
from cvxpy.constraints import PSD, SOC, ExpCone, NonNeg, PowCone3D, Zero
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers import utilities
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver

from ssnproj.hosts import QP, Hessian, Session, Settings, Status, Unsupported, as_hessian, as_matrix, as_vector
from ssnproj.hosts import Solution as Found

from .norms import Norms

NAME = "SSNPROJ"

_DECLARED: list[Any] = [Zero, NonNeg, SOC, ExpCone, PSD, PowCone3D]

_STATUS = {
    Status.optimal: keys.OPTIMAL,
    Status.inaccurate: keys.OPTIMAL_INACCURATE,
    Status.infeasible: keys.INFEASIBLE,
    Status.unbounded: keys.UNBOUNDED,
    Status.iteration_limit: keys.USER_LIMIT,
    Status.time_limit: keys.USER_LIMIT,
}


class SSNPROJ(ConicSolver):
    """The solver, for `prob.solve(solver=SSNPROJ())`."""

    # Bounds arrive as rows. For solvers that take them as vectors, CVXPY 1.9 infers bounds on its own epigraph
    # variables, and gets them wrong for expressions such as abs(2 * (A @ x)).
    BOUNDED_VARIABLES = False
    # More is declared than is solved, because CVXPY's own refusal would not say why. See `apply`.
    MIP_CAPABLE = True
    SUPPORTED_CONSTRAINTS = _DECLARED
    MI_SUPPORTED_CONSTRAINTS = SUPPORTED_CONSTRAINTS

    def name(self) -> str:
        return NAME

    def import_solver(self) -> None:
        """There is nothing more to import."""

    def supports_quad_obj(self) -> bool:
        return True

    def cite(self, data: Any) -> str:
        return (
            "@misc{ssnproj,\n  author = {Ding, Chao and Feng, Fuxiaoyue and Li, Xudong},\n"
            "  title = {Semismooth {N}ewton methods for degenerate polyhedral projection}\n}"
        )

    def apply(self, problem: Any) -> Any:
        if problem.is_mixed_integer():
            raise refusal(
                "it has integer variables, so it is not a projection onto a polyhedron; use a mixed-integer"
                " solver such as SCIP"
            )
        if others := {type(cone).__name__ for cone in problem.constraints} - {"Zero", "NonNeg", "SOC"}:
            raise refusal(
                f"it has the cone {', '.join(sorted(others))}, so it is not a projection onto a polyhedron; use a"
                " conic solver such as Clarabel"
            )
        return super().apply(problem)

    def solve_via_data(
        self, data: Any, warm_start: bool, verbose: bool, solver_opts: Any, solver_cache: Any = None
    ) -> Found:
        started = perf_counter()
        settings = _settings(solver_opts, verbose)
        names = getattr(data[keys.PARAM_PROB], "ssnproj_names", None)
        cache = {} if solver_cache is None else solver_cache
        memory = cache[NAME] = cache.get(NAME) or _Memory()
        try:
            qp = _read(data)
            norms = memory.norms_of(qp, data) if data[self.DIMS].soc else None
            squared = norms.square(qp) if norms else qp
            solver = memory.solver if warm_start else None
            if solver is None or solver.settings != settings or not solver.fits(squared):
                solver = Session(settings, names.blocks if names else [("the constraint matrix", qp.A.rows)])
            solution = solver.solve(squared, started)
        except Unsupported as error:
            raise refusal(str(error)) from None
        memory.solver = solver
        if solution.status is Status.numerical_error:
            raise SolverError(f"SSNPROJ failed: {solution.message}. Try Clarabel or PIQP.")
        if norms:
            solution = norms.undo(qp, solution)
        if solution.status is Status.infeasible and names:
            at_fault = (solution.certificate != 0) | (qp.high == -np.inf)
            solution = dataclasses.replace(solution, message=names.conflict(at_fault))
        return solution

    def invert(self, solution: Found, inverse_data: Any) -> Solution:
        statistics: dict[str, Any] = solution.statistics()
        attributes = {
            keys.SETUP_TIME: solution.setup_time,
            keys.SOLVE_TIME: solution.solve_time,
            keys.NUM_ITERS: statistics["iterations"],
            keys.EXTRA_STATS: statistics,
        }
        status = _STATUS[solution.status]
        if status in keys.SOLUTION_PRESENT:
            value = solution.objective + inverse_data[keys.OFFSET]
            x = {inverse_data[self.VAR_ID]: solution.x}
            return Solution(status, value, x, self._duals(0 - solution.y, inverse_data), attributes)
        failure = failure_solution(status, attributes)
        if solution.status is Status.infeasible:
            failure.dual_vars = self._duals(statistics["certificate"], inverse_data)
        return failure

    def _duals(self, z: np.ndarray, inverse_data: Any) -> dict[int, Any]:
        constraints = inverse_data[self.EQ_CONSTR] + inverse_data[self.NEQ_CONSTR]
        return utilities.get_dual_values(z, utilities.extract_dual_value, constraints)


class _Memory:
    """What a problem keeps from one solve to the next."""

    def __init__(self) -> None:
        self.solver: Session | None = None
        self._norms: Norms | None = None
        self._matrix: list[np.ndarray] = []

    def norms_of(self, qp: QP, data: Any) -> Norms:
        A = data[keys.A]
        matrix = [A.indptr, A.indices, A.data]
        if not (self._norms and all(map(np.array_equal, matrix, self._matrix)) and self._norms.cones.fits(qp)):
            self._norms = Norms(qp, data[ConicSolver.DIMS].soc)
            self._matrix = [part.copy() for part in matrix]
        return self._norms

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy of the problem starts afresh, as compiled objects cannot be pickled."""
        return _Memory, ()


def _settings(solver_opts: Any, verbose: bool) -> Settings:
    options = {name: value for name, value in (solver_opts or {}).items() if name != "use_quad_obj"}
    return Settings.parse({"verbose": verbose, **options} if verbose else options)


def _read(data: Any) -> QP:
    """The rows of any second-order cones come last, and are read like inequalities."""
    q = as_vector("the objective's linear term", data[keys.C])
    P = Hessian(np.zeros(q.size)) if data.get(keys.P) is None else as_hessian("P", data[keys.P], q.size)
    A = as_matrix("the constraint matrix", data[keys.A], q.size)
    high = as_vector("the constraints' constant", data[keys.B], A.rows, finite=False)
    low = high.copy()
    low[data[ConicSolver.DIMS].zero :] = -np.inf
    return QP(P, q, A, low, high, np.full(q.size, -np.inf), np.full(q.size, np.inf))


def refusal(reason: str) -> SolverError:
    return SolverError(f"SSNPROJ cannot solve this problem: {reason}.")
