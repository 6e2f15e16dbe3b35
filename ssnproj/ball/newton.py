"""Newton's method for a cone rho^power <= s(x), from a point near its answer. Each step is a QP.

The cone is replaced by its tangent plane at the last tail r0, and the objective gains its curvature, which is
lambda |r - t r0|^2 / 2. For a power of 2, t is one. For a power of 1 the cone is straight along r0, so t is free.
"""

from collections.abc import Iterator

import numpy as np

from ssnproj._kernels import Matrix
from ssnproj.ball.norms import Norm, Pencil
from ssnproj.ball.problem import Head
from ssnproj.base.arrays import Vector
from ssnproj.monitor.monitor import Monitor
from ssnproj.problem.edits import padded, with_rows
from ssnproj.problem.form import Hessian, Problem, as_full
from ssnproj.solve import solve
from ssnproj.status import Status
from ssnproj.workspace import Workspace, given_start

STEPS = 20
PATIENCE = 4  # Steps in which their length must halve.
RELAXATION = 10
NEAR = 1e-4  # Of rho. A longer step leaves an error of about its square, and is not worth a check.

_INFINITY = np.full(1, np.inf)


def steps(
    qp: Problem, norm: Norm, head: Head, start: tuple[Vector, Vector | None], multiplier: float, monitor: Monitor
) -> Iterator[tuple[Vector, Vector, Vector]]:
    """Yields candidates (x, y, the tail's multiplier) until it stalls. The head's multiplier is the last entry of y."""
    workspace, pencil = Workspace(), Pencil(qp.P, norm.metric)
    A = padded(qp.A, 0, 1)
    lower, upper = (
        _and(qp.lower, -np.inf if head.power == 1 else 1.0),
        _and(qp.upper, np.inf if head.power == 1 else 1.0),
    )
    x, y = start
    u0, rho = norm.at(x)
    moves: list[float] = []
    for _ in range(STEPS):
        if not (rho > 0 and 0 < multiplier < np.inf):
            return
        normal, offset = norm.rows.transpose_times(u0), float(u0 @ norm.target)  # r0'r = normal'x - offset
        P = pencil.at(multiplier)
        corner = multiplier * rho**2
        wide_P = Hessian(_and(P.diagonal, corner), as_full(P).bordered(_and(-multiplier * normal, corner)))
        q = _and(qp.q - multiplier * norm.linear_term, multiplier * offset)
        wide = Problem(wide_P, q, A, qp.low, qp.high, lower, upper, qp.soft)
        rate, constant = (1 / rho, 0.0) if head.power == 1 else (2.0, -(rho**2))
        plane = Matrix.from_dense(_and(head.slope - rate * normal, 0.0)[None])
        step = with_rows(wide, plane, np.array([constant - rate * offset - head.constant]), _INFINITY)
        found = solve(step, workspace, monitor, given_start(step, _and(x, 1.0), y))
        if found.status is not Status.optimal:
            return
        x = found.x[:-1]
        y = found.y
        u, length = norm.at(x)
        if y[-1] > 0:
            tail_dual = y[-1] * rate * u0 + multiplier * (u - found.x[-1] * u0)
            multiplier = norm.size(tail_dual) / length if head.power == 1 and length > 0 else 2 * y[-1]
            moves.append(norm.size(u - u0))
        else:  # The plane is slack, and only the curvature has held x back.
            tail_dual, multiplier = 0 * u, multiplier / RELAXATION
        if not (y[-1] > 0 and moves[-1] > NEAR * length > 0):
            yield x, y, tail_dual
        if len(moves) > PATIENCE and not moves[-1] < max(moves[-1 - PATIENCE : -1]) / 2:
            return
        u0, rho = u, length


def _and(vector: Vector, last: float) -> Vector:
    """`np.append` takes four times as long."""
    return np.concatenate((vector, (last,)))
