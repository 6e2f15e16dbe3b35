"""Models of statistics and machine learning."""

import cvxpy as cp
import numpy as np
from numpy.random import Generator

from ..uses.parts import scaled
from .parts import edge_differences, minimise


def support_vector_regression(rng: Generator, size: float) -> cp.Problem:
    """A ridge, and no loss within a tube around the data."""
    samples, features = scaled(1500, size), 30
    inputs = rng.standard_normal((samples, features))
    outputs = inputs @ rng.standard_normal(features) + rng.standard_t(3, samples)
    weights, intercept = cp.Variable(features), cp.Variable()
    outside_tube = cp.pos(cp.abs(inputs @ weights + intercept - outputs) - 0.5)
    return minimise(cp.sum(outside_tube) + 0.5 * cp.sum_squares(weights))


def quantile_curves(rng: Generator, size: float) -> cp.Problem:
    """Five quantiles of an output whose spread grows with an input. They may not cross at any sample."""
    samples = scaled(400, size)
    inputs = np.column_stack([rng.random((samples, 8)), np.ones(samples)])
    outputs = inputs @ rng.standard_normal(9) + inputs[:, 0] * rng.standard_normal(samples)
    cost, fits = 0.0, []
    for level in (0.1, 0.3, 0.5, 0.7, 0.9):
        weights = cp.Variable(9)
        fits.append(inputs @ weights)
        error = outputs - fits[-1]
        cost += cp.sum(cp.maximum(level * error, (level - 1) * error)) + 0.1 * cp.sum_squares(weights)
    return minimise(cost, *(fits[k] <= fits[k + 1] for k in range(4)))


def robust_regression(rng: Generator, size: float) -> cp.Problem:
    """Huber's loss, on data of which a twentieth is wild."""
    samples = scaled(1200, size, least=30)
    inputs = rng.standard_normal((samples, 20))
    noise = rng.standard_normal(samples) * np.where(rng.random(samples) < 0.05, 30, 0.5)
    weights = cp.Variable(20)
    return minimise(cp.sum(cp.huber(inputs @ weights - inputs @ rng.standard_normal(20) - noise)))


def elastic_net(rng: Generator, size: float) -> cp.Problem:
    """More features than samples, and few that matter."""
    samples, features = scaled(100, size, 2), scaled(300, size, 2)
    inputs = rng.standard_normal((samples, features))
    outputs = inputs[:, ::30].sum(axis=1) + 0.3 * rng.standard_normal(samples)
    price, weights = 0.1 * np.abs(inputs.T @ outputs).max(), cp.Variable(features)
    penalty = cp.norm1(weights) + 0.05 * cp.sum_squares(weights)
    return minimise(0.5 * cp.sum_squares(inputs @ weights - outputs) + price * penalty)


def ranking(rng: Generator, size: float) -> cp.Problem:
    """Players' strengths, such that the winner of each game is ahead by a margin."""
    players = scaled(600, size)
    first = rng.integers(players, size=6 * players)
    second = (first + rng.integers(1, min(30, players), first.size)) % players
    skill = rng.standard_normal(players)
    first_won = skill[first] - skill[second] > rng.logistic(0, 0.5, first.size)
    margins = edge_differences(np.where(first_won, first, second), np.where(first_won, second, first), players)
    strength = cp.Variable(players)
    return minimise(cp.sum(cp.pos(1 - margins @ strength)) + 0.1 * cp.sum_squares(strength))


def synthetic_control(rng: Generator, size: float) -> cp.Problem:
    """The mixture of untreated regions that follows the treated one before its treatment."""
    months, donors = scaled(120, size, 2), scaled(200, size, 2)
    trends = np.cumsum(rng.standard_normal((months, 4)), axis=0)
    outcomes = 100 + trends @ rng.random((4, donors + 1)) + rng.standard_normal((months, donors + 1))
    shares = cp.Variable(donors, nonneg=True)
    return minimise(cp.sum_squares(outcomes[:, 1:] @ shares - outcomes[:, 0]), cp.sum(shares) == 1)
