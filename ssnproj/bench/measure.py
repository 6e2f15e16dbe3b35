"""The runner: each solver on each instance is timed, checked and recorded."""

import math
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from .instance import Instance, Steps
from .isolation import Alarm, Crash, configure, isolated
from .results import Record
from .solvers import SOLVERS, Solver
from .suites import PEERS, Case
from .trials import Conditions, Unsuited

# Stopping rules differ. A peer that stops content but short of the check's accuracy gets another
# try at these fractions of the tolerance, and only its last try is timed.
TIGHTENINGS = (1.0, 0.1, 0.01)
OUTRUN, FIRST_CALL_SECONDS = 3, 0.1  # a peer cannot win once it has taken so many times a rival's time, and this


class Repeats(NamedTuple):
    """Calls are repeated until they have taken `most` seconds in all, or there are `calls` that took `enough`."""

    most: float
    calls: int
    enough: float


THOROUGH, BRIEF = Repeats(1.0, 5, 0.05), Repeats(0.1, 3, 0.01)


def measure_all(
    runs: Sequence[tuple[Case, str]], conditions: Conditions, is_brief: bool, earlier: Iterable[Record] = ()
) -> Iterator[Record]:
    """The runs in turn. If they are brief, a peer's rival is the fastest peer so far, in `earlier` too."""
    modules = dict.fromkeys(SOLVERS[name].module for _, name in runs)
    configure(conditions.threads, [__name__, "cvxpy_ssnproj", *modules])
    times = {record.key: record.solve_time for record in earlier}
    times |= {(case.suite, case.name, name): None for case, name in runs}
    for case, name in runs:
        rivals = [times.get((case.suite, case.name, peer)) for peer in PEERS] if is_brief and name in PEERS else []
        record = measure(
            case, name, conditions, BRIEF if is_brief else THOROUGH, min(filter(None, rivals), default=None)
        )
        times[record.key] = record.solve_time
        yield record


def measure(
    case: Case, name: str, conditions: Conditions, repeats: Repeats = THOROUGH, rival: float | None = None
) -> Record:
    """Run the named solver on the case, in a process of its own. It is stopped once far behind a `rival` time."""
    record = partial(Record, case.suite, case.name, name, SOLVERS[name].version or "", *conditions)
    try:
        return record(**isolated(_run, case, name, conditions, repeats, rival))
    except TimeoutError:
        return record("time_limit") if rival is None else record("outrun")
    except Crash as crash:
        return record("crashed", note=str(crash))


def best_time(call: Callable[[], Any], first: float | None = None) -> float:
    """The shortest wall time of a few calls, the first of which may have been timed already."""
    times = [] if first is None else [first]
    return min(times + [seconds for _, seconds in _repeated(call, THOROUGH, times)])


def _repeated(call: Callable[[], Any], repeats: Repeats, earlier: list[float]) -> Iterator[tuple[Any, float]]:
    count, total = len(earlier), sum(earlier)
    while total < repeats.most and (count < repeats.calls or total < repeats.enough):
        answer, seconds = _timed(call)
        count, total = count + 1, total + seconds
        yield answer, seconds


def peak_megabytes() -> float:
    """Of this process, so far."""
    if sys.platform == "win32":
        import psutil

        return psutil.Process().memory_info().peak_wset / 2**20
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def _run(
    alarm: Alarm, case: Case, name: str, conditions: Conditions, repeats: Repeats, rival: float | None
) -> dict[str, Any]:
    instance = case.build()
    limit = conditions.time_limit
    if rival is not None:  # The set-up and the first solve of a sequence are allowed as long as all its updates.
        calls = 2 * len(instance.data.steps) if isinstance(instance.data, Steps) else 1
        limit = min(limit, OUTRUN * calls * rival + FIRST_CALL_SECONDS)
    try:
        return _contest(alarm, instance, SOLVERS[name], conditions._replace(time_limit=limit), repeats)
    except TimeoutError:
        raise
    except Unsuited as error:
        return {"status": "skipped", "note": str(error)}
    except Exception as error:
        return {"status": "crashed", "note": " ".join(f"{type(error).__name__}: {error}".split())}


def _contest(
    alarm: Alarm, instance: Instance, solver: Solver, conditions: Conditions, repeats: Repeats
) -> dict[str, Any]:
    for fraction in (1.0,) if solver.package == "ssnproj" else TIGHTENINGS:
        trial = solver.prepare(instance, conditions._replace(accuracy=fraction * conditions.accuracy))
        alarm(conditions.time_limit)
        answer, seconds = _timed(trial.call)
        alarm(None)
        if seconds > conditions.time_limit:
            raise TimeoutError
        verdict = trial.check(answer)
        solved = verdict.error <= conditions.accuracy
        if solved or not verdict.claimed:
            break

    def steps(answer: Any, seconds: float) -> list[float]:
        return trial.step_times(answer) if trial.step_times else [seconds]

    best = np.array(steps(answer, seconds))
    if solved:
        alarm(2 * (conditions.time_limit + repeats.most))
        for timed in _repeated(trial.call, repeats, [seconds]):
            best = np.minimum(best, steps(*timed))
    failure = "inaccurate" if verdict.claimed else "failed"
    return {
        "status": "solved" if solved else failure,
        "seconds": float(best.mean()),
        "worst_seconds": float(best.max()) if trial.step_times else None,
        "p99_seconds": float(np.percentile(best, 99)) if trial.step_times else None,
        "error": verdict.error if math.isfinite(verdict.error) else None,
        "iterations": verdict.iterations,
        "note": verdict.note,
        "history": verdict.history,
    }


def _timed(call: Callable[[], Any]) -> tuple[Any, float]:
    start = perf_counter()
    answer = call()
    return answer, perf_counter() - start
