"""`project` and `Projector`."""

import copy
import threading
from collections.abc import Iterable
from concurrent.futures import Executor
from functools import partial
from time import perf_counter
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .base import chunks
from .base.arrays import Vector
from .base.errors import InputError
from .library import legacy
from .library.mapping import is_compiled, results_of
from .library.workspace import Workspace, project_all
from .reading.inputs import as_array, as_vector
from .reading.region import Sets, members
from .reading.space import Space
from .result import Result
from .settings import Settings

FORMAT = 2  # Of a pickled Projector.


def project(
    c: ArrayLike,
    A: Any = None,
    b: ArrayLike | None = None,
    K: Sets = None,
    *,
    weights: ArrayLike | None = None,
    metric: Any = None,
    y0: ArrayLike | None = None,
    **settings: Any,
) -> Result:
    """Minimises sum(weights * (x - c)**2) / 2 subject to Ax = b and x in K.

    With a metric M instead of weights, it minimises (x - c)'M(x - c) / 2. M and A are dense or sparse, of any rank.
    y0 is a guess at the multipliers of Ax = b.
    """
    started = perf_counter()
    parsed = Settings.parse(settings)
    point = as_vector("c", c)
    return Workspace(Space(A, b, K, weights, metric, point.size), parsed).project(point, None, y0, started)


class Projector:
    """Projects many points onto one set. The set-up is done once, and each solve starts from the last."""

    def __init__(
        self,
        A: Any = None,
        b: ArrayLike | None = None,
        K: Sets = None,
        *,
        weights: ArrayLike | None = None,
        metric: Any = None,
        **settings: Any,
    ) -> None:
        self._settings = Settings.parse(settings)
        self._lock = threading.Lock()
        self._workspace: Workspace | None = None
        # Without a matrix A, the first point tells the number of variables.
        self._pending: dict[str, Any] | None = None
        shape = A.shape if hasattr(A, "shape") else as_array("A", [] if A is None else A).shape
        if len(shape) == 2:
            self._workspace = Workspace(Space(A, b, K, weights, metric, shape[1]), self._settings)
        else:
            members(K)
            self._pending = copy.deepcopy({"A": A, "b": b, "K": K, "weights": weights, "metric": metric})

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
        points. `progress` shows a bar, and needs tqdm. Without these options, small problems run in one compiled loop.
        """
        with self._lock:
            accepted = self._accept_all(_rows_of(points))
        if b is not None and not isinstance(b, Iterable):
            raise InputError("b must have a right-hand side for each point")
        given: Any = None if b is None else _rows_of(b)
        if given is not None and len(given) != len(accepted):
            raise InputError(f"b has {len(given)} right-hand sides for {len(accepted)} points")
        if (workspace := self._workspace) is None:
            return []
        sides = None if given is None else _sides(workspace, given)

        found: list[Any] = [None] * len(accepted)
        if executor is None and not progress and chunksize is None and len(found) and is_compiled(workspace):
            found = results_of(workspace, np.asarray(accepted), sides)
        left = [k for k, result in enumerate(found) if result is None]
        items = [(accepted[k], None if sides is None else sides[k]) for k in left]
        work = partial(project_all, workspace.space)
        results = chunks.run(work, items, self._settings, executor=executor, progress=progress, chunksize=chunksize)
        for k, result in zip(left, results, strict=True):
            found[k] = result
        return found

    def __getstate__(self) -> dict[str, Any]:
        arguments = self._pending if self._workspace is None else self._workspace.space.arguments
        return {"format": FORMAT, "arguments": arguments, "settings": self._settings.changed()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "format" not in state:
            state = {"arguments": legacy.projector_arguments(state), "settings": state["_settings"].changed()}
        elif state["format"] > FORMAT:
            raise ValueError(f"this Projector was stored in format {state['format']}, by a later release of ssnproj")
        Projector.__init__(self, **state["arguments"], **state["settings"])

    def _accept(self, name: str, c: ArrayLike) -> tuple[Workspace, Vector]:
        if self._pending is not None:
            self._workspace = Workspace(Space(**self._pending, n=as_vector(name, c).size), self._settings)
            self._pending = None
        assert self._workspace is not None
        return self._workspace, as_vector(name, c, self._workspace.space.n)

    def _accept_all(self, points: Iterable[ArrayLike]) -> Vector | list[Vector]:
        if isinstance(points, np.ndarray) and points.ndim == 2 and len(points):
            n = self._accept("points[0]", points[0])[0].space.n
            if (table := _valid_table(points, n)) is not None:
                return table
        return [self._accept(f"points[{k}]", point)[1] for k, point in enumerate(_vectors("points", points))]


def _rows_of(values: Any) -> Any:
    """A data frame would be iterated by the names of its columns."""
    if isinstance(values, np.ndarray) or not isinstance(values, Iterable):
        return values
    return np.asarray(values) if hasattr(values, "columns") else list(values)


def _sides(workspace: Workspace, given: Any) -> Vector:
    """A copy. None among them stands for the set's own."""
    region = workspace.space.region
    if (table := _valid_table(given, region.equalities)) is not None:
        return table.copy()
    own = region.low[: region.equalities]
    return np.array([own if b is None else workspace.right_hand_side(f"b[{k}]", b) for k, b in enumerate(given)])


def _valid_table(rows: Any, width: int) -> Vector | None:
    """Checks a plain matrix all at once, since checking a small row takes as long as solving for it."""
    is_plain = type(rows) is np.ndarray and rows.shape[1:] == (width,) and rows.dtype.kind == "f"
    return np.ascontiguousarray(rows, float) if is_plain and np.isfinite(rows).all() else None


def _vectors(name: str, values: Any) -> list[Any]:
    if not isinstance(values, Iterable) or any(map(np.isscalar, vectors := list(values))):
        raise InputError(f"{name} must be a sequence of vectors")
    return vectors
