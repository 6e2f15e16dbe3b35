"""The search for the multiplier lambda of a ball of fixed radius.

x(lambda) minimises the objective plus lambda rho^2 / 2 over the polyhedron. As lambda grows rho falls and lambda rho
rises, so the ball's conditions have one root. Each step solves one QP from the last, and `model.root` predicts the
next lambda, within the bracket that the earlier steps leave. If it keeps predicting none, the root may be at an end:

- at the weak end the ball is slack, or the objective is unbounded;
- at the strong end the ball misses the polyhedron or only touches it, or rho is zero at the answer.
"""

import math

import numpy as np

from ssnproj._kernels import find_certificate, residuals
from ssnproj._kernels import norm as length
from ssnproj.algorithms.unbounded import is_descent, steepest_recession
from ssnproj.ball import model
from ssnproj.ball.model import Trial
from ssnproj.ball.norms import Pencil
from ssnproj.ball.problem import BallSolution, NormConstraint, with_norm_rows
from ssnproj.base.arrays import Vector
from ssnproj.base.tolerances import INACCURATE, ROUNDING, SINGLE_PRECISION
from ssnproj.monitor.monitor import Monitor
from ssnproj.problem.edits import objective_at, region
from ssnproj.problem.form import Point, Problem
from ssnproj.problem.names import name_rows
from ssnproj.solve import solve
from ssnproj.status import Status
from ssnproj.termination.solution import Solution
from ssnproj.termination.statuses import LIMITS, OPTIMAL, SOLVED, UNBOUNDED
from ssnproj.workspace import Workspace

AIM = 0.02  # This far inside the tolerance, the search ends without trying for more.
EXPANSION = 4.0  # The factor on lambda if the model has no root. It is squared each time, up to MAX_FACTOR.
MAX_FACTOR = 1e3  # A prediction further off than this factor is as good as none.
HUGE = 1e100  # Squares of squares of more would overflow.
TRIALS = 80  # Enough to bisect a bracket down to rounding error.


class Ended(Exception):
    """A solve has settled the whole problem, or a limit was reached."""

    def __init__(self, solution: BallSolution) -> None:
        self.solution = solution


