"""Which route a problem takes, and why. Whatever the route leaves unsolved goes to the barrier."""

from dataclasses import dataclass
from enum import Enum

import numpy as np

from ssnproj._kernels import suits_dense_engine
from ssnproj.linalg.kkt import KktSystem
from ssnproj.problem.form import Problem
from ssnproj.settings import Settings

FEW_ROWS = 5  # Columns a row, from which W is cheap beside a pass over A.
TINY = 30_000  # Cells of P and A.
MOST_FREE, CONDENSED = 128, 200_000  # The variables that many equalities may leave, and the cells that those fill.
MOST_FREE_IF_LINEAR = 20  # A linear program takes several times as many pivots.
CROWDED, CROWDED_SIDE = 2.5, 80  # The inequalities for each variable, and the variables that call for one more.
SOFT_ROWS = 16  # For each variable, beyond which too many would give way, at a pivot each.


class Route(Enum):
    ACTIVE_SET = "one pivot a step, in the dense engine"
    CONTINUATION = "the paper's Newton steps, on a working set of columns"
    DUAL = "the paper's Newton steps"
    DUAL_CG = "the paper's Newton steps, by conjugate gradients"
    FACES = "Newton steps on x and y together"
    BARRIER = "the barrier, and then Newton steps on its face"


@dataclass(frozen=True)
class Plan:
    route: Route
    reason: str

    def __str__(self) -> str:
        return f"{self.route.value}, since {self.reason}"


SMALL = Plan(Route.ACTIVE_SET, "the problem is small or dense")


def choose(qp: Problem, settings: Settings, system: KktSystem, may_pivot: bool) -> Plan:
    """For the reduced problem. `system` predicts the cost of a factorisation, and keeps that analysis."""
    A, outline = qp.A, qp.outline
    is_diagonal = qp.P.matrix is None and qp.soft is None
    if is_diagonal and not settings.accelerate:
        return Plan(Route.DUAL, "accelerate is off")
    if may_pivot and suits_pivots(qp, settings):
        return SMALL

    if is_diagonal and not outline.flat:  # A projection as the paper has it.
        longest = A.longest_column()
        if longest <= 1:
            return Plan(Route.DUAL, "no two rows share a variable")
        if outline.equalities == outline.rows:
            if longest <= 2 and _is_wide(qp):
                return Plan(Route.CONTINUATION, "there are far more columns than rows")
            if longest <= 2:
                return Plan(Route.DUAL, "A is a graph")
            if A.cols >= FEW_ROWS * A.rows and (longest * 2 >= A.rows or A.rows**2 <= A.entries):
                return Plan(Route.DUAL, "there are few rows")
            if settings.linear_solver == "auto" and system.is_costly():
                return Plan(Route.DUAL_CG, "factors would cost more than many products with A")
        if not settings.is_default_method and system.has_sparse_rows_side():
            return Plan(Route.DUAL, "a setting asks for them, and A D A' is sparse")

    if outline.has_flat_cost:
        return Plan(Route.BARRIER, "variables without curvature have costs, as in a linear program")
    return Plan(Route.FACES, "the objective holds each face's solution in place")


def is_solved_as_it_stands(qp: Problem, settings: Settings) -> bool:
    """Reducing a small problem takes longer than solving it. One without flat variables has little to reduce."""
    outline = qp.outline
    free = outline.variables - outline.fixed - outline.equalities
    is_tiny = free * (outline.rows - outline.equalities + free) <= TINY
    is_proper = outline.variables and not outline.is_crossed
    return bool(is_proper) and (is_tiny or not outline.flat) and suits_pivots(qp, settings)


def suits_pivots(qp: Problem, settings: Settings) -> bool:
    """Equalities are substituted out, which leaves a dense problem in the variables that stay free."""
    outline = qp.outline
    n, rows, equalities = outline.variables, outline.rows, outline.equalities
    if not (settings.accelerate and settings.is_default_method) or outline.has_compliance:
        return False
    if qp.soft and rows > SOFT_ROWS * max(n, 30):
        return False
    free = n - outline.fixed - equalities
    if (
        0 < free <= min(equalities, MOST_FREE_IF_LINEAR if outline.has_flat_cost else MOST_FREE)
        and free * (n + rows) <= CONDENSED
    ):
        return True
    # With far more rows than can be active, Newton steps fail and the barrier's factors fill in.
    is_crowded = rows - equalities >= n * max(CROWDED, n / CROWDED_SIDE) and n * rows <= 3 * CONDENSED
    if is_crowded and not (outline.flat or qp.soft):
        return True
    return suits_dense_engine(n, rows, rows - equalities, outline.entries)


def _is_wide(qp: Problem) -> bool:
    """Columns must rest on lower bounds, and not so far away that b would lose its digits to them."""
    A = qp.A
    if A.rows <= 20 or A.cols < 10 * A.rows or not np.isfinite(qp.lower).all():
        return False
    return bool(A.times(np.abs(qp.lower), 1).max() <= 100 * np.abs(qp.low).max())
