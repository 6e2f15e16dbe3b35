"""The solves of a `Solver` or a `Projector`, each of which starts where the last one ended."""

from typing import Any

import numpy as np

from ssnproj.ball import NormConstraint
from ssnproj.base.arrays import Vector
from ssnproj.base.threads import Shelf
from ssnproj.driver import Session
from ssnproj.problem.form import Problem
from ssnproj.problem.names import Blocks, name_rows
from ssnproj.settings import Settings
from ssnproj.termination.solution import Solution


class Sessions:
    """Any thread may solve at any time. One that finds the session in use begins another."""

    def __init__(self, **options: Any) -> None:
        self._options = options
        self._idle: Shelf[Session] = Shelf()

    def solve(
        self,
        qp: Problem,
        blocks: Blocks,
        settings: Settings,
        started: float,
        x0: Vector | None,
        y0: Vector | None,
        ball: NormConstraint | None = None,
    ) -> Solution:
        session = self._idle.take() or Session(settings, blocks, **self._options)
        session.settings, session.blocks = settings, blocks
        found = session.solve(qp, started, x0, y0, ball=ball)
        self._idle.append(session)
        if qp.soft is not None:
            found.message += gave_way(qp.soft.below, blocks, found.y)
        return found


def gave_way(price: Vector, blocks: Blocks, y: Vector) -> str:
    """What to add to a message about the soft rows whose multipliers have reached their prices."""
    rows = np.flatnonzero(np.abs(y) == price)
    return f"; {name_rows(blocks, rows)} gave way" if rows.size else ""
