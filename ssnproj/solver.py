"""`Solver`: a convex QP that is solved again and again."""

import math
from time import perf_counter
from typing import Any

from numpy.typing import ArrayLike

from ssnproj._kernels import Clock
from ssnproj.base.errors import Unsupported
from ssnproj.derivatives.program import IndefiniteDerivative, ProgramDerivative
from ssnproj.library.sessions import Sessions
from ssnproj.presolve.convexify import Convexified
from ssnproj.problem.inputs import as_vector
from ssnproj.problem.solver_data import NAMES, SolverData
from ssnproj.result import SOLVED, Result, result_of
from ssnproj.settings import Settings

FORMAT = 1  # Of a pickled Solver.


class Solver:
    """Minimises x'Px / 2 + q'x with low <= Ax <= high and lb <= x <= ub. It copies its arguments.

    P and A are dense or sparse, and P holds both triangles. A limit is a scalar or a vector, and None or infinity is no
    limit. With a `penalty` the rows are soft: a violation v adds penalty * v to the objective, and infinity is hard.
    """

    def __init__(
        self,
        P: Any,
        q: ArrayLike,
        A: Any = None,
        low: ArrayLike | None = None,
        high: ArrayLike | None = None,
        lb: ArrayLike | None = None,
        ub: ArrayLike | None = None,
        *,
        penalty: ArrayLike | None = None,
        **settings: Any,
    ) -> None:
        self._settings = Settings.parse(settings)
        self._overridden: tuple[list[Any], Settings] = [], self._settings
        self._convexified: Convexified | None = None
        self._sessions = {is_convex: Sessions(is_convex=is_convex) for is_convex in (True, False)}
        program = SolverData.read(dict(zip(NAMES, (P, q, A, low, high, lb, ub, penalty), strict=True)))
        self._program = program if program.is_semidefinite else self._convex_on_equalities(program)

    def update(self, **arrays: Any) -> None:
        """Replaces any of P, q, A, low, high, lb, ub and penalty. If one is refused, nothing changes.

        A new pattern or size is allowed. Arrays that no longer fit must be replaced in the same call.
        """
        program = self._program.changed(arrays)
        self._program = program if program.is_semidefinite else self._convex_on_equalities(program)

    def solve(self, *, x0: ArrayLike | None = None, y0: ArrayLike | None = None, **settings: Any) -> Result:
        """Starts from the last solution, unless a start is given. The settings apply to this call only.

        At the solution Px + q - A'y + w = 0, with y for the rows and w for the bounds.
        """
        started = perf_counter()
        _, _, qp, is_semidefinite = self._program
        m = qp.low.size
        found = self._sessions[is_semidefinite].solve(
            qp,
            [("A", m)],
            self._with(settings) if settings else self._settings,
            started,
            None if x0 is None else as_vector("x0", x0, qp.q.size).copy(),
            None if y0 is None else as_vector("y0", y0, m).copy(),
        )
        derivative = None
        if found.status in SOLVED:  # The caller may change a Result's arrays, so its derivative has its own.
            kind = ProgramDerivative if is_semidefinite else IndefiniteDerivative
            derivative = kind(qp, found.x.copy(), found.y.copy(), found.linearisation)
        return result_of(found, found.x, found.y, found.w, derivative)

    def __getstate__(self) -> dict[str, Any]:
        return {"format": FORMAT, "arguments": self._program.arguments(), "settings": self._settings.changed()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["format"] > FORMAT:
            raise ValueError(f"this Solver was stored in format {state['format']}, by a later release of ssnproj")
        Solver.__init__(self, **state["arguments"], **state["settings"])

    def _convex_on_equalities(self, program: SolverData) -> SolverData:
        """Refuses it now if it is not, so that no solve will."""
        if self._convexified is None or not self._convexified.fits(program.qp):
            try:
                self._convexified = Convexified(program.qp, Clock(math.inf))
            except Unsupported as error:
                raise Unsupported(f"P has a negative eigenvalue: {error}") from None
        return program

    def _with(self, options: dict[str, Any]) -> Settings:
        """A loop passes the same options each time, and parsing them takes as long as a small solve."""
        key = [(name, type(value), value) for name, value in options.items()]
        last, settings = self._overridden
        if key != last:
            settings = Settings.parse(self._settings.changed() | options)
            self._overridden = key, settings
        return settings
