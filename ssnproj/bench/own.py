"""A user's own problems, as cases for the runner."""

import os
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

from .instance import QP, CvxpyModel, Instance, Ranged
from .readers import DataError, problem_files, stem
from .suites import CONIC, ON_OWN, Case
from .through_cvxpy import Compiled
from .trials import Unsuited

SUITE = "own"


def named(problems: Any) -> dict[str, Any]:
    """One problem, or a list or a dictionary of them, by name. A folder stands for its problem files."""
    if isinstance(problems, Mapping):
        return {str(name): problem for name, problem in problems.items()}
    listed: list[Any] = []
    for problem in problems if isinstance(problems, list | tuple) else [problems]:
        listed += problem_files(Path(problem)) if _is_path(problem) and os.path.isdir(problem) else [problem]
    names = [stem(problem) if _is_path(problem) else f"problem {k}" for k, problem in enumerate(listed)]
    return {
        name if names.count(name) == 1 else str(problem): problem for name, problem in zip(names, listed, strict=True)
    }


def case(name: str, problem: Any) -> Case:
    """Whatever no solver could be judged on is refused here, before anything is timed."""
    if _is_path(problem):
        problem = ssnproj.read(problem)
    if isinstance(problem, ssnproj.Model):
        build = partial(Instance, name, Ranged.of(problem).as_qp(), empty=None)
    elif isinstance(problem, qpsolvers.Problem):
        parts = (sp.csc_matrix(a, dtype=float) if sp.issparse(a) else _floats(a) for a in problem.unpack())
        build = partial(Instance, name, QP._make(parts), empty=None)
    elif isinstance(problem, cp.Problem):
        _check(name, problem)
        build = partial(_in_cvxpy, name, problem.objective, problem.constraints, ID_COUNTER.count)
    else:
        kinds = "a CVXPY problem, a qpsolvers problem, a Model or a path"
        raise TypeError(f"{name} must be {kinds}, not {type(problem).__name__}")
    has_cones = isinstance(problem, cp.Problem) and not problem.is_qp()
    return Case(name, build, (*CONIC, "scs") if has_cones else ON_OWN, SUITE)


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


def _in_cvxpy(name: str, objective: Any, constraints: list[Any], next_id: int) -> Instance:
    """Runs in a fresh process, where CVXPY would give what it adds the ids that the user's objects already have."""
    ID_COUNTER.count = max(ID_COUNTER.count, next_id)
    return Instance(name, CvxpyModel(cp.Problem(objective, constraints)), empty=None)


def _floats(array: Any) -> np.ndarray | None:
    return None if array is None else np.array(array, float)


def _is_path(problem: Any) -> bool:
    return isinstance(problem, str | os.PathLike)
