"""The search for a ball whose radius depends on x: rho^power <= s(x), with s affine.

Put a level between the two sides: rho^power <= level <= s(x). That is a ball of fixed radius and one more row, and
its optimal value is convex in the level. The slope is the multiplier of the row less the ball's, and the answer is
where that changes sign. An infeasible level gives a certificate, which rules out a whole side of it.

That search is sure but slow, so Newton's method is tried before it, and again from its solutions.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ssnproj._kernels import Matrix, residuals
from ssnproj.algorithms.unbounded import is_descent, steepest_recession
from ssnproj.ball import newton
from ssnproj.ball.problem import BallSolution, NormConstraint, with_norm_rows
from ssnproj.base.arrays import Vector
from ssnproj.base.tolerances import INACCURATE, ROUNDING
from ssnproj.monitor.monitor import Monitor
from ssnproj.problem.edits import region, with_rows
from ssnproj.problem.form import Hessian, Problem
from ssnproj.solve import solve
from ssnproj.status import Status
from ssnproj.termination.solution import Solution
from ssnproj.termination.statuses import LIMITS, OPTIMAL, UNBOUNDED, is_infeasible_by_rounding
from ssnproj.workspace import Workspace

AIM = 0.02  # Of the tolerance.
LEVELS = 100


class Side(NamedTuple):
    """What one level showed."""

    found: BallSolution
    level: float
    slope: float
    edge: float
    """The answer's level is not before this if the slope is negative, and not beyond it if it is positive."""
    y: Vector
    """The multipliers or the certificate, with the head's row last."""

    @property
    def is_ray(self) -> bool:
        return self.found.status is Status.infeasible


