"""Weights, tables and flows that must add up."""

import numpy as np
import scipy.sparse as sp
from scipy.spatial.distance import cdist

from ..instance import QP
from .parts import diagonal, differences, identity, indicators, scaled


def survey_calibration(seed: int = 0, size: float = 1.0) -> QP:
    """Weights within 35% of the design's, nearest in chi-square, that meet the totals of five classifications."""
    rng = np.random.default_rng(seed)
    n = scaled(100_000, size)
    design = rng.lognormal(5, 0.5, n)
    A = sp.vstack([indicators(rng.integers(count, size=n), count) for count in (2, 8, 12, 50, 6)], format="csc")
    response = 1 + 0.3 * np.tanh(A.T @ rng.standard_normal(A.shape[0]))
    return QP(
        diagonal(1 / design), np.full(n, -1.0), A=A, b=A @ (design * response), lb=0.65 * design, ub=1.35 * design
    )


def three_way_table(seed: int = 0, size: float = 1.0) -> QP:
    """A cube of counts under Laplace noise, made nonnegative and true to its two-way margins."""
    rng = np.random.default_rng(seed)
    side = scaled(30, size, power=3)
    n = side**3
    counts = rng.poisson(rng.lognormal(-1, 1.5, n))
    released = counts + rng.laplace(0, 2, n)
    i, j, k = np.unravel_index(np.arange(n), (side, side, side))
    margins = [indicators(side * row + column, side**2) for row, column in ((j, k), (i, k), (i, j))]
    A = sp.vstack(margins, format="csc")
    return QP(identity(n), -released, A=A, b=A @ counts, lb=np.zeros(n))


def network_flow(seed: int = 0, size: float = 1.0) -> QP:
    """Flows on the arcs of a square grid, with capacities and quadratic costs."""
    rng = np.random.default_rng(seed)
    side = scaled(150, size, power=2)
    path = differences(side).T
    line = identity(side)
    A = sp.hstack([sp.kron(path, line, "csc"), sp.kron(line, path, "csc")], format="csc")
    arcs = A.shape[1]
    capacity, resistance = rng.uniform(0.5, 2, (2, arcs))
    toll = rng.standard_normal(arcs)
    demand = A @ (capacity * rng.random(arcs))
    return QP(diagonal(resistance), toll, A=A, b=demand, lb=np.zeros(arcs), ub=capacity)


def partial_transport(seed: int = 0, size: float = 1.0) -> QP:
    """A regularised plan that moves 70% of the mass between two clouds in the plane."""
    side = scaled(300, size, power=2)
    n = side**2
    sources, targets = np.random.default_rng(seed).standard_normal((2, side, 2))
    cost = cdist(sources, targets + 1, "sqeuclidean").ravel()
    G = sp.vstack([indicators(end, side) for end in np.divmod(np.arange(n), side)], format="csc")
    qp = QP(10 * identity(n), cost / cost.max(), G=G, h=np.full(2 * side, 1 / side), lb=np.zeros(n))
    return qp._replace(A=sp.csc_matrix(np.ones((1, n))), b=np.full(1, 0.7))


def gridworld_occupancy(seed: int = 0, size: float = 1.0) -> QP:
    """The discounted occupation measure of a walk on a walled grid, where a fifth of the moves are random."""
    side = scaled(60, size, power=2)
    discount = 0.95
    slip = 0.2
    states = side**2
    cells = np.indices((side, side)).reshape(2, states).T
    moves = [
        indicators(np.ravel_multi_index(tuple((cells + step).T), (side, side), mode="clip"), states)
        for step in ((1, 0), (-1, 0), (0, 1), (0, -1))
    ]
    at_random = sum(moves) / len(moves)
    balances = [identity(states) - discount * ((1 - slip) * move + slip * at_random) for move in moves]
    n = len(moves) * states
    q = np.random.default_rng(seed).standard_normal(n) / states
    b = np.full(states, (1 - discount) / states)
    return QP(identity(n), q, A=sp.hstack(balances, format="csc"), b=b, lb=np.zeros(n))
