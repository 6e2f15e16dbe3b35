"""Models of any size, for time against size: meshes, and the random classes of the OSQP paper.

Each is a function of a generator and roughly the number of variables.
"""

from collections.abc import Callable
from functools import reduce

import numpy as np
import scipy.sparse as sp
from numpy.random import Generator

from . import uses
from .instance import QP, Instance
from .uses.parts import diagonal, differences, identity

Model = Callable[[Generator, int], QP]


def _grid(nodes: int, axes: int) -> tuple[sp.csc_matrix, np.ndarray]:
    """The difference along each edge of a grid, and the coordinates of its nodes, which lie in the unit cube."""
    side = round(nodes ** (1 / axes))
    factors = ([differences(side) if k == axis else identity(side) for k in range(axes)] for axis in range(axes))
    places = np.stack(np.meshgrid(*axes * [np.linspace(0, 1, side)], indexing="ij"), axis=-1)
    return sp.vstack([reduce(sp.kron, each) for each in factors], format="csc"), places.reshape(-1, axes)


def _scattered(rng: Generator, rows: int, columns: int, each_row: int) -> sp.csc_matrix:
    entries = rows * each_row
    parts = rng.standard_normal(entries), rng.integers(columns, size=entries), each_row * np.arange(rows + 1)
    matrix = sp.csr_matrix(parts, shape=(rows, columns)).tocsc()
    matrix.sum_duplicates()
    return matrix


def flow(rng: Generator, n: int) -> QP:
    """Arcs whose resistances differ a hundredfold, and many of which are saturated one way or the other."""
    edges = _grid(n // 2, 2)[0]
    arcs, balance = edges.shape[0], sp.csc_matrix(edges.T)
    capacity, resistance = rng.uniform(0.5, 2, arcs), rng.permutation(np.geomspace(0.1, 10, arcs))
    supply = balance @ rng.uniform(-capacity, capacity)
    return QP(diagonal(resistance), rng.normal(0, 3, arcs), A=balance, b=supply, lb=-capacity, ub=capacity)


def _rising(rng: Generator, n: int, axes: int) -> QP:
    edges, places = _grid(n, axes)
    table = rng.normal(places.sum(axis=1), 0.3)
    return QP(identity(table.size), -table, -edges, np.zeros(edges.shape[0]))


def rising_table(rng: Generator, n: int) -> QP:
    """The nearest table that rises along both axes."""
    return _rising(rng, n, 2)


def rising_cube(rng: Generator, n: int) -> QP:
    return _rising(rng, n, 3)


def _heated(rng: Generator, n: int, axes: int) -> QP:
    edges, places = _grid(n // 2, axes)
    nodes, cell = len(places), len(places) ** (-2 / axes)
    is_rim = ((places == 0) | (places == 1)).sum(axis=1).astype(float)
    wanted = np.sin(rng.uniform(5, 8, axes) * places).prod(axis=1)
    conduction = sp.hstack([edges.T @ edges + diagonal(is_rim), -cell * identity(nodes)], format="csc")
    limit, costs = np.repeat([np.inf, 30], nodes), diagonal(np.repeat([1, 1e-5], nodes))
    return QP(costs, np.append(-wanted, np.zeros(nodes)), A=conduction, b=np.zeros(nodes), lb=-limit, ub=limit)


def heated_plate(rng: Generator, n: int) -> QP:
    """Sources of limited strength bring the temperatures near a wanted pattern. The rim is kept cold."""
    return _heated(rng, n, 2)


def heated_block(rng: Generator, n: int) -> QP:
    return _heated(rng, n, 3)


def huber_fit(rng: Generator, n: int) -> QP:
    """The variables are the weights, and for each sample a squared residual and an excess on either side."""
    samples, one = n // 3, identity(n // 3)
    features = _scattered(rng, samples, 20 + samples // 50, 10)
    free = features.shape[1]
    observed = features @ rng.standard_normal(free) + rng.standard_t(2, samples)
    counts = free, samples, 2 * samples
    P, q, lb = (np.repeat(each, counts) for each in ([0, 1.0, 0], [0, 0, 1.0], [-np.inf, -np.inf, 0]))
    return QP(diagonal(P), q, A=sp.hstack([features, one, one, -one], format="csc"), b=observed, lb=lb)


def random_equalities(rng: Generator, n: int) -> QP:
    root, rows = _scattered(rng, n, n, 3), _scattered(rng, n // 2, n, 5)
    P = sp.csc_matrix(root.T @ root + 0.01 * identity(n))
    return QP(P, rng.standard_normal(n), A=rows, b=rows @ rng.standard_normal(n))


def random_inequalities(rng: Generator, n: int) -> QP:
    rows = _scattered(rng, 5 * n, n, 4)
    limits = rows @ rng.standard_normal(n) + rng.random(5 * n)
    return random_equalities(rng, n)._replace(G=rows, h=limits, A=None, b=None)


def _use(family: str, variables: int) -> Model:
    """`variables` is what the family has at size 1."""
    return lambda rng, n: uses.FAMILIES[family](int(rng.integers(100)), n / variables)


FAMILIES: dict[str, tuple[Model, int]] = {
    "flow": (flow, 10**6),
    "rising_table": (rising_table, 10**6),
    "obstacle": (_use("obstacle", 22_500), 10**6),
    "heated_plate": (heated_plate, 10**6),
    "factor_portfolio": (_use("factor_portfolio", 5000), 10**5),
    "huber_fit": (huber_fit, 10**5),
    "predictive_control": (_use("predictive_control", 1600), 10**5),
    "rising_cube": (rising_cube, 10**4),
    "heated_block": (heated_block, 10**4),
    "random_equalities": (random_equalities, 10**4),
    "random_inequalities": (random_inequalities, 10**3),
}
"""Each with its largest size. The factors of the last four fill in."""


def instance(family: str, n: int, seed: int = 0) -> Instance:
    return Instance(f"{family}-{n}", FAMILIES[family][0](np.random.default_rng(seed), n))
