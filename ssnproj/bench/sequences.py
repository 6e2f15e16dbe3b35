"""Problems that are solved again and again. An array that does not change is the same object as in the step before."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import qpsolvers
import scipy.sparse as sp
from scipy.linalg import expm

from . import public
from .instance import Instance, Ranged, Steps
from .readers import read_arrays

UPDATES = 30


def closed_loop(path: Path, seed: int = 0, updates: int = UPDATES) -> Instance:
    """A controller whose first rows fix the state. The plant makes 95% to 100% of each move that was planned."""
    steps, (next_state,) = [public.read(path)], read_arrays(path, ("next_state",))
    states = slice(next_state.size)
    for share in np.random.default_rng(seed).uniform(0.95, 1, updates):
        last = steps[-1]
        plan = qpsolvers.solve_qp(*last.as_qp(), solver="clarabel")
        if plan is None:
            break
        low, high = last.low.copy(), last.high.copy()
        low[states] = high[states] = share * plan[next_state] + (1 - share) * low[states]
        steps.append(last._replace(low=low, high=high))
    return Instance(path.stem, Steps(steps))


def kicked(masses: int, horizon: int, seed: int = 0, updates: int = 200) -> Instance:
    """A chain of masses on springs, under random forces. One reading in forty shows a speed that no force can stop."""
    rng, n, dt = np.random.default_rng(seed), 2 * masses, 0.2
    springs = np.eye(masses, k=1) + np.eye(masses, k=-1) - 2 * np.eye(masses)
    F = expm(dt * np.block([[0 * springs, np.eye(masses)], [springs, -0.1 * np.eye(masses)]]))
    B = dt * np.vstack([dt / 2 * np.eye(masses), np.eye(masses)])[:, ::2]
    states, inputs = n * horizon, B.shape[1] * horizon
    dynamics = sp.identity(states) - sp.kron(sp.eye(horizon, k=-1), F), -sp.kron(sp.identity(horizon), B)
    limit = np.append(np.tile(np.repeat([2, np.inf], masses), horizon), np.full(inputs, 0.5))
    P, b = sp.diags(np.repeat([1, 0.1], [states, inputs]), format="csc"), np.zeros(states)
    first = Ranged(P, np.zeros(limit.size), sp.hstack(dynamics, format="csc"), b, b, -limit, limit)
    state, steps, infeasible = rng.uniform(-0.5, 0.5, n), [], set()
    for k in range(updates + 1):
        b = np.append(F @ (state + 15 * (k % 40 == 20) * np.eye(n)[-1]), np.zeros(states - n))
        steps.append(first._replace(low=b, high=b))
        plan = qpsolvers.solve_qp(*steps[-1].as_qp(), solver="clarabel")
        if plan is None:
            infeasible.add(k)
        state = (F @ state if plan is None else plan[:n]) + np.append(np.zeros(masses), rng.normal(0, 0.05, masses))
    return Instance(f"kicked-{masses}x{horizon}", Steps(steps, frozenset(infeasible)))


def relinearised(folder: Path, name: str, count: int) -> Instance:
    """The recorded subproblems of a nonlinear controller, in which the matrices change too."""
    steps = [public.read(folder / f"{name}_{k}.npz") for k in range(1, count + 1)]
    matrices = _on_one_pattern([step.P for step in steps]), _on_one_pattern([step.A for step in steps])
    return Instance(name, Steps([step._replace(P=P, A=A) for step, P, A in zip(steps, *matrices, strict=True)]))


def dispatch(path: Path, seed: int = 0, updates: int = UPDATES) -> Instance:
    """A grid whose loads follow the day, each with noise of its own."""
    rng, grid, steps = np.random.default_rng(seed), public.read(path), []
    is_balance = grid.low == grid.high
    for hour in range(updates + 1):
        loads = grid.low * (0.93 + 0.05 * np.cos(hour / 5)) * rng.normal(1, 0.005, grid.low.size)
        low, high = (np.where(is_balance, loads, limit) for limit in (grid.low, grid.high))
        steps.append(grid._replace(low=low, high=high))
    return Instance(path.stem, Steps(steps))


def lasso_path(seed: int = 0, samples: int = 400, updates: int = UPDATES) -> Instance:
    """The penalty falls from nine tenths to a hundredth of that at which all weights vanish."""
    rng, features = np.random.default_rng(seed), 5 * samples // 2
    M = sp.csc_matrix(rng.standard_normal((samples, features)) * (rng.random((samples, features)) < 8 / samples))
    weights = np.where(rng.random(features) < 0.05, rng.standard_normal(features), 0)
    tenth = public.fit(M, M @ weights + 0.1 * rng.standard_normal(samples), "lasso")
    return Instance("lasso_path", Steps([tenth._replace(q=f * tenth.q) for f in np.geomspace(9, 0.1, updates + 1)]))


def backtest(seed: int = 0, assets: int = 150, updates: int = UPDATES) -> Instance:
    """A long-only portfolio, estimated each day from the year before."""
    year = 250
    returns = _returns(seed, year + updates, assets)
    windows = [returns[day : day + year] for day in range(updates + 1)]
    first = _portfolio(windows[0])
    return Instance("backtest", Steps([first._replace(P=p.P, q=p.q) for p in map(_portfolio, windows)]))


def frontier(seed: int = 0, assets: int = 150, updates: int = UPDATES) -> Instance:
    """One portfolio under a rising weight on its risk."""
    p = _portfolio(_returns(seed, 250, assets))
    return Instance("frontier", Steps([p._replace(P=weight * p.P) for weight in np.geomspace(0.05, 5, updates + 1)]))


def dive(seed: int = 0, assets: int = 150, updates: int = UPDATES) -> Instance:
    """A branch of a search for few holdings: one asset after another is fixed, at zero or at a lot."""
    steps = [_portfolio(_returns(seed, 250, assets))]
    for k in range(updates):
        lb, ub = steps[-1].lb.copy(), steps[-1].ub.copy()
        lb[k] = ub[k] = 0.02 * (k % 3 == 0)
        steps.append(steps[-1]._replace(lb=lb, ub=ub))
    return Instance("dive", Steps(steps))


def moving_polytope(seed: int = 0, n: int = 40, updates: int = UPDATES) -> Instance:
    """A point is projected onto a polytope whose dense faces slowly turn."""
    rng = np.random.default_rng(seed)
    normals, turn = rng.standard_normal((2, 3 * n, n))
    free, limits = np.full(n, np.inf), (np.full(3 * n, -np.inf), np.ones(3 * n))
    first = Ranged(sp.identity(n, format="csc"), rng.standard_normal(n), sp.csc_matrix(normals), *limits, -free, free)
    steps = [first._replace(A=sp.csc_matrix(normals + 0.01 * k * turn)) for k in range(updates + 1)]
    return Instance("moving_polytope", Steps(steps))


def _returns(seed: int, days: int, assets: int) -> np.ndarray:
    rng = np.random.default_rng(seed)
    market = 0.01 * rng.standard_normal((days, 5)) @ rng.normal(0.4, 0.5, (5, assets))
    return market + rng.normal(4e-4, 0.015, (days, assets))


def _portfolio(returns: np.ndarray) -> Ranged:
    n, one = returns.shape[1], np.ones(1)
    risk, budget = sp.csc_matrix(20 * np.cov(returns, rowvar=False)), sp.csc_matrix(np.ones(n))
    return Ranged(risk, -returns.mean(axis=0), budget, one, one, np.zeros(n), np.full(n, 7.5 / n))


def _on_one_pattern(matrices: Sequence[sp.csc_matrix]) -> list[sp.csc_matrix]:
    """With zeros stored wherever another has an entry, as the peers' updates need."""
    pattern = sp.coo_matrix(sum(map(abs, matrices)))
    places = pattern.row, pattern.col
    return [sp.csc_matrix((M.toarray()[places], places), shape=M.shape) for M in matrices]
