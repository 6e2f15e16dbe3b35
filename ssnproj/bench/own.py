"""A user's own problems, as cases for the runner."""

import hashlib
import json
import os
import pickle
import sys
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import cvxpy as cp
import numpy as np
import qpsolvers
import scipy.sparse as sp
from cvxpy.lin_ops.lin_utils import ID_COUNTER

import ssnproj

from . import results
from .instance import QP, CvxpyModel, Instance, Ranged
from .readers import DataError, problem_files, stem
from .suites import CONIC, ON_OWN, Case
from .through_cvxpy import Compiled
from .trials import Unsuited

SUITE = "own"


def named(problems: Any) -> dict[str, Any]:
    """One problem, or a list or a dictionary of them, by name. A folder stands for its problem files."""
    if isinstance(problems, Mapping):
        for name, problem in problems.items():
            if _is_folder(problem):
                raise DataError(f"{name} is a folder, which has no one name: give it alone or in a list")
        return {str(name): problem for name, problem in problems.items()}
    listed: list[Any] = []
    for problem in problems if isinstance(problems, list | tuple) else [problems]:
        listed += problem_files(Path(problem)) if _is_folder(problem) else [problem]
    names = [stem(problem) if _is_path(problem) else f"problem {k}" for k, problem in enumerate(listed)]
    return {
        name if names.count(name) == 1 else str(problem): problem for name, problem in zip(names, listed, strict=True)
    }


def case(name: str, problem: Any) -> Case:
    """Whatever no solver could be judged on is refused here, before anything is timed."""
    if _is_path(problem):
        problem = ssnproj.read(problem)
    if isinstance(problem, ssnproj.Model):
        build = partial(Instance, name, _convex(name, Ranged.of(problem).as_qp()), empty=None)
    elif isinstance(problem, qpsolvers.Problem):
        parts = (sp.csc_matrix(a, dtype=float) if sp.issparse(a) else _floats(a) for a in problem.unpack())
        build = partial(Instance, name, _convex(name, QP._make(parts)), empty=None)
    elif isinstance(problem, cp.Problem):
        _check(name, problem)
        build = partial(_in_cvxpy, name, _pickled(name, problem), ID_COUNTER.count, sys.getrecursionlimit())
    else:
        kinds = "a CVXPY problem, a qpsolvers problem, a Model or a path"
        raise TypeError(f"{name} must be {kinds}, not {type(problem).__name__}")
    has_cones = isinstance(problem, cp.Problem) and not problem.is_qp()
    return Case(name, build, (*CONIC, "scs") if has_cones else ON_OWN, SUITE)


def forget_changed(records: list[results.Record], files: Mapping[str, Any], path: Path) -> list[results.Record]:
    """Results are known by name. Drops those that were measured on other content, from the file at `path` too."""
    beside = path.with_name("own.json")
    known = json.loads(beside.read_text(encoding="utf-8")) if beside.exists() else {}
    digests = {name: hashlib.sha256(Path(file).read_bytes()).hexdigest() for name, file in files.items()}
    changed = {(SUITE, name) for name, digest in digests.items() if known.get(name) != digest}
    kept = [record for record in records if record.key[:2] not in changed]
    results.save(path, kept)  # First, so that an interruption leaves no old result under a new digest.
    beside.write_text(json.dumps(known | digests, indent=0), encoding="utf-8")
    return kept


def _convex(name: str, qp: QP) -> QP:
    try:
        ssnproj.Solver(qp.P, qp.q, qp.A, qp.b, qp.b, qp.lb, qp.ub)
    except ValueError as error:
        raise DataError(f"{name}: {error}") from None
    return qp


def _check(name: str, problem: cp.Problem) -> None:
    if problem.is_mixed_integer():
        raise DataError(f"{name} has integer variables")
    for parameter in problem.parameters():
        if parameter.value is None:
            raise DataError(f"{name}: the parameter {parameter.name()} has no value")
    if not problem.is_qp():
        try:
            Compiled(cp.Problem(problem.objective, problem.constraints), "ssnproj", {})
        except (Unsuited, cp.DCPError):
            raise DataError(f"{name} is no linear, convex quadratic or second-order cone program") from None


def _pickled(name: str, problem: cp.Problem) -> bytes:
    """Each expression comes after its arguments, so that pickle need not recurse through a model built in a loop."""
    roots = [problem.objective, *problem.constraints]
    expressions: dict[int, Any] = {}
    stack = list(roots)
    while stack:
        waiting = [argument for argument in stack[-1].args if id(argument) not in expressions]
        stack += waiting
        if not waiting:
            done = stack.pop()
            expressions[id(done)] = done
    try:
        return pickle.dumps((list(expressions.values()), roots))
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise DataError(f"{name} cannot be sent to another process: {error}") from None


def _in_cvxpy(name: str, pickled: bytes, next_id: int, recursion_limit: int) -> Instance:
    """Runs in a fresh process, where CVXPY would give what it adds the ids that the user's objects already have."""
    ID_COUNTER.count = max(ID_COUNTER.count, next_id)
    sys.setrecursionlimit(recursion_limit)
    _, (objective, *constraints) = pickle.loads(pickled)
    return Instance(name, CvxpyModel(cp.Problem(objective, constraints)), empty=None)


def _floats(array: Any) -> np.ndarray | None:
    return None if array is None else np.array(array, float)


def _is_path(problem: Any) -> bool:
    return isinstance(problem, str | os.PathLike)


def _is_folder(problem: Any) -> bool:
    return _is_path(problem) and os.path.isdir(problem)
