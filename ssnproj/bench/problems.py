"""Seeded test problems. Mixtures, images, batteries and MDPs follow the experiments of the paper."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.spatial.distance import cdist

from . import public
from .instance import QP, Instance, Transport
from .readers import DataError, read_image, stem

# Transport


def mixture(size: int, reg: float, seed: int = 0) -> Instance:
    """Transport between two clouds in R^3 whose coordinates are drawn from Gaussian mixtures."""
    rng = np.random.default_rng(seed)
    centres = np.linspace(-20, 20, 5)
    source, target = _unit_mass(rng.random(size)), _unit_mass(rng.random(size))
    clouds = [rng.normal(rng.choice(centres, (size, 3), p=_unit_mass(rng.random(5))), np.sqrt(5)) for _ in range(2)]
    cost = cdist(*clouds, "sqeuclidean")
    data = Transport(cost / cost.max(), source, target, reg)
    return Instance(f"mixture-{size}-{reg:g}", data, tolerance=1e-12)


def image_transport(first: np.ndarray, second: np.ndarray, reg: float) -> Transport:
    """Transport between two grey images, at the Manhattan distance scaled to a largest cost of one."""
    cost = cdist(*(np.indices(image.shape).reshape(2, -1).T for image in (first, second)), "cityblock")
    cost /= cost.max()
    return Transport(cost, _unit_mass(first.clip(0).ravel()), _unit_mass(second.clip(0).ravel()), reg)


def dotmark(data: str | Path, image_class: str, reg: float, side: int = 32) -> Instance:
    """Transport between the first two images of a DOTmark class in the data folder."""
    first, second = (read_image(Path(data, "dotmark", image_class, f"data{side}_{k}.csv")) for k in (1001, 1002))
    return Instance(f"dotmark-{image_class}-{side}-{reg:g}", image_transport(first, second, reg), tolerance=1e-12)


def birkhoff(size: int, seed: int = 0) -> Instance:
    """The doubly stochastic matrix nearest to a Gaussian one, which is minus the cost."""
    matrix = np.random.default_rng(seed).standard_normal((size, size))
    return Instance(f"birkhoff-{size}", Transport(-matrix, np.ones(size), np.ones(size), 1.0))


# Battery scheduling


class Regime(NamedTuple):
    """A plant, in units of the mean load."""

    renewables: float  # kappa
    power: float  # P_ch = P_dis
    capacity: float  # E_max
    grid: float  # G_max


REGIMES = {"mild": Regime(0.8, 0.35, 1.20, 2.50), "tight": Regime(1.4, 0.18, 0.55, 2.20)}


def synthetic_series(T: int, seed: int = 0) -> np.ndarray:
    """T hours of load, solar and wind in MW, with the cycles and sizes of a large European grid."""
    rng = np.random.default_rng(seed)
    hour = np.arange(T)
    day, winter = -np.cos(2 * np.pi * hour / 24), np.cos(2 * np.pi * hour / 8760)

    def weather(hours: int) -> np.ndarray:
        knots = np.arange(0, T + hours, hours)
        return np.interp(hour, knots, rng.random(knots.size))

    weekend = hour // 24 % 7 >= 5
    load = 55e3 * (0.98 + 0.16 * day + 0.07 * winter - 0.14 * weekend + 0.1 * weather(6))
    solar = 30e3 * (day - 0.3 * winter).clip(0) * (0.7 - 0.3 * winter) * (0.4 + 0.6 * weather(24))
    wind = 42e3 * (1 + 0.3 * winter) * (0.03 + weather(36) ** 2)
    return np.column_stack([load, solar, wind])


def battery(series: np.ndarray | None, T: int, regime: str, seed: int = 0) -> Instance:
    """The feasible schedule x = (p, e, g, q) nearest to a noisy rule that follows the net load.

    `series` has a row of load, solar and wind for each hour, and its first T hours without a gap are
    used. With None they are generated.
    """
    name = f"battery-{regime}-{T}" + ("-synthetic" if series is None else "")
    load, solar, wind = (synthetic_series(T, seed) if series is None else clean_window(series, T)).T
    plant = REGIMES[regime]
    renewable = plant.renewables * (solar + wind) / load.mean()
    net = load / load.mean() - renewable
    half_full = plant.capacity / 2

    noise = np.random.default_rng(seed).standard_normal((4, T)) * [[0.05], [0.1], [0.1], [0.1]]
    p = 2.5 * plant.power * np.tanh(net) + noise[0]
    c = np.concatenate([p, half_full - p.cumsum() + noise[1], net - p + noise[2], (-net).clip(0) + noise[3]])

    one = sp.identity(T)
    dynamics = [one, one - sp.eye(T, k=-1), None, None]
    balance = [one, None, one, -one]
    terminal = [None, sp.eye(1, T, k=T - 1), None, None]
    A = sp.bmat([dynamics, balance, terminal], format="csc")
    b = np.concatenate([[half_full], np.zeros(T - 1), net, [half_full]])
    lb = np.repeat([-plant.power, 0, 0, 0], T)
    ub = np.concatenate([np.repeat([plant.power, plant.capacity, plant.grid], T), renewable])
    return Instance(name, QP(sp.identity(4 * T, format="csc"), -c, A=A, b=b, lb=lb, ub=ub), tolerance=1e-12)


def clean_window(series: np.ndarray, T: int) -> np.ndarray:
    """The first T consecutive rows without a gap."""
    gaps = np.concatenate([[-1], np.flatnonzero(np.isnan(series).any(axis=1)), [len(series)]])
    lengths = np.diff(gaps) - 1
    if lengths.max() < T:
        raise DataError(f"{T} hours are needed, but the longest stretch without a gap has {lengths.max()}")
    start = gaps[np.argmax(lengths >= T)] + 1
    return series[start : start + T]


# Occupation measures


def mdp(S: int, M: int, gamma: float, seed: int = 0) -> Instance:
    """The nearest occupation measure for S states and M actions, planted where LICQ fails.

    Every state but the last, which absorbs and is never visited, leads to the distribution d.
    A is dense: the first S - 1 flow-balance rows, then the simplex's row of ones.
    """
    rng = np.random.default_rng(seed)
    d = _unit_mass(rng.random(S - 1))
    flow = np.ones((S, S))
    flow[:-1] = np.column_stack([np.eye(S - 1) - gamma * d[:, None], np.zeros(S - 1)])
    A = np.repeat(flow, M, axis=1)
    b = np.append((1 - gamma) * d, 1.0)

    x = np.repeat(np.append(d / M, 0.0), M)
    mu = np.concatenate([np.zeros((S - 1) * M), 1 + rng.random(M)])
    c = x + rng.standard_normal(S - 1) @ A[:-1] + 0.3 - mu
    data = QP(sp.identity(S * M, format="csc"), -c, A=A, b=b, lb=np.zeros(S * M))
    return Instance(f"mdp-{S}x{M}-{gamma:g}", data, x=x, tolerance=1e-10, simplex=True)


# General polyhedra


def small_dense(n: int = 7, m: int = 12, seed: int = 0) -> Instance:
    """A point outside m Gaussian half-spaces of R^n, in dense arrays, as a control loop would pose it."""
    rng = np.random.default_rng(seed)
    G = rng.standard_normal((m, n))
    h = rng.random(m)
    c = 2 * rng.standard_normal(n)
    return Instance(f"dense-{n}x{m}-{seed}", QP(np.eye(n), -c, G, h))


def tiny(kind: str, n: int, seed: int = 0) -> Instance:
    """A dense problem in a box, with 2n inequalities, and for an odd seed n / 4 equalities.

    P is "definite", "singular" or "linear". An "infeasible" problem is a definite one with one more row.
    """
    rng = np.random.default_rng([n, seed])
    F = rng.standard_normal(({"singular": n // 2, "linear": 0}.get(kind, n), n))
    P = F.T @ F + 0.1 * np.eye(n) * (len(F) == n)
    x, G = 0.3 * rng.standard_normal(n), rng.standard_normal((2 * n, n))
    h = G @ x + rng.random(2 * n)
    if kind == "infeasible":
        weights = np.append(1, rng.random(2 * n - 1) * (rng.random(2 * n - 1) < 0.5))
        G, h = np.vstack([G, -weights @ G]), np.append(h, -weights @ h - 1)
    A = rng.standard_normal((n // 4, n)) if seed % 2 and n >= 4 else None
    qp = QP(P, 3 * rng.standard_normal(n), G, h, A, None if A is None else A @ x, np.full(n, -3.0), np.full(n, 3.0))
    return Instance(f"{kind}-{n}-{seed}", qp, empty=kind == "infeasible")


def netlib(path: str | Path, seed: int = 0, *, empty: bool = False) -> Instance:
    """The projection of a uniform point of [-1, 1]^n onto the polyhedron of a linear program."""
    lp = public.read(Path(path), with_objective=False)
    c = np.random.default_rng(seed).uniform(-1, 1, lp.q.size)
    return Instance(stem(path), lp._replace(P=sp.identity(c.size, format="csc"), q=-c).as_qp(), empty=empty)


maros_meszaros = public.stored


def _unit_mass(weights: np.ndarray) -> np.ndarray:
    return weights / weights.sum()
