"""The optimality conditions of each item, linearised on the face of its solution.

Constraints are the rows and then the bounds. With H those that are held and N the others, `solve_on_faces` maps a
force f and a vector s over the constraints to the move u and the response r:

    P u + A_H' r_H = f + A_N' s_N,    A_H u = s_H,    r_N = A_N u.

So s gives each held constraint its value and each other one its multiplier, and r gives the rest. The map is its own
adjoint, which lets one solve serve derivatives of every order, in both modes.
"""

import math
from enum import IntEnum
from functools import partial

import numpy as np
from numpy.typing import NDArray

from .. import _kernels
from ..base import chunks
from ..base.arrays import Vector
from ..base.monitor import Poll
from ..base.qp import QP
from ..derivatives.projection import REACHED, FaceSystem
from ..settings import Settings
from .answers import Answers
from .operators import Dense
from .problems import Index, ItemReader, Matrices, Vectors, indices, part, spread

Codes = NDArray[np.int8]


class Rank(IntEnum):
    """Of constraints that depend on each other, those of higher rank are held."""

    free = 0
    touched = 1
    pressed = 2
    equality = 3


def faces_of(matrices: Matrices, vectors: Vectors, answers: Answers) -> tuple[Codes, Codes, Vector]:
    """Each constraint's rank, its side and its multiplier.

    The side is 1 at the low limit and -1 at the high one. A free constraint has a side only if it gave way. One that
    is touched without a multiplier is held too: unless c is at a kink, other multipliers would give it one.
    """
    x, m = answers.x, matrices.m
    multiplier = np.concatenate([answers.y, -answers.w], axis=-1)
    rank, side = np.empty(multiplier.shape, np.int8), np.empty(multiplier.shape, np.int8)
    size = REACHED * np.abs(x).max(axis=-1, keepdims=True)

    def classify(place: slice, value: Vector, near: Vector, low: Vector, high: Vector, price: Vector | None) -> None:
        y = multiplier[..., place]
        at_low = value - low <= near
        at_high = high - value <= near
        is_pressed = y != 0
        pressed_side = (y > 0).view(np.int8) - (y < 0)
        touched_side = at_low.view(np.int8) - (at_high & ~at_low)
        sides = pressed_side + ~is_pressed * touched_side
        ranks = np.maximum((sides != 0).view(np.int8) + is_pressed, (low == high) * np.int8(Rank.equality))
        if price is not None:
            is_outside = (low - value > near) | (value - high > near)
            ranks = np.where((price == 0) | (is_outside & (np.abs(y) >= price)), Rank.free, ranks)
            sides = np.where(price == 0, is_outside * np.where(value < low, 1, -1), sides)
        rank[..., place], side[..., place] = ranks, sides

    with np.errstate(invalid="ignore", over="ignore"):
        for form, values, rows in matrices.blocks():
            if isinstance(form, Dense):
                squares = np.einsum("...ij,...ij->...i", values, values)
            else:
                squares = form.times(values**2, np.ones(matrices.n))
            limits = vectors.low[..., rows], vectors.high[..., rows]
            price = None if vectors.price is None else vectors.price[..., rows]
            classify(rows, form.times(values, x), size * np.sqrt(squares), *limits, price)
        classify(slice(m, None), x, size, vectors.lower, vectors.upper, None)
    return rank, side, multiplier


def solve_on_faces(
    matrices: Matrices, rank: Codes, force: Vector, given: Vector, settings: Settings
) -> tuple[Vector, Vector]:
    """The move and the response. They are NaN for an item whose data is not finite."""
    shape = matrices.shape_with(rank, force, given)
    m = matrices.m
    n = matrices.n
    move, response = np.full((*shape, n), np.nan), np.full((*shape, m + n), np.nan)
    if math.prod(shape) == 0:
        return move, response
    inequalities = int(np.count_nonzero(part(rank, (0,) * len(shape))[:m] != Rank.equality))
    if dense := matrices.for_kernel(shape, inequalities):
        inputs = spread(rank, shape), spread(force, shape), spread(given, shape)
        limits = settings.thread_count, _kernels.Clock(math.inf)
        _kernels.solve_on_faces(*dense, *inputs, *limits, move, response)
        if np.isfinite(move).all():
            return move, response

    is_finite = np.isfinite(force).all(axis=-1) & np.isfinite(given).all(axis=-1)
    is_open = ~np.isfinite(move).all(axis=-1)
    move[is_open] = response[is_open] = np.nan
    items = indices(np.flatnonzero(is_open & is_finite), shape)
    work = partial(_solve_each, matrices, (rank, force, given), (move, response))
    if len(items) > 1:
        chunks.run(work, items, settings)
    else:
        work(items, settings, None)
    return move, response


def _solve_each(
    matrices: Matrices,
    inputs: tuple[np.ndarray, ...],
    outputs: tuple[Vector, Vector],
    items: list[Index],
    settings: Settings,
    poll: Poll | None,
) -> list[None]:
    reader = ItemReader(matrices)
    m = matrices.m
    for index in items:
        if poll is not None:
            poll()
        if (read := reader.read(index)) is None:
            continue
        P, A = read
        rank, force, given = (part(array, index) for array in inputs)
        is_held = rank > Rank.free
        # A cone with this face, whose apex is the solution, has the same derivative.
        low, high = np.where(is_held, 0, -np.inf), np.where(rank == Rank.equality, 0, np.inf)
        pressure = (rank == Rank.pressed).astype(float)
        cone = QP(P, A.transpose_times(pressure[:m]) + pressure[m:], A, low[:m], high[:m], low[m:], high[m:])
        system = FaceSystem(cone, (np.zeros(A.cols), pressure[:m]))

        limits, pulls = given * is_held, given * ~is_held
        load = force + A.transpose_times(pulls[:m]) + pulls[m:]
        u, y = system.solve(load - P.times(limits[m:]), (limits[:m] - A.times(limits[m:])) * is_held[:m])
        u, y = u + limits[m:], y * is_held[:m]
        reactions = np.append(-y, load + A.transpose_times(y) - P.times(u))
        outputs[0][index] = u
        outputs[1][index] = np.where(is_held, reactions, np.append(A.times(u), u))
    return []
