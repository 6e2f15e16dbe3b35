"""`Solver`: a convex QP that is solved again and again."""

import math
from time import perf_counter
from typing import Any

from numpy.typing import ArrayLike

from ssnproj import driver
from ssnproj._kernels import Clock
from ssnproj.base.errors import Unsupported
from ssnproj.base.threads import Shelf
from ssnproj.derivatives.program import IndefiniteDerivative, ProgramDerivative
from ssnproj.monitor.monitor import Monitor
from ssnproj.presolve.convexify import convexified_in
from ssnproj.problem.inputs import as_vector
from ssnproj.problem.labels import matching_labels
from ssnproj.problem.solver_data import NAMES, SolverData
from ssnproj.result import Result, result_of
from ssnproj.settings import Options, Settings, Unpack
from ssnproj.termination.statuses import SOLVED, violated_soft_rows
from ssnproj.workspace import Workspace, given_start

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
        **settings: Unpack[Options],
    ) -> None:
        self._settings = Settings.parse(settings)
        self._workspaces: Shelf[Workspace] = Shelf()  # A thread that finds none there makes another.
        self._data = self._accepted(
            SolverData.read(dict(zip(NAMES, (P, q, A, low, high, lb, ub, penalty), strict=True)))
        )

    def update(self, **arrays: Any) -> None:
        """Replaces any of P, q, A, low, high, lb, ub and penalty. If one is refused, nothing changes.

        A new pattern or size is allowed. Arrays that no longer fit must be replaced in the same call.
        """
        self._data = self._accepted(self._data.changed(arrays))

    def solve(self, *, x0: ArrayLike | None = None, y0: ArrayLike | None = None, **settings: Unpack[Options]) -> Result:
        """Starts from the last solution, unless a start is given. The settings apply to this call only.

        At the solution Px + q - A'y + w = 0, with y for the rows and w for the bounds.
        """
        started = perf_counter()
        problem = self._data.qp
        blocks = [("A", problem.m)]
        monitor = Monitor(self._settings.overridden(settings) if settings else self._settings, started, blocks)
        if self._data.labels:
            matching_labels(self._data.labels, {"x0": x0, "y0": y0})
        x0 = None if x0 is None else as_vector("x0", x0, problem.n)
        y0 = None if y0 is None else as_vector("y0", y0, problem.m).copy()
        workspace = self._workspaces.take() or Workspace()
        found = driver.run(problem, workspace, monitor, given_start(problem, x0, y0))
        self._workspaces.append(workspace)

        found.message += violated_soft_rows(problem, blocks, found.y)
        derivative = None
        if found.status in SOLVED and problem.is_convex:
            derivative = ProgramDerivative(problem, found.x, found.y, found.linearisation)
        elif found.status in SOLVED:
            derivative = IndefiniteDerivative(problem, found.x, found.y)
        return result_of(found, found.x.copy(), found.y.copy(), found.w, derivative)

    def __repr__(self) -> str:
        return f"<Solver: {self._data.qp.n} variables, {self._data.qp.m} rows{self._settings.listed()}>"

    def __getstate__(self) -> dict[str, Any]:
        state = {"format": FORMAT, "arguments": self._data.arguments(), "settings": self._settings.changed()}
        return state | {"labels": self._data.labels}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["format"] > FORMAT:
            raise ValueError(f"this Solver was stored in format {state['format']}, by a later release of ssnproj")
        Solver.__init__(self, **state["arguments"], **state["settings"])
        self._data = self._data._replace(labels=state.get("labels", {}))

    def _accepted(self, data: SolverData) -> SolverData:
        """Refuses a P that is not convex where the equalities hold now, so that no solve will."""
        if not data.qp.is_convex:
            workspace = self._workspaces.take() or Workspace()
            try:
                convexified_in(workspace, workspace.follow(data.qp), Clock(math.inf))
            except Unsupported as error:
                raise Unsupported(f"P has a negative eigenvalue: {error}") from None
            finally:
                self._workspaces.append(workspace)
        return data
