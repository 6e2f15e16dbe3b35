"""Exact transport at the sizes that come in loops, against POT and SciPy, on one thread. It takes under a minute."""

import sys
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from importlib.util import find_spec
from itertools import product
from time import perf_counter
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

import ssnproj

from .readers import DataError
from .suites import matches
from .tables import duration, markdown

NAME = "small-tables"
SECONDS = 0.3  # A call is repeated for so long, and its shortest time counts.

Pair = tuple[Callable[[], float], Callable[[], float]]
"""Our solve and the peer's. Each returns the objective."""


def report(match: Sequence[str] = ("*",)) -> str:
    """A Markdown table of the instances that match. The ratio is the peer's time over ours."""
    rows = []
    for name, peer, build in _contests():
        if matches(name, match):
            (ours, objective), (theirs, expected) = map(_timed, build())
            difference = "" if peer.startswith("ourselves") else f"{abs(objective / expected - 1):.0e}"
            rows.append([name, duration(ours), peer, duration(theirs), f"{theirs / ours:.3g}", difference])
            print("  ".join(rows[-1]), file=sys.stderr)
    if not rows:
        raise DataError(f"--match leaves nothing to run in {NAME}")
    return markdown(["Instance", "SSNPROJ", "Peer", "Its time", "Ratio", "Objectives differ by"], rows)


def _contests() -> Iterator[tuple[str, str, Callable[[], Pair]]]:
    for kind, side in product(("random", "points"), (100, 300, 1000)):
        yield f"assignment-{kind}-{side}", "linear_sum_assignment", partial(_assignment, kind, side)
    yield "assignment-gated-200", "linear_sum_assignment", partial(_assignment, "gated", 200)
    for masses in ("equal", "random"):
        yield f"routes-{masses}-100000", "ourselves on ten times as many", partial(_routes, masses, 10_000)
    if not find_spec("ot"):
        return
    for kind, side in product(("random", "points"), (10, 30, 100, 300, 1000)):
        yield f"table-{kind}-{side}", "ot.emd2", partial(_table, kind, side)
    for size in (1000, 100_000):
        yield f"line-{size}", "ot.emd2_1d", partial(_line, size)
    for masses in ("equal", "random") if find_spec("torch") else ():
        yield f"loss-{masses}-256x64", "a loop over ot.emd2", partial(_loss, masses, 256, 64)


def _timed(call: Callable[[], float]) -> tuple[float, float]:
    times: list[float] = []
    began = perf_counter()
    while not times or perf_counter() - began < SECONDS:
        start = perf_counter()
        objective = call()
        times.append(perf_counter() - start)
    return min(times), objective


def _ours(cost: Any, source: np.ndarray, target: np.ndarray) -> float:
    result = ssnproj.transport(cost, source, target, 0, threads=1)
    if result.status != "optimal":
        raise RuntimeError(result.message)
    return result.objective


def _masses(kind: str, *shape: int) -> np.ndarray:
    weights = np.random.default_rng(1).random((2, *shape)) if kind == "random" else np.ones((2, *shape))
    return weights / weights.sum(-1, keepdims=True)


def _cost(kind: str, side: int) -> np.ndarray:
    rng = np.random.default_rng(0)
    if kind == "random":
        return rng.random((side, side))
    X, Y = rng.random((2, side, 2))
    if kind == "points":
        return cdist(X, Y, "sqeuclidean")
    # Nine in ten objects are seen again nearby. A match beyond the gate is a last resort.
    seen = side - side // 10
    Y[:seen] = X[:seen] + 0.02 * rng.standard_normal((seen, 2))
    distances = cdist(X, Y[rng.permutation(side)])
    return np.where(distances <= 0.05, distances, 1e6)


def _assignment(kind: str, side: int) -> Pair:
    cost, ones = _cost(kind, side), np.ones(side)
    return partial(_ours, cost, ones, ones), lambda: cost[linear_sum_assignment(cost)].sum()


def _table(kind: str, side: int) -> Pair:
    import ot

    cost, (source, target) = _cost(kind, side), _masses("random", side)
    return partial(_ours, cost, source, target), partial(ot.emd2, source, target, cost, numItermax=10**9)


def _line(size: int) -> Pair:
    import ot

    (x, y), (source, target) = np.random.default_rng(0).standard_normal((2, size)), _masses("random", size)
    return lambda: _ours(ssnproj.Distances(x, y), source, target), partial(ot.emd2_1d, x, y, source, target)


def _routes(masses: str, side: int) -> Pair:
    """Ten routes a row, of which one keeps the problem feasible."""

    def solver(side: int) -> Callable[[], float]:
        rng = np.random.default_rng(0)
        i = np.tile(np.arange(side), 10)
        j = np.append(rng.permutation(side), rng.integers(0, side, 9 * side))
        flows = rng.random(i.size) if masses == "random" else np.arange(i.size) < side
        routes = ssnproj.Routes(sp.coo_array((rng.random(i.size), (i, j)), shape=(side, side)))
        return partial(_ours, routes, np.bincount(i, flows), np.bincount(j, flows))

    return solver(side), solver(10 * side)


def _loss(masses: str, pairs: int, size: int) -> Pair:
    """The value and its gradient in the points."""
    import ot
    import torch

    from ..torch import transport_cost

    X, Y = torch.tensor(np.random.default_rng(0).standard_normal((2, pairs, size, 3)))
    source, target = torch.tensor(_masses(masses, pairs, size))
    X.requires_grad_()

    def differentiated(loss: torch.Tensor) -> float:
        torch.autograd.grad(loss, X)
        return loss.item()

    def theirs() -> float:
        items = zip(X.unbind(), Y, source, target, strict=True)
        return differentiated(torch.stack([ot.emd2(a, b, ot.dist(x, y)) for x, y, a, b in items]).sum())

    return lambda: differentiated(transport_cost(ssnproj.Distances(X, Y), source, target, threads=1).sum()), theirs
