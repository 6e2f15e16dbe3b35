"""The compiled loop for `Projector.map`, whose items each need a `Result`."""

import math
from time import perf_counter

import numpy as np

from ssnproj.algorithms.active_set.dual import history_of_pivots
from ssnproj.algorithms.select import suits_pivots
from ssnproj.base.arrays import Vector
from ssnproj.batch.answers import End, allows_compiled_loop, solve_compiled
from ssnproj.batch.reading import BatchReader
from ssnproj.derivatives.projection import projection_state
from ssnproj.library.sessions import gave_way
from ssnproj.library.workspace import Workspace
from ssnproj.result import Result
from ssnproj.status import Status
from ssnproj.termination.statuses import OPTIMAL


def is_compiled(workspace: Workspace) -> bool:
    """A time limit here is for each item, which the compiled loop does not keep."""
    space, settings = workspace.space, workspace.settings
    is_plain = allows_compiled_loop(settings) and settings.time_limit == math.inf and space.ellipsoid is None
    is_separable = space.P.matrix is None and space.soft is None and space.A.rows <= 1
    return is_plain and (is_separable or suits_pivots(space.qp(np.zeros(space.n), None), settings))


def results_of(workspace: Workspace, points: Vector, sides: Vector | None) -> list[Result | None]:
    """None for an item that is not optimal. The general path finds its message and certificate."""
    started = perf_counter()
    space = workspace.space
    arguments = space.arguments
    m = space.equalities
    sides = np.broadcast_to(arguments["b"], (len(points), m)) if sides is None else sides
    with np.errstate(all="ignore"):
        read = BatchReader(points, arguments["A"], sides, arguments["K"], arguments["weights"], arguments["metric"])
        vectors = read.vectors
        began = perf_counter()
        answers = solve_compiled(read.matrices, vectors, workspace.settings, started, record=True)
        solve_time = (perf_counter() - began) / len(points)
        moves = answers.x - points
        distances = np.einsum("ij,ij->i", moves, read.P[0].times(read.P[1], moves)) / 2
        shares = read.multipliers(answers.y, answers.w, vectors.lower, vectors.upper)
    if not answers.records:
        return [None] * len(points)

    ws = (list(zip(*shares, strict=True)) or [()] * len(points)) if space.is_list else list(shares)
    b_norms = np.linalg.norm(sides, axis=1).tolist()
    objectives = distances.tolist()
    # The caller may change a Result's arrays, so its derivative has its own.
    own_x = answers.x.copy()
    ys = answers.y[:, :m].copy()
    setup_time = (perf_counter() - started) / len(points) - solve_time

    def result(k: int) -> Result:
        penalty, violation, iterations, steps = answers.records[k]
        y = answers.y[k]
        return Result(
            status=Status.optimal,
            message=OPTIMAL if space.soft is None else OPTIMAL + gave_way(space.soft.below, space.blocks, y),
            x=answers.x[k],
            y=ys[k],
            w=ws[k],
            iterations=iterations,
            eta=violation / (1 + b_norms[k]),
            history=history_of_pivots(steps, b_norms[k], solve_time),
            certificate=None,
            setup_time=setup_time,
            solve_time=solve_time,
            _derivative=projection_state(arguments, sides[k], vectors.q[k], own_x[k], y),
            objective=objectives[k] + penalty,
        )

    is_optimal = (answers.end == End.optimal).tolist()
    return [result(k) if is_optimal[k] else None for k in range(len(points))]
