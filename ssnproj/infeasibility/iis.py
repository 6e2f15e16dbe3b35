"""infeasible="explain": an irreducible infeasible subsystem (IIS)."""

import numpy as np

from ssnproj.ball import BallSolution, NormConstraint
from ssnproj.ball.problem import with_norm_rows
from ssnproj.base.arrays import Indices, Mask, Vector
from ssnproj.infeasibility.roles import Roles, Solve
from ssnproj.infeasibility.vertex import Support, vertex
from ssnproj.monitor.monitor import Monitor
from ssnproj.problem.cones import heads, without_cones
from ssnproj.problem.edits import region
from ssnproj.problem.form import Hessian, Problem, scatter
from ssnproj.problem.inputs import to_scipy
from ssnproj.problem.names import Blocks, ranges
from ssnproj.status import Status
from ssnproj.termination.solution import Solution, Subsystem

LISTED = 200  # Runs of indices in a message.
_NONE = np.zeros(0, np.int64)


def explain(
    qp: Problem, ball: NormConstraint | None, found: Solution, roles: Roles | None, solve: Solve, monitor: Monitor
) -> Solution:
    """`found` has a certificate, and gets one whose members are irreducible."""
    monitor.guard_libraries(qp)
    qp = region(qp, Hessian(np.ones(qp.n)), np.zeros(qp.n))
    is_definition = np.zeros(qp.m, bool) if roles is None else roles.is_definition.copy()
    is_definition[np.setdiff1d(np.arange(qp.linear_rows, qp.m), heads(qp))] = True  # A cone's head stands for it.
    linear = _restricted(qp, np.arange(qp.m) < qp.linear_rows).replace(cones=())
    if _is_curved(qp, found) and (alone := solve(linear, None, None)).status is Status.infeasible:
        found.certificate = alone.certificate
        if isinstance(found, BallSolution):
            found.tail_dual = 0 * found.tail_dual
    is_curved = _is_curved(qp, found)
    ball = ball if is_curved else None

    subsystem = _crossed(qp)
    if subsystem is None and not is_curved:
        assert found.certificate is not None
        found.certificate, is_proved = vertex(linear, found.certificate, solve, monitor.may_go_on)
        subsystem = _members(qp, None, found, is_proved)
        if _definitions_matter(qp, is_definition, found.certificate != 0):
            subsystem = _deletion_filter(qp, None, found, is_definition, solve)
    elif subsystem is None:
        subsystem = _deletion_filter(qp, ball, found, is_definition, solve)
    found.subsystem = subsystem._replace(rows=subsystem.rows[~is_definition[subsystem.rows]])
    names = _named(monitor.blocks, found.subsystem) + ([] if ball is None else ["the ball"])
    found.message = f"no point meets {' and '.join(names)}; {_irreducibility(subsystem, monitor)}"
    return found


def _restricted(qp: Problem, rows: Mask) -> Problem:
    return qp.replace(low=np.where(rows, qp.low, -np.inf), high=np.where(rows, qp.high, np.inf))


def _is_curved(qp: Problem, found: Solution) -> bool:
    """Whether the certificate needs the ball or a cone."""
    if isinstance(found, BallSolution):
        return bool(found.tail_dual.any())
    return found.certificate is not None and bool(found.certificate[qp.linear_rows :].any())


def _irreducibility(subsystem: Subsystem, monitor: Monitor) -> str:
    if subsystem.is_irreducible:
        return "without any one of them, a point meets the rest"
    cause = "rounding" if monitor.may_go_on() else "the limit on steps or time"
    return f"{cause} prevents the proof that all of them are needed"


def _crossed(qp: Problem) -> Subsystem | None:
    """The IIS of one row or variable whose limits are crossed, if there is one. It needs no certificate."""
    if (rows := np.flatnonzero(~(qp.high - qp.low >= 0))).size:
        return Subsystem(rows[:1], _NONE, _NONE, True)
    if (j := np.flatnonzero(~(qp.upper - qp.lower >= 0))[:1]).size:
        is_low, is_high = qp.lower[j] == np.inf, qp.upper[j] == -np.inf
        return Subsystem(_NONE, j[is_low | ~is_high], j[~is_low], True)
    return None


