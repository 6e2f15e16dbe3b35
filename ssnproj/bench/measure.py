"""One solver on one instance: timed, judged and recorded."""

import math
import sys
from collections.abc import Callable
from functools import partial
from time import perf_counter
from typing import Any

from .instance import Instance
from .isolation import Alarm, Crash, isolated
from .results import Record
from .solvers import SOLVERS, Conditions, Solver, TooLarge
from .suites import Case

# Stopping rules differ. A peer that stops content but short of the judge's accuracy gets another
# try at these fractions of the tolerance, and only its last try is timed.
TIGHTENINGS = (1.0, 0.1, 0.01)
REPEAT_SECONDS = 1.0  # calls are repeated until they have taken this long in all,
ENOUGH_CALLS, ENOUGH_SECONDS = 5, 0.05  # or until there are this many, and they have taken this long


def measure(case: Case, name: str, conditions: Conditions) -> Record:
    """Run the named solver on the case, in a process of its own."""
    record = partial(Record, case.suite, case.name, name, SOLVERS[name].version or "", *conditions)
    try:
        return record(**isolated(_run, case, name, conditions))
    except TimeoutError:
        return record("time_limit")
    except Crash as crash:
        return record("crashed", note=str(crash))


def best_time(call: Callable[[], Any], first: float | None = None) -> float:
    """The shortest wall time of a few calls, the first of which may have been timed already."""
    times = [] if first is None else [first]
    total = sum(times)
    while total < REPEAT_SECONDS and (len(times) < ENOUGH_CALLS or total < ENOUGH_SECONDS):
        times.append(_timed(call)[1])
        total += times[-1]
    return min(times)


def peak_megabytes() -> float:
    """Of this process, so far."""
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def _run(alarm: Alarm, case: Case, name: str, conditions: Conditions) -> dict[str, Any]:
    instance = case.build()
    try:
        return _contest(alarm, instance, SOLVERS[name], conditions)
    except TooLarge as error:
        return {"status": "skipped", "note": str(error)}
    except Exception as error:
        return {"status": "crashed", "note": " ".join(f"{type(error).__name__}: {error}".split())}


def _contest(alarm: Alarm, instance: Instance, solver: Solver, conditions: Conditions) -> dict[str, Any]:
    for fraction in (1.0,) if solver.package == "ssnproj" else TIGHTENINGS:
        trial = solver.prepare(instance, conditions._replace(accuracy=fraction * conditions.accuracy))
        alarm(conditions.time_limit)
        answer, seconds = _timed(trial.call)
        alarm(None)
        if seconds > conditions.time_limit:
            return {"status": "time_limit"}
        verdict = trial.judge(answer)
        solved = verdict.error <= conditions.accuracy
        if solved or not verdict.claimed:
            break
    if solved:
        alarm(conditions.time_limit + 2 * REPEAT_SECONDS)
        seconds = best_time(trial.call, seconds)
    failure = "inaccurate" if verdict.claimed else "failed"
    return {
        "status": "solved" if solved else failure,
        "seconds": seconds,
        "error": verdict.error if math.isfinite(verdict.error) else None,
        "iterations": verdict.iterations,
        "note": verdict.note,
        "history": verdict.history,
    }


def _timed(call: Callable[[], Any]) -> tuple[Any, float]:
    start = perf_counter()
    answer = call()
    return answer, perf_counter() - start
