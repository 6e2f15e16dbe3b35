"""infeasible="nearest": the rows' limits move by the least sum of squares that leaves a point."""

import dataclasses
from collections.abc import Callable

import numpy as np

from ...base.arrays import Vector
from ...base.names import Blocks
from ...base.qp import QP, Hessian
from ...base.tolerances import INACCURATE, ROUNDING
from ...status import Status
from ..ball import Ball
from ..edits import region, with_columns
from .explain import by_block
from .roles import Roles, Solve

LISTED = 12  # Moves in a message, the largest first.


def shifted(qp: QP, ball: Ball | None, roles: Roles | None, solve: Solve) -> tuple[QP, Vector, Vector] | Status:
    """The nearest problem, a point of it, and the moves that are more than rounding error. Or why there is none."""
    n = qp.A.cols
    limits = region(qp, Hessian(np.zeros(n)), np.zeros(n))
    may_move = (limits.low > -np.inf) | (limits.high < np.inf)
    rows = np.flatnonzero(may_move if roles is None else may_move & ~roles.is_firm[: qp.A.rows])
    ball = ball and ball.widened(rows.size)._replace(price=0.0, curvature=0.0, confirm=None)
    found = solve(with_columns(limits, rows, np.ones(rows.size)), ball)
    if found.status not in (Status.optimal, Status.inaccurate):
        return found.status

    # The moves are taken from x itself, so that the set has this point whatever the error of the solve.
    x = found.x[:n]
    values = qp.A.times(x)
    moves = np.zeros(qp.A.rows)
    moves[rows] = (values - np.clip(values, limits.low, limits.high))[rows]
    is_equality = qp.low == qp.high
    low = np.where((moves < 0) | ((moves > 0) & is_equality), values, qp.low)
    high = np.where((moves > 0) | ((moves < 0) & is_equality), values, qp.high)
    noise = ROUNDING * qp.A.times(np.abs(x), 1) + INACCURATE**1.5 * np.abs(moves).max(initial=0)
    return dataclasses.replace(qp, low=low, high=high), x, np.where(np.abs(moves) > noise, moves, 0)


def describe(blocks: Blocks, moves: Vector) -> str:
    moved = np.flatnonzero(moves)
    names = [f"row {row} of {name}" for name, rows in by_block(blocks, moved) for row in rows]
    return list_moves(names.__getitem__, moves[moved])


def list_moves(name: Callable[[int], str], moves: Vector) -> str:
    """`name` gives that of the row with each of these moves."""
    listed = [f"{name(k)} by {moves[k]:+.6g}" for k in np.argsort(-np.abs(moves), kind="stable")[:LISTED]]
    rest = f", and {moves.size - LISTED} more by less" if moves.size > LISTED else ""
    what = f"moving the limit of {', '.join(listed)}{rest}" if listed else "moving limits by rounding error"
    return f"the constraints are infeasible; x is the answer after {what}"
