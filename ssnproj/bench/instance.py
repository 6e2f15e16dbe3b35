"""A test problem, in the forms that the solvers' interfaces take."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import scipy.sparse as sp

import ssnproj

Matrix: TypeAlias = np.ndarray | sp.csc_matrix


class QP(NamedTuple):
    """Minimise x'Px/2 + q'x subject to Gx <= h, Ax = b, lb <= x <= ub: the arguments of `solve_qp`."""

    P: Matrix
    q: np.ndarray
    G: Matrix | None = None
    h: np.ndarray | None = None
    A: Matrix | None = None
    b: np.ndarray | None = None
    lb: np.ndarray | None = None
    ub: np.ndarray | None = None


class Ranged(NamedTuple):
    """Minimise x'Px/2 + q'x subject to low <= Ax <= high, lb <= x <= ub: the arguments of `ssnproj.Solver`."""

    P: sp.csc_matrix
    q: np.ndarray
    A: sp.csc_matrix
    low: np.ndarray
    high: np.ndarray
    lb: np.ndarray
    ub: np.ndarray

    @staticmethod
    def of(model: ssnproj.Model) -> "Ranged":
        vectors = (np.array(vector) for vector in (model.low, model.high, model.lb, model.ub))
        return Ranged(sp.csc_matrix(model.P, copy=True), model.q.copy(), sp.csc_matrix(model.A), *vectors)

    def kinds(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Which rows are equalities, and which of the others have a high limit and a low one."""
        equal = self.low == self.high
        return equal, np.isfinite(self.high) & ~equal, np.isfinite(self.low) & ~equal

    def as_qp(self) -> QP:
        """A range becomes two rows of G."""
        rows, (equal, above, below) = self.A.tocsr(), self.kinds()
        lb, ub = (bound if np.isfinite(bound).any() else None for bound in (self.lb, self.ub))
        qp = QP(self.P, self.q, lb=lb, ub=ub)
        if equal.any():
            qp = qp._replace(A=rows[equal].tocsc(), b=self.high[equal])
        if (above | below).any():
            G = sp.vstack([rows[above], -rows[below]], format="csc")
            qp = qp._replace(G=G, h=np.concatenate([self.high[above], -self.low[below]]))
        return qp


class Steps(NamedTuple):
    """A problem, and then each of its updates."""

    steps: list[Ranged]
    infeasible: frozenset[int] = frozenset()  # the places of the steps that have no solution


class CvxpyModel(NamedTuple):
    problem: Any


class Transport(NamedTuple):
    """Minimise <cost, X> + reg |X|^2 / 2 over plans X >= 0: the arguments of `ssnproj.transport`."""

    cost: np.ndarray
    source: np.ndarray
    target: np.ndarray
    reg: float

    def as_qp(self) -> QP:
        """The problem in the plan's entries, row by row, with every marginal: one is redundant."""
        m, n = self.cost.shape
        size = m * n
        rows = np.column_stack([np.repeat(np.arange(m), n), np.tile(np.arange(m, m + n), m)])
        A = sp.csc_matrix((np.ones(2 * size), rows.ravel(), 2 * np.arange(size + 1)), shape=(m + n, size))
        b = np.concatenate([self.source, self.target])
        return QP(self.reg * sp.identity(size, format="csc"), self.cost.ravel(), A=A, b=b, lb=np.zeros(size))


@dataclass(frozen=True, eq=False)
class Instance:
    """A named problem, with what is known about its answer. It is passed on in one of these ways:

    solve_qp(*instance.qp, solver="ssnproj")
    ssnproj.project(*instance.native())
    ssnproj.transport(*instance.transport)
    instance.data.problem.solve(solver="SSNPROJ")
    ssnproj.Solver(*instance.data.steps[0])
    """

    name: str
    data: QP | Transport | CvxpyModel | Steps
    x: np.ndarray | None = None  # the minimiser, where it is planted
    tolerance: float | None = None  # the residual eta at which the paper stops
    simplex: bool = False  # the last row of A and the bounds are the unit simplex
    empty: bool | None = False  # the polyhedron has no point; None if that is not known

    @cached_property
    def qp(self) -> QP:
        """The data for qpsolvers. A transport problem builds its matrices on first use."""
        if isinstance(self.data, CvxpyModel | Steps):
            raise TypeError(f"{self.name} is not one QP in matrices")
        return self.data if isinstance(self.data, QP) else self.data.as_qp()

    @property
    def transport(self) -> Transport | None:
        """The data for a transport solver, if this is a transport problem."""
        return self.data if isinstance(self.data, Transport) else None

    def native(self) -> tuple[np.ndarray, Matrix | None, np.ndarray | None, Any]:
        """The arguments (c, A, b, K) of `ssnproj.project`."""
        P, q, G, h, A, b, lb, ub = self.qp
        curvature = P.diagonal()
        if np.ptp(curvature) > 0 or (P != 0).sum() > q.size:
            raise ValueError(f"{self.name} is not a Euclidean projection: P is no multiple of the identity")
        c = -q / curvature
        if self.simplex and A is not None and b is not None:
            return c, A[:-1], b[:-1], ssnproj.Simplex()
        sets: list[Any] = []
        if self.transport:
            sets.append(ssnproj.Orthant())
        elif lb is not None or ub is not None:
            sets.append(ssnproj.Box(-np.inf if lb is None else lb, np.inf if ub is None else ub))
        if G is not None and h is not None:
            sets.append(ssnproj.Polyhedron(-G, -h))
        return c, A, b, sets[0] if len(sets) == 1 else sets or None
