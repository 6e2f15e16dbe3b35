"""The solver as CVXPY sees it.

The start-up hook imports this along with CVXPY. So it is light, and loads `solving` and the kernels on the first call.
"""

import functools
import importlib
from typing import TYPE_CHECKING, Any

from cvxpy import SolverError
from cvxpy.constraints import PSD, SOC, ExpCone, NonNeg, PowCone3D, Zero
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver

if TYPE_CHECKING:
    from ssnproj.hosts import Workspace

    from .conic import ConicReader

NAME = "SSNPROJ"

_DECLARED: list[Any] = [Zero, NonNeg, SOC, ExpCone, PSD, PowCone3D]


class SSNPROJ(ConicSolver):
    """The solver, for `prob.solve(solver=SSNPROJ())`."""

    # Bounds arrive as rows. For solvers that take them as vectors, CVXPY 1.9 infers bounds on its own epigraph
    # variables, and gets them wrong for expressions such as abs(2 * (A @ x)).
    BOUNDED_VARIABLES = False
    # More is declared than is solved, because CVXPY's own refusal would not say why. See `apply`.
    MIP_CAPABLE = True
    SUPPORTED_CONSTRAINTS = _DECLARED
    MI_SUPPORTED_CONSTRAINTS = SUPPORTED_CONSTRAINTS

    def __repr__(self) -> str:
        return "SSNPROJ()"

    def name(self) -> str:
        return NAME

    def import_solver(self) -> None:
        """CVXPY calls this to list the installed solvers, which is no reason to load ours."""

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
                f"it has the cone {', '.join(sorted(others))}, and SSNPROJ takes only linear constraints and"
                " second-order cones; use a conic solver such as Clarabel"
            )
        return super().apply(problem)

    def solve_via_data(
        self, data: Any, warm_start: bool, verbose: bool, solver_opts: Any, solver_cache: Any = None
    ) -> Any:
        return _solving().solve(data, warm_start, verbose, solver_opts, solver_cache)

    def invert(self, solution: Any, inverse_data: Any) -> Any:
        return _solving().invert(solution, inverse_data)


class _Memory:
    """What a problem keeps from one solve to the next."""

    workspace: "Workspace | None" = None
    cones: "ConicReader | None" = None

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy of the problem starts afresh, as compiled objects cannot be pickled."""
        return _Memory, ()


@functools.cache
def _solving() -> Any:
    return importlib.import_module(".solving", __package__)


def refusal(reason: str) -> SolverError:
    return SolverError(f"SSNPROJ cannot solve this problem: {reason}.")
