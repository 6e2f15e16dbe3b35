"""Efficient portfolios of more assets than days, with PyPortfolioOpt. Needs `pip install PyPortfolioOpt`."""

import numpy as np
from pypfopt import EfficientFrontier

import cvxpy_ssnproj  # noqa: F401 (registers "SSNPROJ")

rng = np.random.default_rng(0)
days, assets = 120, 200
returns = 0.01 * rng.normal(size=(days, 1)) * rng.normal(1, 0.3, assets) + 0.015 * rng.normal(size=(days, assets))
expected, covariance = rng.uniform(0.02, 0.15, assets), 252 * np.cov(returns.T)  # Its rank is 119.

for target in (0.09, 0.11, 0.13):
    frontier = EfficientFrontier(expected, covariance, weight_bounds=(0, 0.1), solver="SSNPROJ")
    frontier.efficient_return(target)  # It first sends a linear program, to find the highest possible return.
    gain, volatility, _ = frontier.portfolio_performance()
    print(f"return {gain:.4f}, volatility {volatility:.4f}, {np.count_nonzero(frontier.weights)} assets held")
