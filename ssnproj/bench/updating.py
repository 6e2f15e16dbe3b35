"""Contestants on a sequence, each through its own way to update a problem and solve it again.

Every step is put into the solver's format before the clock starts, and only what changed is passed on. The set-up and
the first solve are not timed.
"""

from collections.abc import Callable
from time import perf_counter
from typing import Any, NamedTuple, Protocol

import numpy as np
import scipy.sparse as sp

import ssnproj

from .accuracy import ranged_error
from .instance import Ranged, Steps
from .trials import Conditions, Trial, Unsuited, Verdict, our_settings, peer_settings

DENSE_VARIABLES = 1500  # beyond which a dense solver is not tried

Arrays = dict[str, Any]


class Answer(NamedTuple):
    """With Px + q + A'y + w = 0."""

    claimed: bool
    iterations: int
    x: np.ndarray
    y: np.ndarray
    w: np.ndarray


class Contestant(Protocol):
    def arrays(self, step: Ranged) -> Arrays:
        """The arguments of its update."""

    def start(self, first: Ranged) -> Callable[[Arrays], Any]:
        """Sets up and solves. Returns the function that updates and solves."""

    def answer(self, step: Ranged, result: Any) -> Answer: ...


def prepare(name: str, sequence: Steps, conditions: Conditions) -> Trial:
    first, *later = sequence.steps
    if name in ("daqp", "daqp-reset", "piqp-dense") and first.q.size > DENSE_VARIABLES:
        raise Unsuited("too large for a dense solver")
    contestant = _CONTESTANTS[name](name, conditions)
    changes, before = [], contestant.arrays(first)
    for step in later:
        now = contestant.arrays(step)
        changes.append(_changed(before, now))
        before = now

    def call() -> list[tuple[float, Answer]]:
        again, timed = contestant.start(first), []
        for step, change in zip(later, changes, strict=True):
            began = perf_counter()
            result = again(change)
            timed.append((perf_counter() - began, contestant.answer(step, result)))
        return timed

    def check(timed: list[tuple[float, Answer]]) -> Verdict:
        answers = [answer for _, answer in timed]
        errors, failures = [], 0
        for k, (step, a) in enumerate(zip(later, answers, strict=True), 1):
            if k in sequence.infeasible:  # Any status will do, but for success.
                errors.append(np.inf if a.claimed else 0.0)
            else:
                errors.append(ranged_error(step, a.x, a.y, a.w))
                failures += not a.claimed
        note = f"gave up on {failures} of {len(later)} steps" if failures else ""
        return Verdict(not failures, float(np.max(errors)), sum(answer.iterations for answer in answers), note)

    return Trial(call, check, lambda timed: [seconds for seconds, _ in timed])


def _changed(before: Arrays, now: Arrays) -> Arrays:
    """Limits on the two sides of the same rows go together, as some peers need."""

    def differs(key: str) -> bool:
        a, b = before[key], now[key]
        return a is not b and (bool((a != b).nnz) if sp.issparse(a) else not np.array_equal(a, b))

    keys = set(filter(differs, now))
    for pair in ({"l", "u"}, {"blower", "bupper"}):
        keys |= pair if keys & pair else set()
    return {key: now[key] for key in keys}


class _Ours:
    def __init__(self, name: str, conditions: Conditions) -> None:
        self._settings = our_settings(conditions)

    def arrays(self, step: Ranged) -> Arrays:
        return step._asdict()

    def start(self, first: Ranged) -> Callable[[Arrays], Any]:
        solver = ssnproj.Solver(*first, **self._settings)
        solver.solve()

        def again(change: Arrays) -> Any:
            solver.update(**change)
            return solver.solve()

        return again

    def answer(self, step: Ranged, result: Any) -> Answer:
        return Answer(result.status == "optimal", result.iterations, result.x, -result.y, result.w)


