"""What a reader has gathered so far."""

import math
from collections import defaultdict
from collections.abc import Iterable

import numpy as np
import scipy.sparse as sp

from ssnproj.base.errors import InputError
from ssnproj.files.model import Model

Entries = dict[tuple[int, int], float]


class Draft:
    """The objective is the file's own, in either sense. Both formats bound a variable below by zero unless told."""

    def __init__(self) -> None:
        self.columns: dict[str, int] = {}
        self.A: Entries = {}
        self.P: Entries = defaultdict(float)
        self.q: dict[int, float] = defaultdict(float)
        self.lb: dict[int, float] = {}
        self.ub: dict[int, float] = {}
        self.constant = 0.0
        self.maximize = False

    def column(self, name: str) -> int:
        """Its index. A new name gets the next one."""
        return self.columns.setdefault(name, len(self.columns))

    def model(self, row_names: Iterable[str], limits: list[tuple[float, float]]) -> Model:
        m, n, sign = len(limits), len(self.columns), -1 if self.maximize else 1
        q, lb, ub = np.zeros(n), np.zeros(n), np.full(n, math.inf)
        for vector, given in ((q, self.q), (lb, self.lb), (ub, self.ub)):
            vector[list(given)] = list(given.values())
        P, A = sign * _matrix(self.P, n, n), _matrix(self.A, m, n)
        low, high = np.reshape(limits, (m, 2)).T
        names = tuple(row_names), tuple(self.columns)
        return Model(P, sign * q, A, low, high, lb, ub, self.constant, self.maximize, *names)


def unsupported(what: str) -> InputError:
    return InputError(f"{what}, and ssnproj solves only continuous problems with linear constraints")


def _matrix(entries: Entries, rows: int, columns: int) -> sp.csc_array:
    i, j = np.array(list(entries), int).reshape(-1, 2).T
    return sp.csc_array((np.fromiter(entries.values(), float), (i, j)), shape=(rows, columns))
