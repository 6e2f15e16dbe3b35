"""Solves a batch: in one compiled loop if its items are small or separable, and one by one for all that this leaves."""

import dataclasses
import math
from dataclasses import dataclass
from enum import IntEnum
from functools import partial
from time import perf_counter

import numpy as np
from numpy.typing import NDArray

from ssnproj._kernels import Clock, solve_batch
from ssnproj.base.arrays import Vector
from ssnproj.base.errors import Unsupported, without_warnings
from ssnproj.base.threads import Shelf
from ssnproj.batch import chunks
from ssnproj.batch.problems import Index, ItemReader, Matrices, Vectors, indices, part, spread
from ssnproj.batch.reports import Failures, item_name, warn_of_inaccurate_items
from ssnproj.driver import run
from ssnproj.monitor.monitor import Monitor, Poll
from ssnproj.problem.convexity import is_semidefinite
from ssnproj.problem.form import Problem
from ssnproj.problem.names import Blocks
from ssnproj.problem.values import soften
from ssnproj.settings import Settings
from ssnproj.status import Status
from ssnproj.workspace import Workspace


class End(IntEnum):
    """How an item ended. The first five are those of `cpp/batch/solve.hpp`."""

    unsolved = 0
    optimal = 1
    infeasible = 2
    iteration_limit = 3
    not_finite = 4
    inaccurate = 5
    unbounded = 6
    time_limit = 7
    numerical_error = 8


_STATUSES = np.array([Status.__members__.get(end.name, Status.numerical_error) for end in End], object)


@dataclass(eq=False)
class Answers:
    """x, y and w are NaN for an item without a point."""

    x: Vector
    y: Vector
    w: Vector
    end: NDArray[np.int8]

    @property
    def status(self) -> NDArray[np.object_]:
        return _STATUSES[self.end.reshape(-1)].reshape(self.end.shape)

    @property
    def is_solved(self) -> NDArray[np.bool_]:
        return (self.end == End.optimal) | (self.end == End.inaccurate)

    @property
    def has_failed(self) -> NDArray[np.bool_]:
        """Data that is not finite is no failure: layers pass it on as NaN, as loss scaling expects."""
        return np.asarray(~self.is_solved & (self.end != End.not_finite))

    def failures(self) -> Failures:
        return {index: _STATUSES[self.end[index]] for index in indices(np.flatnonzero(self.has_failed), self.end.shape)}


Memory = Shelf[Workspace]
"""Keeps a workspace, with its set-up and its last solution, from call to call."""


def solve(
    matrices: Matrices,
    vectors: Vectors,
    blocks: Blocks,
    settings: Settings,
    started: float,
    memory: Memory | None = None,
) -> Answers:
    """The time limit is that of the whole batch. A single item starts from the `memory` of earlier calls."""
    settings.check_rows(matrices.m)
    answers = _solve_compiled(matrices, vectors, settings, started)
    if settings.infeasible == "nearest":  # The compiled loop can only prove that an item is infeasible.
        answers.end[answers.end == End.infeasible] = End.unsolved
    left = np.flatnonzero(answers.end == End.unsolved)
    if left.size and perf_counter() - started < settings.time_limit:
        items = indices(left, answers.end.shape)
        work = partial(_solve_each, matrices, vectors, blocks, answers, started)
        if len(items) == 1:
            work(items, settings, None, memory)
        else:
            chunks.run(work, items, settings)
        if (answers.end == End.inaccurate).any():
            warn_of_inaccurate_items(settings)
    answers.end[answers.end == End.unsolved] = End.time_limit
    return answers


def _solve_compiled(matrices: Matrices, vectors: Vectors, settings: Settings, started: float) -> Answers:
    """Solves the items that are separable or suit the dual active-set method, and leaves the others unsolved."""
    shape = matrices.shape_with(*vectors)
    x, y, w = (np.full((*shape, size), np.nan) for size in (matrices.n, matrices.m, matrices.n))
    answers = Answers(x, y, w, np.zeros(shape, np.int8))
    if math.prod(shape) == 0 or not settings.allows_active_set or settings.verbose or settings.callback is not None:
        return answers
    first = (0,) * len(shape)
    inequalities = int(np.count_nonzero(part(vectors.low, first) != part(vectors.high, first)))
    if dense := matrices.for_kernel(shape, inequalities):
        q, low, high, lower, upper = (spread(vector, shape) for vector in vectors[:5])
        penalty = None if vectors.penalty is None else spread(vectors.penalty, shape)
        limits = settings.tolerance, settings.max_iter, settings.thread_count
        clock = Clock(settings.time_limit - (perf_counter() - started))
        solve_batch(*dense, q, low, high, lower, upper, penalty, *limits, clock, x, y, w, answers.end[..., None])
    return answers


def explain(
    matrices: Matrices, vectors: Vectors, blocks: Blocks, settings: Settings, index: Index, status: Status
) -> str:
    """Why an item failed. The batch keeps no messages, so an infeasible item is solved again."""
    text = f"{item_name(index)} ended as {status}"
    if status is Status.infeasible and (qp := item_qp(ItemReader(matrices), vectors, index)):
        quiet = dataclasses.replace(settings, verbose=False, callback=None)
        return f"{text}: {run(qp, Workspace(), Monitor(quiet, perf_counter(), blocks)).message}"
    return text


def item_qp(reader: ItemReader, vectors: Vectors, index: Index) -> Problem | None:
    """None if the item has NaN, or infinity where that has no meaning."""
    q, low, high, lower, upper, *rest = (np.array(part(vector, index)) for vector in vectors if vector is not None)
    read = reader.read(index)
    if read is None or not np.isfinite(q).all() or any(np.isnan(v).any() for v in (low, high, lower, upper, *rest)):
        return None
    low, high, soft = soften(low, high, rest[0] if rest else None)
    return Problem(read[0], q, read[1], low, high, lower, upper, soft)


@without_warnings()
def _solve_each(
    matrices: Matrices,
    vectors: Vectors,
    blocks: Blocks,
    answers: Answers,
    started: float,
    items: list[Index],
    settings: Settings,
    poll: Poll | None,
    memory: Memory | None = None,
) -> list[None]:
    memory = Memory() if memory is None else memory
    workspace = memory.take() or Workspace()
    reader = ItemReader(matrices)
    convex = None
    for index in items:
        if poll is not None:
            poll()
        if perf_counter() - started >= settings.time_limit:
            break
        if (qp := item_qp(reader, vectors, index)) is None:
            answers.end[index] = End.not_finite
            continue
        if qp.P is not convex and not is_semidefinite(convex := qp.P, Clock(math.inf, poll)):
            raise Unsupported("the quadratic term of a batch must be convex everywhere")
        found = run(qp, workspace, Monitor(settings, started, blocks, poll))
        answers.x[index], answers.y[index], answers.w[index] = found.x, found.y, found.w
        answers.end[index] = End[found.status.value]
    memory.append(workspace)
    return []
