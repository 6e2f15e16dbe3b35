"""Costs that are measured against a yardstick, where there is no peer to compare with."""

from collections.abc import Callable
from time import perf_counter

import numpy as np

import ssnproj
from ssnproj.base.threads import cores

from . import problems
from .instance import Instance
from .isolation import Alarm, isolated
from .measure import best_time, peak_megabytes
from .tables import duration, markdown


def report(side: int = 1000, hours: int = 8760, states: int = 1000, points: int = 300) -> str:
    """A Markdown table of the costs, each measured in a fresh process."""
    (time, memory), (long_time, long_memory) = (isolated(_battery, T) for T in (hours, 10 * hours))
    canonicalization = f"Canonicalization and its undoing, {side**2:,} variables, against CVXPY's compilation"
    times = {
        canonicalization: isolated(_canonicalization, side),
        f"MDP ({states}, 30), against one product A A'": isolated(_mdp, states),
        f"Battery time, {10 * hours} hours against {hours}": (long_time, time),
        f"Battery, {hours} hours, against a warm start from a point 0.001 away": isolated(_warm_start, hours),
        f"32 transport problems, {points} a side, in a loop against `map`": isolated(_batch, points),
    }
    rows = [[name, duration(ours), duration(unit), f"{ours / unit:.3g}"] for name, (ours, unit) in times.items()]
    name = f"Battery peak memory, {10 * hours} hours against {hours}"
    rows.append([name, f"{long_memory:.1f} MB", f"{memory:.1f} MB", f"{long_memory / max(memory, 0.1):.3g}"])
    return markdown(["Cost", "Measured", "Yardstick", "Ratio"], rows)


def _canonicalization(alarm: Alarm, side: int) -> tuple[float, float]:
    """Our set-up time and CVXPY's, on a transport problem written as a projection."""
    import cvxpy as cp

    import cvxpy_ssnproj

    data = problems.mixture(side, 0.08).transport
    assert data is not None
    X = cp.Variable((side, side))
    marginals = [cp.sum(X, axis=1) == data.source, cp.sum(X, axis=0) == data.target]
    problem = cp.Problem(cp.Minimize(cp.sum_squares(X + data.cost / data.reg)), [*marginals, X >= 0])
    problem.solve(solver=cvxpy_ssnproj.SSNPROJ())
    ours = problem.solver_stats.setup_time
    theirs = problem.compilation_time
    assert ours is not None and theirs is not None
    return ours, theirs


def _mdp(alarm: Alarm, states: int) -> tuple[float, float]:
    c, A, b, K = problems.mdp(states, 30, 0.9).native()
    assert isinstance(A, np.ndarray)
    return best_time(lambda: _check(ssnproj.project(c, A, b, K))), best_time(lambda: A @ A.T)


def _battery(alarm: Alarm, T: int) -> tuple[float, float]:
    """The time of a solve, and the megabytes by which the data and the solve raise the peak."""

    def solve(instance: Instance) -> None:
        _check(ssnproj.project(*instance.native()))

    solve(problems.battery(None, 48, "mild"))  # loads the code, which is not to be counted
    before = peak_megabytes()
    instance = problems.battery(None, T, "mild")
    start = perf_counter()
    solve(instance)
    first, memory = perf_counter() - start, peak_megabytes() - before
    return best_time(lambda: solve(instance), first), memory


def _warm_start(alarm: Alarm, T: int) -> tuple[float, float]:
    """Median times of a cold call and of a `Projector`, over the same points."""
    c, A, b, K = problems.battery(None, T, "mild").native()
    points = c + 1e-3 * np.random.default_rng(0).standard_normal((50, c.size))
    projector = ssnproj.Projector(A, b, K)

    def median_time(solve: Callable[[np.ndarray], ssnproj.Result]) -> float:
        stamps = [perf_counter()]
        for point in points:
            _check(solve(point))
            stamps.append(perf_counter())
        return float(np.median(np.diff(stamps)))

    return median_time(lambda point: ssnproj.project(point, A, b, K)), median_time(projector.project)


def _batch(alarm: Alarm, size: int) -> tuple[float, float]:
    c, A, b, K = problems.mixture(size, 0.01).native()
    points = c + 0.3 * c.std() * np.random.default_rng(0).standard_normal((32, c.size))
    alone, shared = (ssnproj.Projector(A, b, K, threads=threads) for threads in (1, cores()))
    rounds = [
        (best_time(lambda: [alone.project(point) for point in points]), best_time(lambda: shared.map(points)))
        for _ in range(3)
    ]
    in_a_loop, on_threads = np.min(rounds, axis=0)
    return in_a_loop, on_threads


def _check(result: "ssnproj.Result") -> None:
    if result.status != "optimal":
        raise RuntimeError(f"a measured solve did not finish: {result.message}")