class HeadSearch:
    def __init__(
        self,
        qp: Problem,
        ball: NormConstraint,
        solve: Callable[[Problem, NormConstraint, Monitor], BallSolution],
        monitor: Monitor,
    ) -> None:
        """`solve` takes a ball of fixed radius."""
        assert ball.head is not None
        self._plain, self._norm, self._head, self._solve, self._monitor = qp, ball.norm, ball.head, solve, monitor
        self._row = Matrix.from_dense(ball.head.slope[None])
        self._qp = with_rows(qp, self._row, np.zeros(1), np.full(1, np.inf))
        self._sides: list[Side] = []
        self._left: Side | None = None
        self._right: Side | None = None
        self._best: BallSolution | None = None
        self._least_error = math.inf

    def run(self, last: BallSolution | None) -> BallSolution:
        """`last` is the answer to a problem of the same shape."""
        if last is not None:
            self._hasten(last.x, np.append(last.y, last.head_dual), last.multiplier)
        if self._least_error <= AIM:
            return self._answer()
        x = self._nearest()
        self._hasten(x, None, self._first_multiplier(x))
        level, on_sphere = self._first_level(x), 0
        for _ in range(LEVELS if self._least_error > AIM else 0):
            found = self._solve(
                self._at(level), NormConstraint(self._norm, level ** (1 / self._head.power)), self._monitor
            )
            if found.status in (*LIMITS, Status.unbounded) or math.isnan(found.objective):
                return self._without_row(found, found.y)
            self._keep(self._side(found, level))
            if ended := self._emptiness() or self._descent():
                return ended
            self._offer()
            if self._least_error > AIM and found.certificate is None and 0 < found.multiplier < math.inf:
                on_sphere += 1
                if on_sphere.bit_count() == 1:  # From the first, the second, the fourth and so on.
                    self._hasten(found.x, found.y, found.multiplier)
            if self._least_error <= AIM or (level := self._next()) < 0:
                break
        return self._answer()

    def _at(self, level: float) -> Problem:
        return self._qp.replace(low=np.append(self._plain.low, level - self._head.constant))

    def _room(self, x: Vector) -> float:
        return float(self._head.slope @ x) + self._head.constant

    def _nearest(self) -> Vector:
        """The point where rho is least."""
        nearest = region(self._at(0.0), self._norm.metric, -self._norm.linear_term)
        found = solve(nearest, Workspace(), self._monitor)
        return found.x if found.status is Status.optimal else self._plain.origin()[0]

    def _first_multiplier(self, x: Vector) -> float:
        """An underestimate of the multiplier at which the cone's gradient at x balances the objective's."""
        qp, norm = self._plain, self._norm
        u, rho = norm.at(x)
        if rho <= norm.noise(x):
            return math.nan
        normal = np.linalg.norm(
            norm.rows.transpose_times(u) - self._head.slope * (rho if self._head.power == 1 else 0.5)
        )
        return float(np.linalg.norm(qp.P.times(x) + qp.q) / normal) / newton.RELAXATION

    def _first_level(self, x: Vector) -> float:
        """That of x, or a little more."""
        need = max(self._norm.at(x)[1] - self._norm.noise(x), 0.0) ** self._head.power
        noise = ROUNDING * (float(np.abs(self._head.slope).sum() * np.abs(x).max(initial=0)) + abs(self._head.constant))
        return max(1.2 * need, self._room(x) if self._room(x) > noise else 0.0) or 1.0

    def _side(self, found: BallSolution, level: float) -> Side:
        power = self._head.power
        radius, tail_dual = level ** (1 / power), self._norm.size(found.tail_dual)
        if found.certificate is None:
            slope = found.y[-1] - (
                tail_dual and (tail_dual / (power * radius ** (power - 1)) if level or power == 1 else math.inf)
            )
            return Side(found, level, slope, level, found.y)

        # No level is feasible at which gap + y[-1] * level - tail_dual * radius is positive.
        y, qp = found.certificate, self._at(0.0)
        bound_dual = qp.A.transpose_times(y) - self._norm.rows.transpose_times(found.tail_dual)
        corner = np.nan_to_num(np.where(bound_dual > 0, qp.upper, qp.lower), posinf=0, neginf=0)
        limits = np.where(y > 0, qp.low, np.where(y < 0, qp.high, 0))
        gap = float(y @ limits - bound_dual @ corner) - float(found.tail_dual @ self._norm.target)
        slope = y[-1] - tail_dual
        if power == 2 and tail_dual:  # The square root lies below its tangent.
            radius = radius if y[-1] and radius else max(gap / tail_dual, radius, 1e-150)
            slope, gap = y[-1] - tail_dual / (2 * radius), gap - tail_dual * radius / 2
        return Side(found, level, slope, -gap / slope if slope else -math.inf, y)

    def _keep(self, side: Side) -> None:
        self._sides.append(side)
        if side.slope < 0:
            self._left = side
        else:
            self._right = side

    def _bracket(self) -> tuple[float, float]:
        return 0.0 if self._left is None else self._left.edge, math.inf if self._right is None else self._right.edge

    def _next(self) -> float:
        """Negative if no level is left to try."""
        low, high = self._bracket()
        last, left, right = self._sides[-1], self._left, self._right
        solved = [side for side in self._sides if not side.is_ray and math.isfinite(side.slope)]
        guess = math.nan
        if len(solved) > 1 and solved[-1] is last and (before := solved[-2]).slope != last.slope:
            guess = last.level - last.slope * (last.level - before.level) / (last.slope - before.slope)
        if not last.is_ray and not (last.y[-1] and last.found.tail_dual.any()):
            # One of the two sides is slack, and the level can move to it at no cost.
            x = last.found.x
            free = self._room(x) if last.slope < 0 else self._norm.at(x)[1] ** self._head.power
            guess = free if len(solved) == 1 or not low < guess < high else guess
            guess = guess if abs(guess - last.level) > INACCURATE * last.level else math.nan

        if high == math.inf:
            reach = max(low, last.level) * 2.0 ** min(len(self._sides), 10) or 1.0
            return guess if low < guess < 100 * reach else reach
        is_gaining = len(solved) < 3 or abs(solved[-1].slope) < max(abs(solved[-2].slope), abs(solved[-3].slope)) / 3
        if low < guess < high and is_gaining:
            return guess
        if left is None or left.is_ray or right is None or right.is_ray:
            # The answer may be at the end of the feasible levels. A certificate without the ball gives that exactly.
            end = right if last is right and last.is_ray else left if last is left and last.is_ray else None
            end = end or (right if right is not None and right.is_ray else left)
            edge = 0.0 if end is None else end.edge
            is_exact = end is not None and not end.found.tail_dual.any()
            is_due = is_exact or len(self._sides) % 3 == 0 or high - low <= ROUNDING * high
            if is_due and all(side.level != edge for side in self._sides):
                return max(edge, 0.0)
        elif len(self._sides) % 4:  # At a kink, the two tangents meet near it.
            rise = right.found.objective - left.found.objective - right.slope * (high - low)
            if low < (meeting := low + rise / (left.slope - right.slope)) < high:
                return meeting
        if high - low <= ROUNDING * high:
            return -1.0
        return math.sqrt(low * high) if high > 10 * low > 0 else (low + high) / (2 if low else 4)

    def _offer(self) -> None:
        """The last solution, and the mixture of the two sides whose slope is zero."""
        last, left, right = self._sides[-1], self._left, self._right
        if not last.is_ray:
            self._check(last.found.x, last.y, last.found.tail_dual)
        if self._least_error <= AIM:
            return
        if left is None or right is None or not math.isfinite(left.slope):
            return
        if left.is_ray and right.is_ray:
            return
        a, b = right.slope, -left.slope
        total = b if left.is_ray else a if right.is_ray else a + b  # The weights of solutions must add up to one.
        if total <= 0:
            return
        a, b = a / total, b / total
        y, tail_dual = a * left.y + b * right.y, a * left.found.tail_dual + b * right.found.tail_dual
        points = [side.found.x for side in (left, right) if not side.is_ray]
        if len(points) == 2:
            points = [points[0] + b * (points[1] - points[0]), last.found.x if not last.is_ray else points[0]]
            if left.level == 0:  # At the apex, the equalities' own multipliers may be larger than they need be.
                self._check(left.found.x, right.y, right.found.tail_dual)
        for x in points:
            self._check(x, y, tail_dual)

    def _hasten(self, x: Vector, y: Vector | None, multiplier: float) -> None:
        for point in newton.steps(self._plain, self._norm, self._head, (x, y), multiplier, self._monitor):
            self._check(*point)
            if self._least_error <= AIM:
                return

    def _check(self, x: Vector, y: Vector, tail_dual: Vector) -> None:
        """Fixes both sides of the cone at the point that complements the multipliers, and checks that QP's
        residuals."""
        norm, settings = self._norm, self._monitor.settings
        u, radius = norm.at(x)
        head_dual, size = y[-1], norm.size(tail_dual)
        if self._head.power == 2 and head_dual > 0:
            u, radius = tail_dual / (2 * head_dual), size / (2 * head_dual)
        elif self._head.power == 2 and size > 0:
            return
        elif head_dual > size * (1 + INACCURATE) and radius <= norm.noise(x):
            u, radius = 0 * u, 0.0
        else:
            u, head_dual = tail_dual * (radius / size) if size else u, size
        qp = with_norm_rows(self._at(radius**self._head.power), norm, norm.image(u))
        checked = residuals(qp, x, np.concatenate([y[:-1], [head_dual], -tail_dual]))
        if (error := checked.error(settings.tolerance)) < self._least_error:
            self._least_error = error
            self._best = BallSolution(Status.optimal, OPTIMAL, x, y[:-1], *checked.report(self._plain.b_norm))
            self._best.tail_dual, self._best.head_dual = tail_dual, head_dual
            self._best.multiplier = size / radius if radius else math.inf

    def _emptiness(self) -> BallSolution | None:
        """A certificate, if those of the two sides leave no level."""
        left, right = self._left, self._right
        low, high = self._bracket()
        if right is None or not right.is_ray or not (left is None or left.is_ray):
            return None
        if low - high <= INACCURATE * max(low, right.level):
            return None
        y, tail_dual = right.y, right.found.tail_dual
        if left is not None and right.slope > 0:
            share = -right.slope / left.slope
            y, tail_dual = y + share * left.y, tail_dual + share * left.found.tail_dual
        message = "no point that meets the linear constraints is in the cone"
        empty = Solution.without_point(self._qp, Status.infeasible, message, y)
        return self._without_row(BallSolution.with_dual(empty, math.nan, tail_dual), empty.y)

    def _descent(self) -> BallSolution | None:
        """A direction in the cone along which the objective falls, if the level keeps growing."""
        if self._right is not None or sum(not side.is_ray for side in self._sides) != 4 or self._sides[-1].is_ray:
            return None
        qp, level = self._qp, float(self._head.power == 1)
        directions = steepest_recession(qp)
        low = directions.low.copy()
        low[qp.m - 1] = level
        directions = directions.replace(P=Hessian(np.zeros(qp.n)), low=low)
        found = self._solve(directions, NormConstraint(self._norm.centred(), level), self._monitor)
        d = found.certificate if found.status is Status.unbounded else found.x
        if d is None or found.status not in (Status.optimal, Status.unbounded) or not is_descent(qp, d):
            return None
        unbounded = Solution.without_point(self._plain, Status.unbounded, UNBOUNDED, d / np.abs(d).max())
        return BallSolution.with_dual(unbounded, math.nan, 0 * found.tail_dual)

    def _without_row(self, found: BallSolution, y: Vector) -> BallSolution:
        found.y, found.head_dual = y[:-1], y[-1]
        if found.status is Status.infeasible and found.certificate is not None:
            found.certificate, found.head_dual = found.certificate[:-1], found.certificate[-1]
        return found

    def _answer(self) -> BallSolution:
        best, error = self._best, self._least_error
        message = f"the search for the cone's radius stopped short of the tolerance, by a factor {error:.2g}"
        if best is None or error * self._monitor.settings.eps_rel > INACCURATE:
            solved = [side for side in self._sides if not side.is_ray]
            if solved and all(is_infeasible_by_rounding(side.found) for side in solved):  # No level has a point.
                return self._without_row(solved[-1].found, solved[-1].y)
            failure = Solution.without_point(self._plain, Status.numerical_error, message)
            return BallSolution.with_dual(failure, math.nan, np.zeros(self._norm.target.size))
        if error > 1:
            best.status, best.message = Status.inaccurate, message
        return best
