"""`project` and `Projector`."""

import copy
from collections.abc import Iterable
from concurrent.futures import Executor
from functools import partial
from time import perf_counter
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ssnproj import legacy
from ssnproj.base.arrays import Vector
from ssnproj.base.errors import InputError, warn_caller
from ssnproj.batch import chunks
from ssnproj.problem.arguments import Sets, members
from ssnproj.problem.inputs import as_array, as_vector
from ssnproj.problem.labels import matching_labels
from ssnproj.problem.space import Space
from ssnproj.projections import Projections, project_all
from ssnproj.result import Result
from ssnproj.settings import Options, Settings, Unpack
from ssnproj.status import Status

FORMAT = 2  # Of a pickled Projector.


def project(
    c: ArrayLike,
    A: Any = None,
    b: ArrayLike | None = None,
    K: Sets = None,
    *,
    weights: ArrayLike | None = None,
    metric: Any = None,
    linear: ArrayLike | None = None,
    y0: ArrayLike | None = None,
    **settings: Unpack[Options],
) -> Result:
    """Minimises sum(weights * (x - c)**2) / 2 subject to Ax = b and x in K.

    With a metric M instead of weights, it minimises (x - c)'M(x - c) / 2. M and A are dense or sparse, of any rank.
    `linear` adds linear'x to the objective. y0 is a guess at the multipliers of Ax = b.
    """
    started = perf_counter()
    parsed = Settings.parse(settings)
    matching_labels({}, {"c": c, "A": A, "b": b, "weights": weights, "metric": metric, "linear": linear, "y0": y0}, K)
    point = as_vector("c", c)
    space = Space(A, b, K, weights, metric, point.size)
    if linear is None:
        space.require_distance()
    else:
        linear = as_vector("linear", linear, space.n, fill=True)
    y0 = None if y0 is None else as_vector("y0", y0, space.equalities)
    return Projections(space, parsed).project(point, None, linear, y0, started)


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
        **settings: Unpack[Options],
    ) -> None:
        self._settings = Settings.parse(settings)
        self._labels = matching_labels({}, {"A": A, "b": b, "weights": weights, "metric": metric}, K)
        self._projections: Projections | None = None
        # Without a matrix A, the first point tells the number of variables.
        self._pending: dict[str, Any] | None = None
        shape = A.shape if hasattr(A, "shape") else as_array("A", [] if A is None else A).shape
        if len(shape) == 2:
            self._prepare(Space(A, b, K, weights, metric, shape[1]))
        else:
            members(K)
            self._pending = copy.deepcopy({"A": A, "b": b, "K": K, "weights": weights, "metric": metric})

    def project(
        self, c: ArrayLike, b: ArrayLike | None = None, *, linear: ArrayLike | None = None, **settings: Unpack[Options]
    ) -> Result:
        """The nearest point to c. The rest is for this call only: `b` replaces that of Ax = b, `linear` adds linear'x,
        and settings, such as a time limit, replace the projector's own."""
        started = perf_counter()
        overridden = self._settings.overridden(settings) if settings else None
        projections, point = self._accept("c", c)
        if self._labels or (point is not c and linear is not None):
            matching_labels(self._labels, {"c": c, "b": b, "linear": linear})
        b = None if b is None else as_vector("b", b, projections.space.equalities)
        linear = None if linear is None else as_vector("linear", linear, point.size, fill=True)
        return projections.project(point, b, linear, None, started, overridden)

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
        points. `progress` shows a bar, and needs tqdm. For many small problems, `project_batch` is quicker.
        """
        rows, given = _rows_of(points), _rows_of(b)
        # A data frame has its labels, and any other iterable has them in the rows that it gave.
        arrays = {
            "points": points if hasattr(points, "axes") else rows,
            "b": b if hasattr(b, "axes") else given,
        }
        matching_labels(self._labels, arrays, is_batch=True)
        accepted = self._accept_all(rows)
        if b is not None and not isinstance(b, Iterable):
            raise InputError("b must have a right-hand side for each point")
        if given is not None and len(given) != len(accepted):
            raise InputError(f"b has {len(given)} right-hand sides for {len(accepted)} points")
        if (projections := self._projections) is None:
            return []
        sides = None if given is None else _sides(projections, given)

        items = [(point, None if sides is None else sides[k]) for k, point in enumerate(accepted)]
        work = partial(project_all, projections.space)
        results = chunks.run(work, items, self._settings, executor=executor, progress=progress, chunksize=chunksize)
        if inaccurate := [result.message for result in results if result.status is Status.inaccurate]:
            warn_caller(f"SSNPROJ: {len(inaccurate)} of the results are inaccurate. In the first, {inaccurate[0]}")
        return results

    def __repr__(self) -> str:
        size = ""
        if self._projections is not None:
            size = f"{self._projections.space.n} variables, {self._projections.space.equalities} equalities, "
        sets = ", ".join(type(member).__name__ for member in members(self.__getstate__()["arguments"]["K"]))
        return f"<Projector: {size}K=[{sets}]{self._settings.listed()}>"

    def __getstate__(self) -> dict[str, Any]:
        arguments = self._pending if self._projections is None else self._projections.space.arguments
        return {"format": FORMAT, "arguments": arguments, "settings": self._settings.changed(), "labels": self._labels}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "format" not in state:
            state = {"arguments": legacy.projector_arguments(state), "settings": state["_settings"].changed()}
        elif state["format"] > FORMAT:
            raise ValueError(f"this Projector was stored in format {state['format']}, by a later release of ssnproj")
        Projector.__init__(self, **state["arguments"], **state["settings"])
        self._labels = state.get("labels", {})

    def _prepare(self, space: Space) -> Projections:
        space.require_distance()
        self._projections = projections = Projections(space, self._settings)
        self._pending = None
        return projections

    def _accept(self, name: str, c: ArrayLike) -> tuple[Projections, Vector]:
        pending = self._pending  # First, since another thread may be preparing too.
        projections = self._projections
        if projections is None:
            assert pending is not None
            projections = self._prepare(Space(**pending, n=as_vector(name, c).size))
        return projections, as_vector(name, c, projections.space.n)

    def _accept_all(self, points: Iterable[ArrayLike]) -> Vector | list[Vector]:
        if isinstance(points, np.ndarray) and points.ndim == 2 and len(points):
            n = self._accept("points[0]", points[0])[0].space.n
            if (matrix := _valid_matrix(points, n)) is not None:
                return matrix
        return [self._accept(f"points[{k}]", point)[1] for k, point in enumerate(_vectors("points", points))]


def _rows_of(values: Any) -> Any:
    """A data frame would be iterated by the names of its columns."""
    if isinstance(values, np.ndarray) or not isinstance(values, Iterable):
        return values
    return np.asarray(values) if hasattr(values, "columns") else list(values)


def _sides(projections: Projections, given: Any) -> Vector:
    """A copy. None among them stands for the set's own."""
    m = projections.space.equalities
    if (matrix := _valid_matrix(given, m)) is not None:
        return matrix.copy()
    own = projections.space.low[:m]
    return np.array([own if b is None else as_vector(f"b[{k}]", b, m) for k, b in enumerate(given)])


def _valid_matrix(rows: Any, width: int) -> Vector | None:
    """Checks a plain matrix all at once, since checking a small row takes as long as solving for it."""
    is_plain = type(rows) is np.ndarray and rows.shape[1:] == (width,) and rows.dtype.kind == "f"
    return np.ascontiguousarray(rows, float) if is_plain and np.isfinite(rows).all() else None


def _vectors(name: str, values: Any) -> list[Any]:
    if not isinstance(values, Iterable) or any(map(np.isscalar, vectors := list(values))):
        raise InputError(f"{name} must be a sequence of vectors")
    return vectors
