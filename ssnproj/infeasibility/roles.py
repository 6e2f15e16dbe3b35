"""What an interface knows about its rows, and how these searches solve their subproblems."""

from collections.abc import Callable
from typing import NamedTuple

from ssnproj.ball import NormConstraint
from ssnproj.base.arrays import Mask
from ssnproj.problem.form import Point, Problem
from ssnproj.termination.solution import Solution


class Roles(NamedTuple):
    """A mask of the rows for each role. A cone has the role of its head."""

    is_definition: Mask
    """Rows that define a modelling tool's own variables. They always hold, and are never reported in an IIS."""
    is_firm: Mask
    """Rows that may not move: the definitions, those that stand for bounds, and those that the user holds."""


Solve = Callable[[Problem, NormConstraint | None, Point | None], Solution]
"""Solves a problem afresh, from a start or cold, as a part of the user's call."""
