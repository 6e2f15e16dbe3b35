"""The optimality conditions of each item, linearised on the face of its solution.

Constraints are the rows and then the bounds. With H those that are held and N the others, `solve_on_faces` maps a
force f and a vector s over the constraints to the move u and the response r:

    P u + A_H' r_H = f + A_N' s_N,    A_H u = s_H,    r_N = A_N u.

So s gives each held constraint its value and each other one its multiplier, and r gives the rest. The map is its own
adjoint, which lets one solve serve derivatives of every order, in both modes.
"""

import math
from functools import partial

import numpy as np

from ssnproj import _kernels
from ssnproj.base.arrays import Vector
from ssnproj.batch import chunks
from ssnproj.batch.answers import Answers
from ssnproj.batch.problems import Index, ItemReader, Matrices, Vectors, indices, part, spread
from ssnproj.derivatives.face import Codes, Rank, face_of
from ssnproj.derivatives.system import FaceSystem
from ssnproj.monitor.monitor import Poll
from ssnproj.problem.form import Problem
from ssnproj.settings import SettingError, Settings


def require_fixed_limits(settings: Settings) -> None:
    if settings.infeasible == "nearest":
        raise SettingError(
            "a layer cannot take infeasible='nearest', since its gradients would miss how the limits move: give the"
            " rows a penalty instead"
        )


def faces_of(matrices: Matrices, vectors: Vectors, answers: Answers) -> tuple[Codes, Codes, Vector]:
    """The rank, the side and the multiplier of each row and then each bound."""
    rows, bounds = face_of(matrices.diagonal(), matrices, vectors, vectors.price, answers.x, answers.y, answers.w)
    rank, side = (np.concatenate(pair, axis=-1) for pair in zip(rows, bounds, strict=True))
    return rank, side, np.concatenate([answers.y, -answers.w], axis=-1)


def solve_on_faces(
    matrices: Matrices, rank: Codes, force: Vector, given: Vector, settings: Settings
) -> tuple[Vector, Vector]:
    """The move and the response. They are NaN for an item whose data is not finite."""
    require_fixed_limits(settings)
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
        cone = Problem(P, A.transpose_times(pressure[:m]) + pressure[m:], A, low[:m], high[:m], low[m:], high[m:])
        system = FaceSystem(cone, np.zeros(A.cols), pressure[:m])

        limits, pulls = given * is_held, given * ~is_held
        load = force + A.transpose_times(pulls[:m]) + pulls[m:]
        u, y = system.solve(load - P.times(limits[m:]), (limits[:m] - A.times(limits[m:])) * is_held[:m])
        u, y = u + limits[m:], y * is_held[:m]
        reactions = np.append(-y, load + A.transpose_times(y) - P.times(u))
        outputs[0][index] = u
        outputs[1][index] = np.where(is_held, reactions, np.append(A.times(u), u))
    return []
