"""`project` and `Projector`."""

import copy
import threading
from collections.abc import Iterable
from concurrent.futures import Executor
from time import perf_counter
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import batch
from .arrays import Vector
from .canon.inputs import InputError, as_array, as_vector
from .canon.qp import QP, Hessian
from .canon.solver import Solver
from .core.monitor import Poll
from .derivative import VectorDerivative
from .region import Region, Sets, members
from .result import Result, result_of
from .settings import Settings


def project(
    c: ArrayLike,
    A: Any = None,
    b: ArrayLike | None = None,
    K: Sets = None,
    *,
    weights: ArrayLike | None = None,
    y0: ArrayLike | None = None,
    **settings: Any,
) -> Result:
    """Minimises sum(weights * (x - c)**2) / 2 subject to Ax = b and x in K.

    A is dense or sparse, of any rank. y0 is a guess at the multipliers of Ax = b.
    """
    started = perf_counter()
    parsed, point = Settings.parse(settings), as_vector("c", c)
    return _Workspace(Region(A, b, K, point.size), _weights(weights, point.size), parsed).project(
        point, None, y0, started
    )


class Projector:
    """Projects many points onto one set. The set-up is done once, and each solve starts from the last."""

    def __init__(
        self,
        A: Any = None,
        b: ArrayLike | None = None,
        K: Sets = None,
        *,
        weights: ArrayLike | None = None,
        **settings: Any,
    ) -> None:
        self._settings = Settings.parse(settings)
        self._lock = threading.Lock()
        self._workspace: _Workspace | None = None
        # Without a matrix A, the first point tells the number of variables.
        self._pending = None
        if len(shape := A.shape if hasattr(A, "shape") else as_array("A", [] if A is None else A).shape) == 2:
            self._set_up(A, b, K, weights, shape[1])
        else:
            members(K)
            self._pending = copy.deepcopy((A, b, K, weights))

    def project(self, c: ArrayLike, b: ArrayLike | None = None) -> Result:
        """The nearest point to c. A `b` replaces the right-hand side of Ax = b for this call."""
        started = perf_counter()
        with self._lock:
            workspace, point = self._accept("c", c)
            return workspace.project(point, workspace.right_hand_side("b", b), None, started)

    def map(
        self,
        points: Iterable[ArrayLike],
        executor: Executor | None = None,
        *,
        b: Iterable[ArrayLike] | None = None,
        progress: bool = False,
        chunksize: int | None = None,
    ) -> list[Result]:
        """The result for each point, in order. `b` has a right-hand side for each.

        The work goes to a thread for each core, or to the executor, which gets the set once for each chunk of
        points. `progress` shows a bar, and needs tqdm.
        """
        with self._lock:
            accepted = [self._accept(f"points[{k}]", point)[1] for k, point in enumerate(_vectors("points", points))]
        if b is not None and not isinstance(b, Iterable):
            raise InputError("b must have a right-hand side for each point")
        sides: list[Any] = [None] * len(accepted) if b is None else list(b)
        if len(sides) != len(accepted):
            raise InputError(f"b has {len(sides)} right-hand sides for {len(accepted)} points")
        if (workspace := self._workspace) is None:
            return []
        items = [(point, workspace.right_hand_side(f"b[{k}]", sides[k])) for k, point in enumerate(accepted)]
        problem = workspace.region, workspace.weights
        return batch.run(
            lambda s: _Workspace(*problem, s).project_all, self._settings, items, executor, progress, chunksize
        )

    def __getstate__(self) -> dict[str, Any]:
        workspace = self._workspace and self._workspace.fresh()
        return {"_settings": self._settings, "_pending": self._pending, "_workspace": workspace}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.Lock())

    def _set_up(self, A: Any, b: Any, K: Sets, weights: Any, n: int) -> None:
        self._workspace = _Workspace(Region(A, b, K, n), _weights(weights, n), self._settings)

    def _accept(self, name: str, c: ArrayLike) -> tuple["_Workspace", Vector]:
        if self._pending is not None:
            self._set_up(*self._pending, as_vector(name, c).size)
            self._pending = None
        assert self._workspace is not None
        return self._workspace, as_vector(name, c, self._workspace.weights.size)


class _Workspace:
    """A set, and a solver for it that one thread may use at a time."""

    def __init__(self, region: Region, weights: Vector, settings: Settings) -> None:
        self.region, self.weights, self.settings = region, weights, settings
        self._solver = Solver(settings, region.blocks, keep_equalities=True, simplex_rows=region.simplex_rows)

    def fresh(self) -> "_Workspace":
        return _Workspace(self.region, self.weights, self.settings)

    def right_hand_side(self, name: str, b: ArrayLike | None) -> Vector | None:
        return None if b is None else as_vector(name, b, self.region.equalities)

    def project_all(self, items: list[tuple[Vector, Vector | None]], poll: Poll | None) -> list[Result]:
        own = self.fresh()
        own._solver.poll = poll
        return [own.project(c, b, None, perf_counter()) for c, b in items]

    def project(self, c: Vector, b: Vector | None, y0: ArrayLike | None, started: float) -> Result:
        region, m = self.region, self.region.equalities
        low, high = (limit if b is None else np.concatenate([b, limit[m:]]) for limit in (region.low, region.high))
        if y0 is not None:
            y0 = np.append(as_vector("y0", y0, m), np.zeros(low.size - m))
        qp = QP(Hessian(self.weights), -self.weights * c, region.matrix, low, high, region.lower, region.upper)
        found = self._solver.solve(qp, started, None if y0 is None else c, y0)

        derivative = None
        if found.linearisation is not None:
            derivative = VectorDerivative(found.linearisation, self.weights, self._solver.pipeline.kept_rows, m)
        return result_of(found, found.x, found.y[:m], region.multipliers(found.y, found.w), derivative)


def _vectors(name: str, values: Any) -> list[Any]:
    if not isinstance(values, Iterable) or any(map(np.isscalar, vectors := list(values))):
        raise InputError(f"{name} must be a sequence of vectors")
    return vectors


def _weights(weights: ArrayLike | None, n: int) -> Vector:
    if n == 0:
        raise InputError("c has no entries")
    if weights is None:
        return np.ones(n)
    vector = as_vector("weights", weights, n, fill=True).copy()
    if (vector < 0).any() or not vector.any():
        raise InputError("weights must not be negative, nor all be zero")
    return vector
