"""The formats and signs of CVXPY: min x'Px / 2 + c'x with Ax + s = b and s in a cone, and Px + c + A'z = 0."""

from time import perf_counter
from typing import Any

import cvxpy.settings as keys
import numpy as np
from cvxpy import SolverError
from cvxpy.constraints import PSD, SOC, ExpCone, NonNeg, PowCone3D, Zero
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver

from ssnproj.hosts import QP, Hessian, Session, Settings, Status, Unsupported, as_hessian, as_matrix, as_vector
from ssnproj.hosts import Solution as Found

from .conic import ConicReader

NAME = "SSNPROJ"

_DECLARED: list[Any] = [Zero, NonNeg, SOC, ExpCone, PSD, PowCone3D]

_OPTIMAL = Status.optimal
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
            raise refusal("it has integer variables; use a mixed-integer solver such as SCIP")
        if others := {type(cone).__name__ for cone in problem.constraints} - {"Zero", "NonNeg", "SOC"}:
            raise refusal(
                f"it has the cone {', '.join(sorted(others))}, and SSNPROJ takes only linear constraints and one"
                " second-order cone; use a conic solver such as Clarabel"
            )
        return super().apply(problem)

    def solve_via_data(
        self, data: Any, warm_start: bool, verbose: bool, solver_opts: Any, solver_cache: Any = None
    ) -> Found:
        started = perf_counter()
        settings = _settings(solver_opts, verbose)
        names = getattr(data[keys.PARAM_PROB], "ssnproj_names", None)
        memory = solver_cache.get(NAME) if warm_start and solver_cache else None
        if memory is None:
            memory = _Memory()
            if solver_cache is not None:
                solver_cache[NAME] = memory
        try:
            dims = data[self.DIMS]
            qp = _read(data, dims.zero)
            blocks = names.blocks if names else [("the constraint matrix", qp.A.rows)]
            session = memory.session = memory.session or Session(settings, blocks)
            session.settings, session.blocks = settings, blocks
            session.roles = names.roles if names and settings.infeasible != "prove" else None
            solution = memory.cones.solve(session, qp, dims.soc, started) if dims.soc else session.solve(qp, started)
        except Unsupported as error:
            raise refusal(str(error)) from None
        if solution.status is _OPTIMAL:
            return solution
        if solution.status is Status.numerical_error:
            raise SolverError(f"SSNPROJ failed: {solution.message}. Try Clarabel or PIQP.")
        return names.retold(solution, qp) if names else solution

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
        duals, first = {}, 0
        for constraint in (*inverse_data[self.EQ_CONSTR], *inverse_data[self.NEQ_CONSTR]):
            end = first + constraint.size
            duals[constraint.id] = z[first] if end == first + 1 else z[first:end]
            first = end
        return duals


class _Memory:
    """What a problem keeps from one solve to the next."""

    def __init__(self) -> None:
        self.session: Session | None = None
        self.cones = ConicReader()

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy of the problem starts afresh, as compiled objects cannot be pickled."""
        return _Memory, ()


def _settings(solver_opts: Any, verbose: bool) -> Settings:
    options = {name: value for name, value in solver_opts.items() if name != "use_quad_obj"} if solver_opts else {}
    return Settings.parse({"verbose": verbose, **options} if verbose else options)


def _read(data: Any, equalities: int) -> QP:
    """The rows of any second-order cones come last, and are read like inequalities."""
    q = as_vector("the objective's linear term", data[keys.C])
    P = Hessian(np.zeros(q.size)) if data.get(keys.P) is None else as_hessian("P", data[keys.P], q.size)
    A = as_matrix("the constraint matrix", data[keys.A], q.size)
    high = as_vector("the constraints' constant", data[keys.B], A.rows, finite=False)
    low = high.copy()
    low[equalities:] = -np.inf
    upper = np.zeros(q.size) + np.inf
    return QP(P, q, A, low, high, -upper, upper)


def refusal(reason: str) -> SolverError:
    return SolverError(f"SSNPROJ cannot solve this problem: {reason}.")
