"""infeasible="nearest": the rows' limits move by the least sum of squares that makes the problem feasible."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ssnproj.ball import Distance, NormConstraint
from ssnproj.base.arrays import Mask, Vector
from ssnproj.base.tolerances import INACCURATE, ROUNDING
from ssnproj.infeasibility.roles import Roles, Solve
from ssnproj.monitor.monitor import Monitor
from ssnproj.problem.cones import excess, heads
from ssnproj.problem.edits import region, with_columns
from ssnproj.problem.form import Hessian, Problem
from ssnproj.problem.names import Blocks, name_row
from ssnproj.status import Status
from ssnproj.termination.solution import Solution
from ssnproj.termination.statuses import LIMITS
from ssnproj.workspace import given_start

ACTIVE = 1e-9  # A least-squares multiplier above this fraction of the largest marks an implicit equality.
LISTED = 12  # Moves in a message, the largest first.


class Shifted(NamedTuple):
    qp: Problem
    """The nearest feasible problem, with its known implicit equalities made explicit."""
    x: Vector
    """One of its points."""
    moves: Vector
    """Those that are more than rounding error."""
    y: Vector
    w: Vector
    """The least-squares problem's multipliers. A'y - w = 0, and they have the right sign on each new equality."""

    def fix_signs(self, answer: Solution, original: Problem) -> None:
        """Gives the multipliers of the new equalities the signs that inequalities need."""
        is_new = np.append(self.qp.low == self.qp.high, self.qp.lower == self.qp.upper)
        is_new &= np.append(original.low != original.high, original.lower != original.upper)
        wrong = -np.append(answer.y, answer.w)[is_new] / np.append(self.y, self.w)[is_new]
        step = (1 + ROUNDING) * wrong.max(initial=0)
        answer.y, answer.w = answer.y + step * self.y, answer.w + step * self.w


def solve_nearest(
    qp: Problem, ball: NormConstraint | None, found: Solution, roles: Roles | None, solve: Solve, monitor: Monitor
) -> Solution:
    """The answer to the nearest feasible problem. If there is none, `found`, which has a certificate, says why."""
    monitor.guard_libraries(qp)
    is_movable = np.zeros(qp.m, bool)
    is_movable[: qp.linear_rows] = monitor.settings.movable or True
    if roles is not None:
        is_movable[heads(qp)] = True
        is_movable &= ~roles.is_firm
    with monitor.auxiliary():
        moved = _shifted(qp, ball, is_movable, solve)
    if isinstance(moved, Status):
        failure = f"the search for the nearest problem ended as {moved}"
        found.message += "; " + ("no move of the rows' limits would help" if moved is Status.infeasible else failure)
        return found
    answer = solve(moved.qp, ball, given_start(moved.qp, moved.x, None))
    if answer.status in (Status.infeasible, Status.numerical_error):
        found.message += "; rounding error defeated the solve of the nearest problem"
        return found
    if answer.status is Status.unbounded:
        found.message += "; the nearest problem that has a point is unbounded"
        return found
    moved.fix_signs(answer, qp)
    answer.moves = moved.moves
    answer.primal_residual = max(answer.primal_residual, float(np.abs(moved.moves).max(initial=0)))
    if answer.status not in LIMITS:
        answer.status, answer.message = Status.inaccurate, _describe(monitor.blocks, moved.moves)
    return answer


def _shifted(qp: Problem, ball: NormConstraint | None, is_movable: Mask, solve: Solve) -> Shifted | Status:
    """The nearest problem, or why there is none."""
    n = qp.n
    limits = region(qp, Hessian(np.zeros(n)), np.zeros(n))
    rows = np.flatnonzero(is_movable & ((limits.low > -np.inf) | (limits.high < np.inf)))
    if ball is not None and isinstance(ball.norm, Distance):
        ball = ball._replace(norm=ball.norm.widened(rows.size))
    found = solve(with_columns(limits, rows, np.ones(rows.size)), ball, None)
    if found.status not in (Status.optimal, Status.inaccurate):
        return found.status

    # The moves are taken from x itself, so that the set has this point whatever the error of the solve.
    x = found.x[:n]
    values = qp.A.times(x)
    moves = np.zeros(qp.m)
    moves[rows] = excess(limits, values)[rows]
    met = np.append(values[: qp.linear_rows], (qp.high + moves)[qp.linear_rows :])
    is_equality = qp.low == qp.high
    low = np.where((moves < 0) | ((moves > 0) & is_equality), met, qp.low)
    high = np.where((moves > 0) | ((moves < 0) & is_equality), met, qp.high)
    noise = ROUNDING * qp.A.times(np.abs(x), 1) + INACCURATE**1.5 * np.abs(moves).max(initial=0)
    moves = np.where(np.abs(moves) > noise, moves, 0)
    moved = qp.replace(low=low, high=high)
    if ball is not None or qp.soft is not None or qp.cones:
        return Shifted(moved, x, moves, np.zeros(qp.m), np.zeros(n))

    # The feasible set has no interior, so multipliers could diverge. Making the implicit equalities explicit cures
    # that.
    y, w = found.y, found.w[:n]
    sizes = np.abs(y) * qp.A.row_norms()
    is_active, is_fixed = sizes > ACTIVE * sizes.max(initial=0), np.abs(w) > ACTIVE * sizes.max(initial=0)
    limit = np.where(y > 0, low, high)
    moved = moved.replace(
        low=np.where(is_active, limit, low),
        high=np.where(is_active, limit, high),
        lower=np.where(is_fixed, x, qp.lower),
        upper=np.where(is_fixed, x, qp.upper),
    )
    return Shifted(moved, x, moves, y, w)


def _describe(blocks: Blocks, moves: Vector) -> str:
    moved = np.flatnonzero(moves)
    return list_moves(lambda k: name_row(blocks, int(moved[k])), moves[moved])


def list_moves(name: Callable[[int], str], moves: Vector) -> str:
    """`name` gives that of the row with each of these moves."""
    listed = [f"{name(k)} by {moves[k]:+.6g}" for k in np.argsort(-np.abs(moves), kind="stable")[:LISTED]]
    rest = f", and {moves.size - LISTED} more by less" if moves.size > LISTED else ""
    what = f"moving the limit of {', '.join(listed)}{rest}" if listed else "moving limits by rounding error"
    return f"the constraints are infeasible; x is the answer after {what}"
