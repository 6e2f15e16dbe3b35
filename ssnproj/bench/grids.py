"""Direct-current optimal power flow, from a MATPOWER case as PGLib-OPF distributes it."""

import re
from pathlib import Path

import numpy as np
import scipy.sparse as sp

from .instance import Ranged
from .readers import DataError, read_text

REFERENCE, ISOLATED = 3, 4  # Types of bus.


def read(path: Path) -> Ranged:
    """The variables are generators' powers and buses' angles. The rows are buses' balances and lines' flows."""
    text = re.sub("%.*", "", read_text(path))
    base, bus, generator, cost, line = (
        _table(path, text, name) for name in ("baseMVA", "bus", "gen", "gencost", "branch")
    )
    if (cost[:, 0] != 2).any() or (cost[:, 3] != 3).any():
        raise DataError(f"{path}: each generator's cost must be a polynomial with three coefficients")
    base, is_on = base.item(), generator[:, 7] > 0
    bus, generator, cost, line = (
        bus[bus[:, 1] != ISOLATED],
        generator[is_on],
        cost[: is_on.size][is_on],
        line[line[:, 10] > 0],
    )

    def at_buses(numbers: np.ndarray) -> sp.csr_matrix:
        if unknown := np.setdiff1d(numbers, bus[:, 0]).tolist():
            raise DataError(f"{path}: there is no bus {unknown[0]:g} in service")
        order = bus[:, 0].argsort()
        places = order[bus[order, 0].searchsorted(numbers)]
        return sp.csr_matrix((np.ones(places.size), (np.arange(places.size), places)), (places.size, len(bus)))

    ends = at_buses(line[:, 0]) - at_buses(line[:, 1])
    susceptance = line[:, 3] / (line[:, 2] ** 2 + line[:, 3] ** 2)
    flows = sp.diags(susceptance) @ ends
    A = sp.bmat([[at_buses(generator[:, 0]).T, -ends.T @ flows], [None, flows]], format="csc")
    A.eliminate_zeros()

    load, rating = (bus[:, 2] + bus[:, 4]) / base, np.where(line[:, 5] > 0, line[:, 5] / base, np.inf)
    by_angle = np.sort(susceptance[:, None] * np.radians(line[:, 11:13]))
    least, most = np.where(line[:, 11:13].any(axis=1), by_angle.T, [[-np.inf], [np.inf]])  # Zeros are no limit.
    low, high = np.append(load, np.maximum(least, -rating)), np.append(load, np.minimum(most, rating))
    swing, zeros = np.where(bus[:, 1] == REFERENCE, 0, np.inf), np.zeros(len(bus))
    P, q = sp.diags(np.append(2 * base**2 * cost[:, 4], zeros), format="csc"), np.append(base * cost[:, 5], zeros)
    return Ranged(
        P, q, A, low, high, np.append(generator[:, 9] / base, -swing), np.append(generator[:, 8] / base, swing)
    )


def _table(path: Path, text: str, name: str) -> np.ndarray:
    if not (found := re.search(rf"mpc\.{name}\s*=\s*(?:\[([^\]]*)\]|([^;\[]*);)", text)):
        raise DataError(f"{path}: mpc.{name} is missing or cut off")
    try:
        return np.loadtxt(re.split("[;\r\n]", found[1] or found[2]), ndmin=2)
    except ValueError as error:
        raise DataError(f"{path}: in mpc.{name}, {error}") from error