def _members(qp: Problem, ball: NormConstraint | None, found: Solution, is_proved: bool) -> Subsystem:
    assert found.certificate is not None
    y, rows = found.certificate, np.flatnonzero(found.certificate)
    if ball is not None and isinstance(found, BallSolution):
        qp, y = with_norm_rows(qp, ball.norm), np.append(y, -found.tail_dual)
    return Subsystem(rows, *Support(qp, y).bounds(), is_proved)


def _definitions_matter(qp: Problem, is_definition: Mask, is_member: Mask) -> bool:
    """Whether definitions outside the subsystem might stand in for a member, as |x| >= 0 does for x >= 0.

    A row cannot if it has a variable that always satisfies it: a free column singleton, or one that can move to
    infinity in a direction that none of its rows or bounds limits.
    """
    if not (is_definition & ~is_member).any():
        return False
    A = to_scipy(qp.A)
    rising, falling = (A > 0).astype(float), (A < 0).astype(float)
    is_left = is_definition | is_member
    for _ in range(10):
        has_low, has_high = is_left & (qp.low > -np.inf), is_left & (qp.high < np.inf)
        can_rise = (has_high @ rising + has_low @ falling == 0) & (qp.upper == np.inf)
        can_fall = (has_low @ rising + has_high @ falling == 0) & (qp.lower == -np.inf)
        is_free_singleton = (is_left @ (rising + falling) == 1) & (qp.upper == np.inf) & (qp.lower == -np.inf)
        is_left &= (rising + falling) @ (can_rise | can_fall | is_free_singleton) == 0
        if not (is_left & ~is_member).any():
            return False
    return True


def _deletion_filter(
    qp: Problem, ball: NormConstraint | None, found: Solution, is_definition: Mask, solve: Solve
) -> Subsystem:
    """The deletion filter: tries to drop each member in turn. `found` gets the certificate of those that are left."""
    m, n = qp.m, qp.n

    def mask(subsystem: Subsystem) -> Mask:
        places = np.concatenate([subsystem.rows, m + subsystem.lower, m + n + subsystem.upper])
        return scatter(np.ones(places.size), places, m + 2 * n) > 0

    is_given = np.append(is_definition, np.zeros(2 * n, bool))
    is_member, is_proved = mask(_members(qp, ball, found, False)), True
    for k in np.flatnonzero(is_member & ~is_given):
        if not is_member[k]:
            continue
        rows, lower, upper = np.split((is_member & (np.arange(m + 2 * n) != k)) | is_given, [m, m + n])
        rest = without_cones(_restricted(qp, rows), ~rows[heads(qp)])
        rest = rest.replace(lower=np.where(lower, qp.lower, -np.inf), upper=np.where(upper, qp.upper, np.inf))
        without = solve(rest, ball, None)
        if without.status is Status.infeasible and without.certificate is not None:
            without.certificate[qp.linear_rows :] *= np.repeat(rows[heads(qp)], qp.cones)
            is_member, found.certificate = mask(_members(rest, ball, without, False)), without.certificate
            if isinstance(found, BallSolution) and isinstance(without, BallSolution):
                found.tail_dual = without.tail_dual
        else:
            is_proved &= without.status is Status.optimal
    rows, lower, upper = map(np.flatnonzero, np.split(is_member, [m, m + n]))
    return Subsystem(rows, lower, upper, is_proved)


def _named(blocks: Blocks, subsystem: Subsystem) -> list[str]:
    names = [
        f"{'row' if rows.size == 1 else 'rows'} {ranges(rows, LISTED)} of {name}"
        for name, rows in _by_block(blocks, subsystem.rows)
    ]
    for side, variables in (("lower", subsystem.lower), ("upper", subsystem.upper)):
        if variables.size:
            what = "bound of variable" if variables.size == 1 else "bounds of variables"
            names.append(f"the {side} {what} {ranges(variables, LISTED)}")
    return names


def _by_block(blocks: Blocks, rows: Indices) -> list[tuple[str, Indices]]:
    """The blocks that have any of these rows, and the rows' places in them."""
    ends: Vector = np.cumsum([height for _, height in blocks])
    parts = np.split(rows, np.searchsorted(rows, ends))
    return [
        (name, part - end + height) for (name, height), end, part in zip(blocks, ends, parts, strict=False) if part.size
    ]
