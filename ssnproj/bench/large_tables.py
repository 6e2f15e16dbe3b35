"""Linear transport against POT and SciPy, and tables that are too large for the checks of the other suites.

Our answers are checked by their objective against the peer's, where the peer solves the same problem.
"""

import sys
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from importlib.util import find_spec
from itertools import product
from pathlib import Path
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

import ssnproj

from .isolation import Alarm, Crash, isolated
from .measure import best_time, peak_megabytes
from .readers import DataError, read_image
from .suites import matches
from .tables import duration, markdown
from .trials import PATIENCE

NAME = "large-tables"
IMAGE_CLASSES = ("ClassicImages", "GRFmoderate", "GRFrough", "Shapes")


class Data(NamedTuple):
    cost: Any
    source: np.ndarray
    target: np.ndarray


class Run(NamedTuple):
    """A solver, which returns the objective, and the maker of its data."""

    solve: Callable[[Any], float]
    build: Callable[..., Any]
    arguments: tuple[Any, ...]


class Timing(NamedTuple):
    seconds: float
    megabytes: float  # the peak of the whole process
    objective: float


def report(data: Path | None, match: Sequence[str], time_limit: float, points: int = 10_000, side: int = 32_000) -> str:
    """A Markdown table of the instances that match, each run in a fresh process."""

    @cache
    def timed(run: Run) -> Timing | str:
        try:
            return isolated(_time, run, time_limit)
        except (TimeoutError, Crash, MemoryError, RuntimeError) as error:
            return str(error) or type(error).__name__

    rows = []
    for name, ours, peers in _contests(data, points, side):
        if matches(name, match):
            for peer_name, peer in peers.items() or [("", None)]:
                is_same = peer is not None and peer.arguments == ours.arguments
                rows.append([name, *_cells(timed(ours), peer_name, timed(peer) if peer else "", is_same)])
                print("  ".join(rows[-1]), file=sys.stderr)
    if not rows:
        raise DataError(f"--match leaves nothing to run in {NAME}")
    return markdown(["Instance", "SSNPROJ", "Peak memory", "Peer", "Its time", "Ratio", "Objectives differ by"], rows)


def _contests(data: Path | None, points: int, side: int) -> Iterator[tuple[str, Run, dict[str, Run]]]:
    def contest(build: Callable[..., Data], *arguments: Any) -> tuple[Run, dict[str, Run]]:
        return Run(_ours, build, arguments), {"ot.emd": Run(_pot, build, arguments)} if find_spec("ot") else {}

    for dimension, masses in product((3, 50), ("equal", "random")):
        ours, peers = contest(_clouds, points, dimension, masses)
        if masses == "equal":
            peers["linear_sum_assignment"] = ours._replace(solve=_scipy)
        yield f"points-{points}-{dimension}d-{masses}", ours, peers
    for masses in ("equal", "random"):
        smaller = {f"{name} on {points}": run for name, run in contest(_clouds, points, 3, masses)[1].items()}
        yield f"points-{10 * points}-3d-{masses}", contest(_clouds, 10 * points, 3, masses)[0], smaller
    if data is not None:
        for pixels, metric, name in product((32, 64), ("sqeuclidean", "cityblock"), IMAGE_CLASSES):
            yield f"dotmark-{name}-{pixels}-{metric}", *contest(_images, data / "dotmark" / name, pixels, metric)
    yield f"birkhoff-{side}", Run(_birkhoff, _gaussian_matrix, (side,)), {}


def _cells(ours: Timing | str, peer_name: str, peer: Timing | str, is_same: bool) -> list[str]:
    cells = [ours, ""] if isinstance(ours, str) else [duration(ours.seconds), f"{ours.megabytes:.0f} MB"]
    cells += [peer_name, peer if isinstance(peer, str) else duration(peer.seconds)]
    if isinstance(ours, str) or isinstance(peer, str):
        return [*cells, "", ""]
    difference = f"{abs(ours.objective / peer.objective - 1):.0e}" if is_same else ""
    return [*cells, f"{peer.seconds / ours.seconds:.3g}", difference]


def _time(alarm: Alarm, run: Run, time_limit: float) -> Timing:
    call = partial(run.solve, run.build(*run.arguments))
    if run.solve is _pot:
        __import__("ot")  # before the clock starts
    alarm(time_limit)
    start = perf_counter()
    objective = call()
    seconds = perf_counter() - start
    megabytes = peak_megabytes()
    alarm(None)
    return Timing(best_time(call, seconds), megabytes, objective)


def _clouds(size: int, dimension: int, masses: str) -> Data:
    """Two Gaussian clouds, of which the second is shifted and stretched. The cost is the pair of them."""
    rng = np.random.default_rng(0)
    X, Y = rng.standard_normal((2, size, dimension))
    source, target = rng.random((2, size)) if masses == "random" else np.ones((2, size))
    return Data((X, 1 + Y * np.linspace(0.5, 1.5, dimension)), source / source.sum(), target / target.sum())


def _images(folder: Path, side: int, metric: str) -> Data:
    source, target = (read_image(folder / f"data{side}_{k}.csv").ravel() for k in (1001, 1002))
    pixels = np.indices((side, side)).reshape(2, -1).T
    return Data(cdist(pixels, pixels, metric), source / source.sum(), target / target.sum())


def _gaussian_matrix(side: int) -> np.ndarray:
    return np.random.default_rng(0).standard_normal((side, side))


def _ours(data: Data) -> float:
    cost = ssnproj.Distances(*data.cost) if isinstance(data.cost, tuple) else data.cost
    return _objective(ssnproj.transport(cost, data.source, data.target, 0))


def _birkhoff(matrix: np.ndarray) -> float:
    return _objective(ssnproj.nearest_doubly_stochastic(matrix))


def _objective(result: ssnproj.Result) -> float:
    if result.status != "optimal":
        raise RuntimeError(str(result.status))
    return result.objective


def _pot(data: Data) -> float:
    import ot

    cost = ot.dist(*data.cost) if isinstance(data.cost, tuple) else data.cost
    return float(ot.emd(data.source, data.target, cost, numItermax=PATIENCE, log=True)[1]["cost"])


def _scipy(data: Data) -> float:
    cost = cdist(*data.cost, "sqeuclidean")
    return float(cost[linear_sum_assignment(cost)].mean())
