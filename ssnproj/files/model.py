"""`Model`: a QP with the names, the sense and the constant that a file gives it."""

import dataclasses
import math
import os
from collections import Counter
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from ssnproj.base.errors import InputError, Unsupported, warn_caller, without_warnings
from ssnproj.files.messages import with_names
from ssnproj.files.writer import write_mps
from ssnproj.problem.convexity import not_convex
from ssnproj.problem.inputs import as_hessian, as_matrix, as_vector, to_scipy, without_none
from ssnproj.problem.space import hessian_to_scipy
from ssnproj.result import Result
from ssnproj.settings import Options, Unpack
from ssnproj.solver import Solver
from ssnproj.status import Status

NO_LIMIT = 1e20  # Files write infinity as a number of at least this size.


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Model:
    """Minimise f(x) = x'Px / 2 + q'x with low <= Ax <= high and lb <= x <= ub, as `Solver` does.

    The objective that it reports is constant + f(x), or with `maximize`, constant - f(x). It holds read-only copies of
    its arguments: P and A as CSC arrays, and the limits as vectors.
    """

    P: Any
    q: Any
    A: Any = None
    low: Any = None
    high: Any = None
    lb: Any = None
    ub: Any = None
    constant: float = 0.0
    maximize: bool = False
    row_names: Sequence[str] = ()
    column_names: Sequence[str] = ()

    def __post_init__(self) -> None:
        q = as_vector("q", self.q) + 0.0  # A copy without -0, which a file would not keep.
        n = q.size
        P = hessian_to_scipy(as_hessian("P", sp.csc_array((n, n)) if self.P is None else self.P, n))
        A = to_scipy(as_matrix("A", np.zeros((0, n)) if self.A is None else self.A, n))
        m = A.shape[0]
        limits = {}
        for name, size, sign in (("low", m, -1), ("high", m, 1), ("lb", n, -1), ("ub", n, 1)):
            given = as_vector(name, without_none(getattr(self, name), sign * math.inf), size, finite=False, fill=True)
            limits[name] = np.where(abs(given) < NO_LIMIT, given + 0.0, np.copysign(np.inf, given))
        P.eliminate_zeros()
        A.eliminate_zeros()
        for array in (q, *limits.values(), P.data, P.indices, P.indptr, A.data, A.indices, A.indptr):
            array.flags.writeable = False
        vars(self).update(limits, P=P, q=q, A=A, maximize=bool(self.maximize))
        vars(self).update(
            constant=as_vector("constant", self.constant, 1).item() + 0.0,
            row_names=_names("row_names", self.row_names, "R", m),
            column_names=_names("column_names", self.column_names, "C", n),
        )

    def solve(self, **settings: Unpack[Options]) -> Result:
        """As `Solver.solve`, but the objective has the model's sense and constant, and the message its names."""
        try:
            solver = Solver(self.P, self.q, self.A, self.low, self.high, self.lb, self.ub, **settings)
        except Unsupported:
            raise not_convex(f"the objective is not {'concave' if self.maximize else 'convex'}") from None
        with without_warnings():
            result = solver.solve()
        objective = self.constant - result.objective if self.maximize else self.constant + result.objective
        vars(result).update(objective=objective, message=with_names(result, self))
        if result.status is Status.inaccurate:
            warn_caller(f"SSNPROJ: {result.message}")
        return result

    def write(self, path: str | os.PathLike[str]) -> None:
        """As MPS that `read` turns into the same bits and names. It is gzipped if the name ends in .gz."""
        write_mps(self, Path(path))

    def __repr__(self) -> str:
        kind = f"{'maximise' if self.maximize else 'minimise'} a {'quadratic' if self.P.nnz else 'linear'} objective"
        return f"<Model: {kind}, {self.q.size} variables, {self.low.size} rows, {self.A.nnz} entries>"

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(Model, **vars(self)), ()


def _names(argument: str, given: Sequence[str], prefix: str, size: int) -> tuple[str, ...]:
    names = tuple(map(str, given)) or tuple(f"{prefix}{k}" for k in range(size))
    if len(names) != size:
        raise InputError(f"{argument} has {len(names)} entries where {size} are expected")
    if len(set(names)) < size:
        raise InputError(f"{argument} has {Counter(names).most_common(1)[0][0]!r} more than once")
    return names
