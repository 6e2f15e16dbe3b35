"""The arrays of a `Solver`. A change reads only what it names, and keeps each array that it leaves equal."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ssnproj._kernels import Clock, Matrix
from ssnproj.base.arrays import Vector
from ssnproj.base.errors import InputError
from ssnproj.problem.convexity import is_semidefinite
from ssnproj.problem.form import Hessian, Problem
from ssnproj.problem.inputs import READER, as_array, as_hessian, as_matrix, as_vector, to_scipy, without_none
from ssnproj.problem.labels import Labels, matching_labels
from ssnproj.problem.space import hessian_to_scipy
from ssnproj.problem.values import check_penalty, soften

NAMES = ("P", "q", "A", "low", "high", "lb", "ub", "penalty")

_DEFAULTS = {"low": -math.inf, "high": math.inf, "lb": -math.inf, "ub": math.inf, "penalty": math.inf}
_OF_ROWS = ("low", "high", "penalty")


class SolverData(NamedTuple):
    """Holds copies of the user's data, and never changes."""

    arrays: dict[str, Any]
    """By the names of the arguments. The penalty is None if it was not given."""
    fills: dict[str, float | None]
    """The arguments that were given as None or as one number, and so fit any size."""
    qp: Problem
    """If it is not marked as convex, P is indefinite. It may still be convex where the equalities hold."""
    labels: Labels

    @staticmethod
    def read(given: Mapping[str, Any]) -> "SolverData":
        """All of `NAMES` must be given."""
        return _completed(*_resized({}, {}, given), matching_labels({}, given), None)

    def changed(self, given: Mapping[str, Any]) -> "SolverData":
        """Raises `InputError` unless the arrays are valid, and fit each other."""
        arrays = self.arrays.copy()
        for name, value in given.items():
            if name in self.fills or (new := _replacement(name, value, arrays.get(name))) is None:
                return _completed(*_resized(self.arrays, self.fills, given), self._labels_with(given), self)
            arrays[name] = new
        return _completed(arrays, self.fills, self.labels, self)

    def _labels_with(self, given: Mapping[str, Any]) -> Labels:
        """Only with a new matrix may the order change, and then that of the arrays that stay must agree with it."""
        replaced = given if "P" in given or "A" in given else ()
        return matching_labels({key: each for key, each in self.labels.items() if key[0] not in replaced}, given)

    def arguments(self) -> dict[str, Any]:
        """Public arguments that give this problem again."""
        return arguments_of(self.qp) | {name: self.arrays[name] for name in _OF_ROWS} | self.fills


def arguments_of(qp: Problem) -> dict[str, Any]:
    penalty = None if qp.soft is None else qp.soft.below
    values = hessian_to_scipy(qp.P), qp.q, to_scipy(qp.A), qp.low, qp.high, qp.lower, qp.upper, penalty
    return dict(zip(NAMES, values, strict=True))


def _replacement(name: str, value: Any, old: Any) -> Any:
    """The fast path of an update: a valid array replaces one of the same shape. Returns None for anything else."""
    if name == "A":
        A = READER.matrix(value, old.cols)
        return None if A is None or A.rows != old.rows else old if A.equals(old) else A
    if name == "P":
        P = READER.hessian(value, old.diagonal.size)
        return P and (old if P.equals(old) else P)
    return READER.replacement(value, old, name == "q")


def _resized(
    old: dict[str, Any], old_fills: dict[str, float | None], given: Mapping[str, Any]
) -> tuple[dict[str, Any], dict[str, float | None]]:
    """The arrays and the fills after any change."""
    if unknown := [name for name in given if name not in NAMES]:
        raise InputError(f"there is no array named {unknown[0]!r}: the arrays are {', '.join(NAMES)}")
    arrays, fills = old.copy(), {name: fill for name, fill in old_fills.items() if name not in given}
    if "q" in given:
        q = as_vector("q", given["q"])
        if old and q.size != old["q"].size and not ("P" in given or "P" in fills):
            raise InputError(f"q has {q.size} entries where {old['q'].size} are expected")
        arrays["q"] = _kept(q, old.get("q"))
    n = arrays["q"].size
    has_same_variables = bool(old) and n == old["q"].size

    for name in ("P", "A"):
        if name in given or (name in fills and not has_same_variables):
            matrix = _matrix(name, given.get(name), n)
            arrays[name] = old[name] if has_same_variables and _are_equal(matrix, old[name]) else matrix
            if given.get(name) is None:
                fills[name] = None
        elif not has_same_variables:
            raise InputError(f"q has {n} entries, but {name} is for {old['q'].size} variables")

    for name in _DEFAULTS:
        size = arrays["A"].rows if name in _OF_ROWS else n
        if name in _OF_ROWS and "A" in fills:  # Without rows there are no limits to keep.
            if given.get(name) is not None and as_array(name, given[name]).size:
                raise InputError(f"{name} is given without A")
            if name not in given:
                arrays[name], fills[name] = None, None
        if name in given:
            value = None if given[name] is None else as_array(name, without_none(given[name], _DEFAULTS[name]))
            if value is None or value.ndim == 0:
                fills[name] = None if value is None else float(value)
        elif arrays[name] is not None and arrays[name].size == size:
            continue
        elif name in fills:
            value = None if fills[name] is None else np.array(fills[name])
        else:
            raise InputError(f"{name} has {old[name].size} entries where {size} are now expected: update it too")
        if value is None and name == "penalty":
            arrays[name] = None
        else:
            vector = as_vector(name, _DEFAULTS[name] if value is None else value, size, finite=False, fill=True)
            arrays[name] = _kept(vector, old.get(name))
    return arrays, fills


def _matrix(name: str, value: Any, n: int) -> Hessian | Matrix:
    if name == "P":
        return Hessian(np.zeros(n)) if value is None else as_hessian("P", value, n)
    return as_matrix("A", np.zeros((0, n)) if value is None else value, n)


def _are_equal(new: Any, old: Any) -> bool:
    return bool(new.equals(old))


def _kept(new: Vector, old: Vector | None) -> Vector:
    return old if old is not None and new.tobytes() == old.tobytes() else new.copy()


def _completed(
    arrays: dict[str, Any], fills: dict[str, float | None], labels: Labels, last: SolverData | None
) -> SolverData:
    P, low, high, penalty = arrays["P"], arrays["low"], arrays["high"], arrays["penalty"]
    soft = None
    if penalty is not None:
        is_same = last is not None and penalty is last.arrays["penalty"]
        if not is_same:
            check_penalty("penalty", penalty)
        if last is not None and is_same and low is last.arrays["low"] and high is last.arrays["high"]:
            low, high, soft = last.qp.low, last.qp.high, last.qp.soft
        else:
            low, high, soft = soften(low, high, penalty)
            soft = last.qp.soft if last is not None and is_same else soft
    is_convex = last.qp.is_convex if last is not None and P is last.qp.P else is_semidefinite(P, Clock(math.inf))
    qp = Problem(P, arrays["q"], arrays["A"], low, high, arrays["lb"], arrays["ub"], soft, is_convex)
    return SolverData(arrays, fills, qp, labels)