class _Piqp:
    def __init__(self, name: str, conditions: Conditions) -> None:
        self._is_dense, self._settings = name == "piqp-dense", peer_settings(name, conditions)

    def arrays(self, step: Ranged) -> Arrays:
        is_equal, rows = step.low == step.high, step.A.tocsr()
        P, A, G = (
            M.toarray(order="F") if self._is_dense else M.tocsc() for M in (step.P, rows[is_equal], rows[~is_equal])
        )
        limits = {"b": step.low[is_equal], "h_l": step.low[~is_equal], "h_u": step.high[~is_equal]}
        return {"P": P, "c": step.q, "A": A, "G": G, **limits, "x_l": step.lb, "x_u": step.ub}

    def start(self, first: Ranged) -> Callable[[Arrays], Any]:
        import piqp

        self._solver = solver = piqp.DenseSolver() if self._is_dense else piqp.SparseSolver()
        for key, value in self._settings.items():
            setattr(solver.settings, key, value)
        solver.setup(**self.arrays(first))
        solver.solve()

        def again(change: Arrays) -> Any:
            solver.update(**change)
            return solver.solve()

        return again

    def answer(self, step: Ranged, result: Any) -> Answer:
        found, is_equal, y = self._solver.result, step.low == step.high, np.empty(step.low.size)
        y[is_equal], y[~is_equal] = found.y, found.z_u - found.z_l
        return Answer(result.name == "PIQP_SOLVED", found.info.iter, np.array(found.x), y, found.z_bu - found.z_bl)


class _Osqp:
    """The variables that have a bound in the first step get a row each."""

    def __init__(self, name: str, conditions: Conditions) -> None:
        self._settings = peer_settings(name, conditions)
        self._bounded: np.ndarray | None = None

    def _matrices(self, step: Ranged) -> tuple[sp.csc_matrix, sp.csc_matrix]:
        if self._bounded is None:
            self._bounded = np.flatnonzero(np.isfinite(step.lb) | np.isfinite(step.ub))
        rows = sp.vstack([step.A, sp.identity(step.q.size, format="csr")[self._bounded]], format="csc")
        return sp.triu(step.P, format="csc").sorted_indices(), rows.sorted_indices()

    def arrays(self, step: Ranged) -> Arrays:
        P, A = self._matrices(step)
        low, high = np.append(step.low, step.lb[self._bounded]), np.append(step.high, step.ub[self._bounded])
        return {"Px": P.data, "Ax": A.data, "q": step.q, "l": low, "u": high}

    def start(self, first: Ranged) -> Callable[[Arrays], Any]:
        import osqp

        solver, (P, A), given = osqp.OSQP(), self._matrices(first), self.arrays(first)
        solver.setup(P, first.q, A, given["l"], given["u"], verbose=False, **self._settings)
        solver.solve(raise_error=False)

        def again(change: Arrays) -> Any:
            solver.update(**change)
            return solver.solve(raise_error=False)

        return again

    def answer(self, step: Ranged, result: Any) -> Answer:
        w = np.zeros(step.q.size)
        y, w[self._bounded] = np.split(np.array(result.y), [step.low.size])
        return Answer(result.info.status == "solved", result.info.iter, np.array(result.x), y, w)


class _Daqp:
    """After an update it may keep a stale state and miss the rows. So `daqp-reset` passes the rows' kinds each time."""

    _EQUALITY, _INFINITY = 5, 1e30

    def __init__(self, name: str, conditions: Conditions) -> None:
        self._settings = peer_settings(name, conditions) | {"eta_prox": conditions.accuracy}
        self._resets = name == "daqp-reset"

    def arrays(self, step: Ranged) -> Arrays:
        low = np.append(step.lb, step.low).clip(-self._INFINITY)
        high = np.append(step.ub, step.high).clip(None, self._INFINITY)
        return {"H": step.P.toarray("C"), "f": step.q, "A": step.A.toarray("C"), "bupper": high, "blower": low}

    def start(self, first: Ranged) -> Callable[[Arrays], Any]:
        import daqp

        model, given = daqp.Model(), self.arrays(first)
        model.settings = self._settings
        sense = np.where(given["blower"] == given["bupper"], self._EQUALITY, 0).astype(np.intc)
        model.setup(**given, sense=sense.copy())
        model.solve()

        def again(change: Arrays) -> Any:
            model.update(**change, sense=sense.copy() if self._resets else None)
            return model.solve()

        return again

    def answer(self, step: Ranged, result: Any) -> Answer:
        x, _, flag, info = result
        w, y = np.split(np.array(info["lam"]), [step.q.size])
        return Answer(flag > 0, info["iterations"], np.array(x), y, w)


_CONTESTANTS: dict[str, Callable[[str, Conditions], Contestant]] = {
    "ssnproj": _Ours,
    "piqp": _Piqp,
    "piqp-dense": _Piqp,
    "piqp-multistage": _Piqp,
    "osqp": _Osqp,
    "daqp": _Daqp,
    "daqp-reset": _Daqp,
}
