"""How ssnproj compares with the best of its peers, which is another one from instance to instance."""

from collections.abc import Iterable, Mapping
from statistics import geometric_mean
from typing import NamedTuple

from .results import Record
from .suites import PEERS


class Lead(NamedTuple):
    ratio: float  # the peer's time over ours
    peer: str
    solved: bool  # if not, ours is the time limit


def lead(row: Mapping[str, Record]) -> Lead | None:
    """Over the fastest general solver that reached the accuracy on this instance, if one did."""
    times = {name: seconds for name in PEERS if name in row and (seconds := row[name].solve_time)}
    if not times or "ssnproj" not in row:
        return None
    ours = row["ssnproj"]
    peer = min(times, key=times.__getitem__)
    return Lead(times[peer] / (ours.solve_time or ours.time_limit), peer, solved=bool(ours.solve_time))


def leads(grid: Mapping[str, Mapping[str, Record]]) -> dict[str, Lead]:
    return {instance: found for instance, row in grid.items() if (found := lead(row))}


def mean(found: Iterable[Lead]) -> float:
    return geometric_mean(each.ratio for each in found)
