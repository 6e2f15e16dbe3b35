"""The KKT system of each item on the active set of its solution.

Constraints are the rows and then the bounds. With H the active ones and N the others, `solve_on_active_sets` maps
f = -dq and s (`given`, over the constraints) to the change u of x and the response r:

    P u + A_H' r_H = f + A_N' s_N,    A_H u = s_H,    r_N = A_N u.

So s gives each active constraint its value and each other one its multiplier, and r gives the rest. The map is its own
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
from ssnproj.derivatives.active_set import Codes, Rank, active_set_of
from ssnproj.derivatives.system import ActiveSetSystem
from ssnproj.monitor.monitor import Poll
from ssnproj.problem.form import Problem
from ssnproj.settings import SettingError, Settings


def require_fixed_limits(settings: Settings) -> None:
    if settings.infeasible == "nearest":
        raise SettingError(
            "a layer cannot take infeasible='nearest', since its gradients would miss how the limits move: give the"
            " rows a penalty instead"
        )


def active_sets_of(matrices: Matrices, vectors: Vectors, answers: Answers) -> tuple[Codes, Codes, Vector]:
    """The rank, the side and the multiplier of each row and then each bound."""
    rows, bounds = active_set_of(
        matrices.diagonal(), matrices, vectors, vectors.penalty, answers.x, answers.y, answers.w
    )
    rank, side = (np.concatenate(pair, axis=-1) for pair in zip(rows, bounds, strict=True))
    return rank, side, np.concatenate([answers.y, -answers.w], axis=-1)


def solve_on_active_sets(
    matrices: Matrices, rank: Codes, f: Vector, given: Vector, settings: Settings
) -> tuple[Vector, Vector]:
    """Returns u and r. They are NaN for an item whose data is not finite."""
    require_fixed_limits(settings)
    shape = matrices.shape_with(rank, f, given)
    m = matrices.m
    n = matrices.n
    dx, response = np.full((*shape, n), np.nan), np.full((*shape, m + n), np.nan)
    if math.prod(shape) == 0:
        return dx, response
    inequalities = int(np.count_nonzero(part(rank, (0,) * len(shape))[:m] != Rank.equality))
    if dense := matrices.for_kernel(shape, inequalities):
        inputs = spread(rank, shape), spread(f, shape), spread(given, shape)
        limits = settings.thread_count, _kernels.Clock(math.inf)
        _kernels.solve_on_active_sets(*dense, *inputs, *limits, dx, response)
        if np.isfinite(dx).all():
            return dx, response

    is_finite = np.isfinite(f).all(axis=-1) & np.isfinite(given).all(axis=-1)
    is_unsolved = ~np.isfinite(dx).all(axis=-1)
    dx[is_unsolved] = response[is_unsolved] = np.nan
    items = indices(np.flatnonzero(is_unsolved & is_finite), shape)
    work = partial(_solve_each, matrices, (rank, f, given), (dx, response))
    if len(items) > 1:
        chunks.run(work, items, settings)
    else:
        work(items, settings, None)
    return dx, response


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
        rank, f, given = (part(array, index) for array in inputs)
        is_active = rank > Rank.inactive
        # A cone with this active set, whose apex is the solution, has the same derivative.
        low, high = np.where(is_active, 0, -np.inf), np.where(rank == Rank.equality, 0, np.inf)
        unit_duals = (rank == Rank.strongly_active).astype(float)
        cone = Problem(P, A.transpose_times(unit_duals[:m]) + unit_duals[m:], A, low[:m], high[:m], low[m:], high[m:])
        system = ActiveSetSystem(cone, np.zeros(A.cols), unit_duals[:m])

        limits, given_duals = given * is_active, given * ~is_active
        rhs = f + A.transpose_times(given_duals[:m]) + given_duals[m:]
        u, y = system.solve(rhs - P.times(limits[m:]), (limits[:m] - A.times(limits[m:])) * is_active[:m])
        u, y = u + limits[m:], y * is_active[:m]
        multipliers = np.append(-y, rhs + A.transpose_times(y) - P.times(u))
        outputs[0][index] = u
        outputs[1][index] = np.where(is_active, multipliers, np.append(A.times(u), u))
    return []
