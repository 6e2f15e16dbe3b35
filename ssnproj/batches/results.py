"""The compiled loop for `Projector.map`, whose items each need a `Result`."""

import math
from time import perf_counter

import numpy as np

from ..arrays import Vector
from ..canon.names import name_rows
from ..canon.verdict import OPTIMAL
from ..core.dense import PackedHistory
from ..core.plan import suits_pivots
from ..result import Result
from ..status import Status
from ..workspace import Workspace
from .answers import End, allows_compiled_loop, solve_small
from .arrays import multipliers
from .reading import Reader


def is_compiled(workspace: Workspace) -> bool:
    """A time limit here is for each item, which the compiled loop does not keep."""
    space, settings = workspace.space, workspace.settings
    is_plain = allows_compiled_loop(settings) and settings.time_limit == math.inf
    return is_plain and suits_pivots(space.qp(np.zeros(space.n), None), settings)


def results_of(workspace: Workspace, points: Vector, sides: Vector | None) -> list[Result | None]:
    """None for an item that is not optimal. The general path finds its message and certificate."""
    started, region, arguments = perf_counter(), workspace.space.region, workspace.space.arguments
    m = region.equalities
    sides = np.broadcast_to(arguments["b"], (len(points), m)) if sides is None else sides
    with np.errstate(all="ignore"):
        read = Reader(points, arguments["A"], sides, arguments["K"], arguments["weights"], arguments["metric"])
        vectors, began = read.vectors(), perf_counter()
        answers = solve_small(read.matrices, vectors, workspace.settings, started, record=True)
        solve_time = (perf_counter() - began) / len(points)
        moves = answers.x - points
        distances = np.einsum("ij,ij->i", moves, read.hessian[0].times(read.hessian[1], moves)) / 2
        shares = multipliers(read, vectors, answers)
    if not answers.records:
        return [None] * len(points)

    messages = [OPTIMAL] * len(points)
    if region.soft is not None:
        gave_way = np.abs(answers.y) == region.soft.below
        for k in np.flatnonzero(gave_way.any(axis=1)):
            messages[k] += f"; {name_rows(region.blocks, np.flatnonzero(gave_way[k]))} gave way"
    ws: list[object] = [() if region.is_list else np.zeros(0)] * len(points)
    if shares:
        ws = list(zip(*shares, strict=True)) if region.is_list else list(shares[0])
    # The caller may change a Result's arrays, so its derivative has its own.
    states = (
        {"kind": "projection", "arguments": arguments, "b": b, "q": q, "x": x, "y": y}
        for b, q, x, y in zip(sides, vectors.q, answers.x.copy(), answers.y, strict=True)
    )
    setup_time = (perf_counter() - started) / len(points) - solve_time
    columns = zip(
        (answers.end == End.optimal).tolist(),
        messages,
        answers.x,
        answers.y[:, :m].copy(),
        ws,
        answers.records,
        np.linalg.norm(sides, axis=1).tolist(),
        states,
        distances.tolist(),
        strict=True,
    )
    return [
        Result(
            Status.optimal,
            message,
            x,
            y,
            w,
            iterations,
            violation / (1 + b_norm),
            PackedHistory(steps, b_norm, solve_time),
            None,
            setup_time,
            solve_time,
            state,
            distance + penalty,
        )
        if is_optimal
        else None
        for is_optimal, message, x, y, w, (penalty, violation, iterations, steps), b_norm, state, distance in columns
    ]
