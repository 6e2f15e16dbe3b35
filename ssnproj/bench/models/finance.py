"""Models of portfolios and prices."""

import cvxpy as cp
import numpy as np
from numpy.random import Generator

from ..uses.parts import indicators, scaled
from .parts import minimise


def trading_plan(rng: Generator, size: float) -> cp.Problem:
    """Holdings for ten periods, as a forecast fades. Trades cost, and leverage is limited."""
    assets = scaled(150, size)
    exposures, specific = 0.01 * rng.standard_normal((8, assets)), rng.uniform(0.005, 0.03, assets)
    signal = 1e-3 * rng.standard_normal(assets)
    cost, limits = 0.0, []
    before: cp.Expression = cp.Constant(np.full(assets, 1 / assets))
    for period in range(10):
        held = cp.Variable(assets)
        risk = cp.sum_squares(exposures @ held) + cp.sum_squares(cp.multiply(specific, held))
        cost += 5 * risk - 0.8**period * signal @ held + 5e-4 * cp.norm1(held - before)
        limits += [cp.sum(held) == 1, cp.norm1(held) <= 1.6]
        before = held
    return minimise(cost, *limits)


def option_prices(rng: Generator, size: float) -> cp.Problem:
    """Quotes of calls, repaired so that they fall and are convex in the strike, and rise with the maturity."""
    strikes, spacing = np.linspace(50, 150, scaled(60, size, 2), retstep=True)
    spread = 8 * np.sqrt(np.linspace(0.1, 2, scaled(20, size, 2)))
    fair = spread * np.log1p(np.exp((100 - strikes[:, None]) / spread))
    price = cp.Variable(fair.shape, nonneg=True)
    fall = price[:-1] - price[1:]
    rules = fall >= 0, fall <= spacing, fall[1:] <= fall[:-1], price[:, 1:] >= price[:, :-1]
    return minimise(cp.sum_squares(price - fair - 0.15 * rng.standard_normal(fair.shape)), *rules)


def _returns(rng: Generator, days: int, assets: int) -> np.ndarray:
    """Three factors, and noise."""
    common = rng.standard_normal((days, 3)) @ rng.normal(0.5, 0.4, (3, assets))
    return 5e-4 + 0.01 * (common + rng.standard_normal((days, assets)))


def worst_days_portfolio(rng: Generator, size: float) -> cp.Problem:
    """The least conditional value at risk, at 95%. It is a linear program."""
    days = scaled(1000, size, least=20)
    shares, value_at_risk = cp.Variable(25, nonneg=True), cp.Variable()
    excess = cp.pos(-_returns(rng, days, 25) @ shares - value_at_risk)
    return minimise(value_at_risk + 20 / days * cp.sum(excess), cp.sum(shares) == 1, shares <= 0.2)


def index_tracking(rng: Generator, size: float) -> cp.Problem:
    """A fund moves towards its index, with limits on turnover and on each sector's weight."""
    assets = scaled(200, size, 2)
    covariance = 250 * np.cov(_returns(rng, 3 * assets, assets).T)
    index, held = rng.dirichlet(np.ones(assets), 2)
    sectors = indicators(rng.integers(10, size=assets), 10)
    shares = cp.Variable(assets, nonneg=True)
    room = 0.9 * np.abs(sectors @ (held - index)).max()
    rules = cp.sum(shares) == 1, cp.norm1(shares - held) <= 0.4, cp.abs(sectors @ (shares - index)) <= room
    return minimise(cp.quad_form(shares - index, cp.psd_wrap(covariance)), *rules)