class Search:
    """If a limit stops it, `run` goes on from there."""

    def __init__(
        self, qp: Problem, ball: NormConstraint, pencil: Pencil, workspace: Workspace, monitor: Monitor, guess: float
    ) -> None:
        """`guess` is the multiplier of a similar problem, or NaN."""
        self._qp, self._ball, self._pencil, self._workspace, self._monitor = qp, ball, pencil, workspace, monitor
        self._norm, self._radius = ball.norm, ball.radius
        settings = monitor.settings
        self._tolerance = settings.eps_rel + (settings.eps_abs / ball.radius if ball.radius > 0 else 0.0)
        # A linear objective is divided by lambda. Then only q changes, and the factors are reused.
        self._divides = pencil.is_flat and qp.soft is None and settings.eps_abs == 0
        self._start: Point | None = None
        self._trials: list[Trial] = []
        self._weak: Trial | None = None  # The bracket: the largest multiplier that is too small,
        self._strong: Trial | None = None  # and the smallest that is too large.
        self._model_failures = 0  # Steps in a row for which the model had no root.
        self._free: Solution | None = None  # The solutions at the ends, once they are known.
        self._nearest: Solution | None = None
        self._apex: Solution | None = None
        self._shortfall = 0.0  # The part by which the radius had to grow, for the ball to reach the polyhedron.
        self._at_ends = Workspace()
        self._guess = guess
        self._planned: tuple[float | None, float] | None = None  # What `_next` gave, until it has been tried.

    def run(self, monitor: Monitor, start: Point | None) -> BallSolution:
        self._monitor, self._start = monitor, start
        try:
            if self._ball.radius <= 1 / HUGE:
                return self._without_room()
            for _ in range(TRIALS):
                multiplier, sigma = self._planned = self._planned or self._next()
                if multiplier is None:
                    break
                trial = self._blend(multiplier, sigma) or self._try(multiplier)
                self._planned = None
                if trial is not None and self._is_final(trial):
                    return self._answer(trial)
                if trial is not None:
                    self._keep(trial)
            return self._answer(min(self._trials, key=lambda trial: abs(trial.excess)))
        except Ended as ended:
            return ended.solution
        except ArithmeticError:
            message = "the ball's multiplier is beyond the range of double precision"
            return self._without_point(Solution.without_point(self._qp, Status.numerical_error, message))

    # One step.

    def _is_usable(self, guess: float) -> bool:
        ball = self._ball
        if ball.penalty == 0 and (guess == ball.curvature or ball.radius == math.inf):
            return guess == ball.curvature
        return ball.curvature < guess < math.inf

    def _first_multiplier(self) -> float:
        """The guess, or else the least if the objective has a minimum by itself."""
        ball = self._ball
        if self._is_usable(self._guess):
            return self._guess
        if ball.penalty == 0 and (ball.curvature > 0 or ball.radius >= HUGE or not self._qp.linear):
            return ball.curvature
        return self._typical_multiplier()

    def _typical_multiplier(self) -> float:
        """The multiplier that would balance the objective's gradient on the sphere, or the norm's cost at a typical
        rho."""
        qp, ball = self._qp, self._ball
        x = qp.origin()[0]
        diagonal = self._norm.metric.diagonal
        unit = math.sqrt(diagonal.sum() / max(np.count_nonzero(diagonal), 1)) or 1.0
        if ball.penalty > 0:
            return ball.curvature + ball.penalty / min(self._norm.at(x)[1] or unit, ball.radius)
        radius = min(ball.radius, HUGE)
        return ball.curvature + (length(qp.q) or length(qp.P.diagonal) * radius / unit or 1.0) / (unit * radius)

    def _lagrangian(self, multiplier: float) -> tuple[Problem, float]:
        """The QP for this multiplier, and the factor by which its objective was divided."""
        qp, linear_term = self._qp, self._norm.linear_term
        if self._divides and multiplier > 0:
            P, q, factor = self._norm.metric, qp.q / multiplier - linear_term, multiplier
        else:
            P, q, factor = self._pencil.at(multiplier), qp.q - multiplier * linear_term, 1.0
        return Problem(P, q, qp.A, qp.low, qp.high, qp.lower, qp.upper, qp.soft), factor

    def _try(self, multiplier: float) -> Trial | None:
        """None if the objective has no minimum without the ball."""
        qp, factor = self._lagrangian(multiplier)
        if not math.isfinite(multiplier + qp.q @ qp.q):
            raise OverflowError
        solution = solve(qp, self._workspace, self._monitor, self._start)
        self._start = None
        if multiplier == 0 and self._ball.radius < math.inf:
            self._free = solution
            if solution.status in (Status.unbounded, Status.numerical_error):
                return None
        if solution.status is Status.unbounded:  # Along a direction that leaves rho as it is.
            self._reach()
        if solution.certificate is not None or not math.isfinite(solution.objective):
            raise Ended(self._without_point(solution))
        trial = self._trial(multiplier, solution, factor)
        self._end_at_limit(solution, trial)
        return trial

    def _end_at_limit(self, solution: Solution, unfinished: Trial | None = None) -> Solution:
        """Returns a solution that no limit stopped. Of the points so far, the strong end's is the best in the ball."""
        if solution.status not in LIMITS:
            return solution
        best = self._strong or unfinished or self._weak
        answer = self._answer(best) if best else self._without_point(solution)
        answer.status, answer.message = solution.status, solution.message
        raise Ended(answer)

    def _trial(self, multiplier: float, solution: Solution, factor: float) -> Trial:
        if factor != 1:
            solution.y, solution.w = factor * solution.y, factor * solution.w
            solution.dual_residual *= factor
            solution.duality_gap *= factor
        u, rho = self._norm.at(solution.x)
        if self._monitor.log:
            self._monitor.log.say(f"Ball: the multiplier {multiplier:.10g} gives the norm {rho:.10g}")
        return Trial(multiplier, solution, u, rho, model.excess(self._ball, multiplier, rho))

    def _blend(self, multiplier: float, sigma: float) -> Trial | None:
        """The answer without another solve, if the last two have its active set and the model is exact enough."""
        if len(self._trials) < 2:
            return None
        before, last = self._trials[-2:]
        a, b = before.solution, last.solution
        if not (self._pencil.is_flat or abs(before.excess * last.excess) < 1e-6 or self._pencil.P.matrix is None):
            return None
        if min(before.multiplier, last.multiplier, multiplier) + sigma <= 0 or before.multiplier == last.multiplier:
            return None
        if np.count_nonzero(a.w) != np.count_nonzero(b.w) or np.count_nonzero(a.y) != np.count_nonzero(b.y):
            return None
        first, second, now = (1 / (t + sigma) for t in (before.multiplier, last.multiplier, multiplier))
        if first == second:
            return None
        share = (now - second) / (first - second)
        x = b.x + share * (a.x - b.x)
        if abs(model.excess(self._ball, multiplier, self._norm.at(x)[1])) > AIM * self._tolerance:
            return None
        y = b.y * (second / now) + share * (first * a.y - second * b.y) / now
        qp, factor = self._lagrangian(multiplier)
        solution = self._checked(qp, x, np.where(a.y == b.y, b.y, y) / factor if qp.soft else y / factor)
        return None if solution is None else self._trial(multiplier, solution, factor)

    def _checked(self, qp: Problem, x: Vector, y: Vector) -> Solution | None:
        """The point as a solution, if it is one by a good margin."""
        checked = residuals(qp, x, y)
        if not checked.error(self._monitor.settings.tolerance) <= AIM:
            return None
        return Solution(Status.optimal, OPTIMAL, x, y, *checked.report(qp.b_norm))

    # Where to go next.

    def _error(self, trial: Trial) -> float:
        """The excess as a multiple of what the tolerance and the rounding error of rho allow."""
        noise = self._norm.noise(trial.solution.x)
        if trial.excess < 0 and self._ball.penalty == 0:
            return -trial.excess / (self._tolerance + min(noise / self._ball.radius, 1.0))
        return abs(trial.excess) / (self._tolerance + noise / trial.rho) if trial.rho > 0 else 0.0

    def _is_final(self, trial: Trial) -> bool:
        if abs(trial.excess) <= AIM * self._tolerance:
            return True
        is_stalled = bool(self._trials) and abs(trial.excess) > abs(self._trials[-1].excess) / 2
        return is_stalled and self._error(trial) <= 1

    def _keep(self, trial: Trial) -> None:
        self._trials.append(trial)
        if trial.excess > 0:
            self._weak = trial
        else:
            self._strong = trial
            self._end_if_slack(trial)

    def _next(self) -> tuple[float | None, float]:
        """The next multiplier, or None if the bracket has closed, and the model's sigma."""
        ball, trials, weak, strong = self._ball, self._trials, self._weak, self._strong
        if not trials:
            return self._first_multiplier() if self._free is None else self._typical_multiplier(), 0.0
        least = ball.curvature
        low, high = least if weak is None else weak.multiplier, math.inf if strong is None else strong.multiplier
        if high - low <= ROUNDING * low:
            return None, 0.0
        guess, sigma = self._predict(trials[-2], trials[-1]) if len(trials) > 1 else self._second_multiplier(trials[0])

        if weak is not None and strong is not None and low > least:
            is_slow = len(trials) > 3 and abs(trials[-1].excess) > abs(trials[-3].excess) / 2
            if not low < guess < high:
                guess, sigma = self._predict(weak, strong)
            if is_slow or not low < guess < high:
                guess = least + math.sqrt((low - least) * (high - least))
            return guess, sigma

        if strong is None:
            is_missed = not low < guess < MAX_FACTOR * (low + sigma or math.inf)
        else:
            is_missed = not least + (high - least) / MAX_FACTOR < guess < high
        if not is_missed:
            self._model_failures = 0
            return guess, sigma
        self._model_failures += 1
        stride = min(EXPANSION ** min(2 ** (self._model_failures - 1), 8), MAX_FACTOR)
        if strong is None:
            if self._model_failures > 2 and (touching := self._strong_end(trials[-1])):
                return touching, sigma
            return stride * low or self._typical_multiplier(), sigma
        if self._model_failures > 1 and self._weak_end():
            return least, sigma
        return least + (high - least) / stride, sigma

    def _predict(self, before: Trial, last: Trial) -> tuple[float, float]:
        sigma = model.stiffness(self._pencil, last.solution.x - before.solution.x)
        if min(before.multiplier, last.multiplier) + sigma <= 1 / HUGE:
            return self._second_multiplier(max(before, last, key=lambda trial: trial.multiplier))
        return model.root(self._ball, sigma, before, last), sigma

    def _second_multiplier(self, trial: Trial) -> tuple[float, float]:
        """Assumes that rho tends to zero, and takes the norm's cost at this rho. Neither overshoots if P is zero."""
        ball = self._ball
        sigma = model.stiffness(self._pencil, self._norm.metric.times(trial.solution.x) - self._norm.linear_term)
        on_sphere = (trial.multiplier + sigma) * trial.rho / ball.radius - sigma
        paying = ball.curvature + ball.penalty / trial.rho if trial.rho > 0 else ball.curvature
        return max(on_sphere, paying), sigma

    # The ends.

    def _weak_end(self) -> bool:
        """Whether the least multiplier is still to be tried."""
        ball = self._ball
        if ball.penalty > 0:
            if ball.curvature == 0 and ball.radius == math.inf and self._free is None:
                self._free = self._descent()
            return False
        return (self._free is None or ball.curvature > 0) and self._weak is None

    def _end_if_slack(self, trial: Trial) -> None:
        """The objective's minimisers may be many, and only some in the ball. x(lambda) tends to one of those."""
        if self._ball.penalty > 0 or self._free is None or self._free.status not in SOLVED:
            return
        for y in self._free.y, trial.solution.y:
            if inside := self._checked(self._qp, trial.solution.x, y):
                raise Ended(self._answer(self._trial(0.0, inside, 1.0)))

    def _descent(self) -> Solution:
        """Ends the search if the objective falls faster along some direction than the cost of the norm rises."""
        qp, metric = self._qp, self._norm.metric
        directions = steepest_recession(qp).replace(P=metric)
        found = self._end_at_limit(solve(directions, self._at_ends, self._monitor))
        d = found.certificate if found.status is Status.unbounded else found.x
        if d is not None and found.status in (Status.optimal, Status.unbounded) and is_descent(qp, d):
            rise = self._ball.penalty * math.sqrt(max(float(d @ metric.times(d)), 0.0))
            if rise < -(1 - INACCURATE) * (qp.q @ d):
                solution = Solution.without_point(qp, Status.unbounded, UNBOUNDED, d / np.abs(d).max())
                raise Ended(self._without_point(solution))
        return found

    def _strong_end(self, trial: Trial) -> float | None:
        """A multiplier to try, if the radius has just been widened to touch the polyhedron."""
        ball, norm = self._ball, self._norm
        if self._nearest is None:
            rho = self._reach()
            assert self._nearest is not None
            if self._ball.radius != ball.radius:  # Near there, rho^2 exceeds its least by a multiple of lambda^-2.
                gap = max(self._ball.radius**2 - rho**2, 1e-300)
                return trial.multiplier * max(math.sqrt(max(trial.rho**2 - rho**2, 0.0) / gap), EXPANSION)
        if ball.penalty > 0 and self._apex is None:
            x = self._nearest.x
            if norm.at(x)[1] <= norm.noise(x) + self._tolerance * self._trials[0].rho:
                start = None if self._at_ends.is_paused else self._point_with_norm_rows(trial)
                found = solve(with_norm_rows(self._qp, norm), self._at_ends, self._monitor, start)
                self._apex = self._end_at_limit(found)
        if (apex := self._apex) is not None and apex.status is Status.optimal:
            # rho = 0 is optimal if a multiplier of Bx = b has norm at most `penalty`. The search's tend to the least.
            ours = self._checked(with_norm_rows(self._qp, norm), apex.x, self._point_with_norm_rows(trial)[1])
            for at_apex in apex, ours:
                if at_apex and norm.size(at_apex.y[self._qp.m :]) <= ball.penalty * (1 + self._tolerance):
                    raise Ended(self._without_norm_rows(at_apex))
        return None

    def _reach(self) -> float:
        """The least rho on the polyhedron. Ends the search if the ball is too small for that."""
        qp, ball, norm = self._qp, self._ball, self._norm
        nearest = solve(region(qp, norm.metric, -norm.linear_term), self._workspace, self._monitor)
        self._nearest = self._end_at_limit(nearest)
        if nearest.status not in SOLVED:
            raise Ended(self._without_point(nearest))
        u, rho = norm.at(nearest.x)
        noise = norm.noise(nearest.x)
        if rho - ball.radius > SINGLE_PRECISION * ball.radius + noise:
            raise Ended(self._missed(nearest.y, u, rho))
        if noise < rho and ball.radius < rho * (1 + ROUNDING):
            self._shortfall = (rho - ball.radius - noise) / rho
            self._ball = ball._replace(radius=rho * (1 + ROUNDING))
        return rho

    def _missed(self, y: Vector, u: Vector, rho: float) -> BallSolution:
        """The plane that touches the ball where it is nearest to the polyhedron separates the two."""
        qp, norm, m = self._qp, self._norm, self._qp.m
        touching = with_norm_rows(qp, norm, norm.image(u) * (self._ball.radius / rho))
        ray = np.append(y, -u)
        certificate = find_certificate(touching, ray / np.abs(ray).max())
        if certificate is None:
            message = "the ball seems to miss the polyhedron, but the certificate failed its check"
            return BallSolution.with_dual(Solution.without_point(qp, Status.numerical_error, message), math.nan, 0 * u)
        rows = name_rows(self._monitor.blocks, certificate.y[:m])
        message = f"no point within the bounds{rows and ' that meets '}{rows} is in the ball: that takes a radius of"
        solution = Solution.without_point(qp, Status.infeasible, f"{message} {rho:.6g}", certificate.y[:m])
        return BallSolution.with_dual(solution, math.nan, -certificate.y[m:])

    def _without_room(self) -> BallSolution:
        """A radius of zero is a set of equalities."""
        found = solve(with_norm_rows(self._qp, self._norm), self._workspace, self._monitor)
        if found.status is Status.infeasible:
            self._reach()
        return self._without_norm_rows(found)

    def _point_with_norm_rows(self, trial: Trial) -> tuple[Vector, Vector]:
        return trial.solution.x, np.append(trial.solution.y, -trial.multiplier * trial.u)

    def _without_norm_rows(self, found: Solution) -> BallSolution:
        m = self._qp.m
        answer = BallSolution.with_dual(found, math.inf, -found.y[m:])
        answer.y = found.y[:m]
        answer.objective = found.objective if found.certificate is not None else self._objective(found, 0.0)
        if found.status is Status.infeasible and found.certificate is not None:
            answer.certificate, answer.tail_dual = found.certificate[:m], -found.certificate[m:]
        return answer

    # The answer.

    def _without_point(self, solution: Solution) -> BallSolution:
        return BallSolution.with_dual(solution, math.nan, np.zeros(self._norm.target.size))

    def _objective(self, solution: Solution, rho: float) -> float:
        ball = self._ball
        return objective_at(self._qp, solution.x) + solution.penalty + rho * (ball.penalty + ball.curvature * rho / 2)

    def _answer(self, trial: Trial) -> BallSolution:
        """The QP for this multiplier has passed its termination check. This checks the ball's own condition."""
        answer = BallSolution.with_dual(trial.solution, trial.multiplier, trial.multiplier * trial.u)
        answer.objective = self._objective(trial.solution, trial.rho)
        if self._ball.radius < math.inf:
            outside = trial.rho - self._radius
            answer.primal_residual = max(answer.primal_residual, outside)
            of_radius = (trial.multiplier - self._ball.curvature) * trial.rho - self._ball.penalty
            answer.duality_gap += max(of_radius, 0) * abs(outside)
        if answer.status not in SOLVED:
            return answer
        if abs(trial.excess) > self._tolerance and (error := self._error(trial)) > 1:
            answer.status = Status.inaccurate if abs(trial.excess) <= INACCURATE else Status.numerical_error
            answer.message = (
                f"the search for the ball's multiplier stopped short of the tolerance, by a factor {error:.2g}"
            )
        elif self._shortfall > self._tolerance:
            answer.status = Status.inaccurate
            answer.message = (
                f"the ball misses the polyhedron by rounding only (by {self._shortfall:.1e} of its radius); x is the"
                " answer for the ball that touches it"
            )
        return answer
