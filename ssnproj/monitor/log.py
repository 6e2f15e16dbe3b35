"""What `verbose=True` prints."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from ssnproj._kernels import residuals
from ssnproj.base.arrays import Vector
from ssnproj.problem.cones import excess
from ssnproj.problem.form import Point, Problem, softness
from ssnproj.status import Step

Iterate = Callable[[], tuple[Problem, Vector, Vector]]
"""Gives the problem that an algorithm works on, and its present x and y. Only the log calls it."""

_HEADER = (
    f"{'iter':>5}  {'stage':<12} {'objective':>15} {'primal':>8} {'dual':>8} {'gap':>8} {'step':>8} {'pivots':>6}"
    f" {'time':>8}"
)


class Postsolver(Protocol):
    def postsolve_point(self, point: Point) -> Point: ...


class Log:
    offset = 0.0
    """A constant that an interface left out of the objective."""

    def __init__(self) -> None:
        self._attempts: dict[Problem, tuple[Problem, Postsolver]] = {}  # By presolved problem.
        self._is_headed = False

    def header(self, problem: Problem) -> None:
        self.say(f"SSNPROJ: {_sizes(problem)}")

    def transport(self, routes: int, nodes: int, what: str) -> None:
        self.say(f"SSNPROJ: {routes} variables, {nodes} constraints\nAlgorithm: {what}")

    def attempt(self, what: str, problem: Problem, presolved: Problem, postsolver: Postsolver) -> None:
        if presolved not in self._attempts:
            self.say("Presolve: skipped, or no change" if presolved is problem else f"Presolve: {_sizes(presolved)}")
        self._attempts = {presolved: (problem, postsolver)}
        self.say(f"Algorithm: {what}")

    def step(self, step: Step, residual: float, iterate: Iterate | None) -> None:
        """Without an iterate, all that is known is `residual`, the 2-norm of the violation."""
        if iterate is None:
            figures = f"{'':15} {residual:8.2e} {'':8} {'':8}"
        else:
            problem, x, y = iterate()
            objective, primal, dual, gap = _measure(problem, x, y)
            if problem in self._attempts:  # Presolve may have taken terms out of the objective.
                original, postsolver = self._attempts[problem]
                point = postsolver.postsolve_point((x, _with_soft_rows_settled(problem, x, y)))
                objective = residuals(original, *point).objective + self.offset
            figures = f"{objective:15.8e} {primal:8.2e} {dual:8.2e} {gap:8.2e}"
        line = (
            f"{step.iteration:5d}  {step.stage:<12} {figures} {step.step_size:8.2e} {step.pivots:6d} {step.time:8.3f}"
        )
        self.say(line if self._is_headed else f"{_HEADER}\n{line}")
        self._is_headed = True

    def say(self, text: str) -> None:
        self._is_headed = False
        print(text, flush=True)


def _sizes(problem: Problem) -> str:
    curvature = problem.P.matrix.entries if problem.P.matrix else problem.n - problem.linear
    cones = f", {problem.m - problem.linear_rows} in {len(problem.cones)} cones" if problem.cones else ""
    return (
        f"{problem.n} variables, {problem.m} constraints ({problem.equalities} equalities{cones}),"
        f" {problem.A.entries} nonzeros in A and {curvature} in P"
    )


@np.errstate(all="ignore")
def _with_soft_rows_settled(problem: Problem, x: Vector, y: Vector) -> Vector:
    """Postsolve reads a soft row's violation from its multiplier, so this makes the two agree."""
    below, above, compliance = softness(problem)
    values = problem.A.times(x)
    shortfall = np.clip(values, problem.low, problem.high) - values
    settled = np.clip(shortfall / compliance, -above, below)
    return np.where(np.isfinite(settled), settled, y)


@np.errstate(all="ignore")
def _measure(problem: Problem, x: Vector, y: Vector) -> tuple[float, float, float, float]:
    """The objective, the primal and the dual residual, and the gap, at a point that may be far from its limits.

    A reduced cost counts as the multiplier of a bound if it has that sign and the bound is within the size of x. It
    then adds to the gap, and otherwise to the dual residual.
    """
    below, above, compliance = softness(problem)
    values = problem.A.times(x) + compliance * y
    beyond = excess(problem, values)
    violation, penalty = np.abs(beyond), np.where(beyond < 0, below, above)
    is_hard = np.isinf(penalty)
    paid = float(penalty[~is_hard] @ violation[~is_hard])
    primal = np.append(violation[is_hard], np.abs(x - np.clip(x, problem.lower, problem.upper))).max(initial=0)

    curvature = problem.P.times(x)
    reduced_cost = curvature + problem.q - problem.A.transpose_times(y)
    distance = x - np.where(reduced_cost > 0, problem.lower, problem.upper)
    is_held = np.abs(distance) <= max(np.abs(x).max(initial=0), 1)
    limit = np.where(y > 0, problem.low, problem.high)
    is_limited = np.isfinite(limit)
    dual = np.abs(np.append(reduced_cost[~is_held], y[~is_limited])).max(initial=0)
    gap = reduced_cost @ np.where(is_held, distance, x) + y[is_limited] @ (values - limit)[is_limited] + paid
    return float(x @ (curvature / 2 + problem.q) + compliance @ y**2 / 2) + paid, primal, dual, abs(float(gap))
