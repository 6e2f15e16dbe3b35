"""Models of supply, storage and planning."""

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from numpy.random import Generator

from ..uses.parts import indicators, scaled
from .parts import edge_differences, minimise, near_pairs, scattered


def charging_fleet(rng: Generator, size: float) -> cp.Problem:
    """Cars take their energy while they are parked, so that the grid's load is as flat as can be."""
    cars, slots = scaled(150, size), np.arange(48)[:, None]
    arrival = rng.integers(30, size=cars)
    is_parked = (arrival <= slots) & (slots < arrival + rng.integers(8, 18, cars))
    rate = cp.Variable(is_parked.shape, nonneg=True)
    other_load = cars * (2 + np.sin(slots.ravel() / 7))
    needs = cp.sum(rate, axis=0) == rng.uniform(10, 50, cars)
    return minimise(cp.sum_squares(other_load + cp.sum(rate, axis=1)), needs, rate <= 7.0 * is_parked)


def supply_network(rng: Generator, size: float) -> cp.Problem:
    """A few plants serve towns over roads that congest. A shortage is allowed, at a high price."""
    towns = scaled(1500, size)
    arrivals = edge_differences(*near_pairs(rng.random((towns, 2)), 4), towns).T
    roads = arrivals.shape[1]
    flow, output, shortage = cp.Variable(roads), cp.Variable(towns, nonneg=True), cp.Variable(towns, nonneg=True)
    congestion = cp.sum(cp.multiply(rng.uniform(0.01, 0.1, roads), cp.square(flow)))
    balance = arrivals @ flow + output + shortage == rng.exponential(1, towns)
    capacity = np.where(rng.random(towns) < 0.08, 25.0, 0)
    cost = congestion + rng.uniform(10, 50, towns) @ output + 1e4 * cp.sum(shortage)
    return minimise(cost, balance, output <= capacity, cp.abs(flow) <= 5)


def production_plan(rng: Generator, size: float) -> cp.Problem:
    """Half a year of products on shared machines. Stock, backlog, overtime and changes of pace all cost."""
    products, weeks = scaled(60, size), 26
    hours = scattered(rng, products, 6, 2).T
    demand = rng.gamma(4, 10, (products, 1)) * rng.uniform(0.4, 1.6, (products, weeks))
    made, stock = cp.Variable((products, weeks), nonneg=True), cp.Variable((products, weeks + 1))
    overtime = cp.pos(hours @ made - np.outer(hours @ demand.mean(axis=1), np.ones(weeks)))
    holding = cp.sum(cp.maximum(0.2 * stock, -3 * stock))
    cost = holding + 4 * cp.sum(overtime) + 0.02 * cp.sum_squares(cp.diff(made, axis=1))
    return minimise(cost, stock[:, 0] == 0, cp.diff(stock, axis=1) == made - demand)


def reservoir_cascade(rng: Generator, size: float) -> cp.Problem:
    """Five dams on one river follow a demand for power, and end as full as they began."""
    hours, dams = scaled(300, size), 5
    inflow, gain = rng.gamma(2, 5, (dams, hours)), rng.uniform(0.5, 1.5, dams)
    demand = gain @ np.arange(10, 60, 10) * (1 + 0.5 * np.sin(np.arange(hours) * np.pi / 12))
    volume = cp.Variable((dams, hours + 1), nonneg=True)
    turbined, spilled = cp.Variable((dams, hours), nonneg=True), cp.Variable((dams, hours), nonneg=True)
    downstream = np.eye(dams, k=-1) - np.eye(dams)
    balance = cp.diff(volume, axis=1) == inflow + downstream @ (turbined + spilled)
    limits = volume <= 400, volume[:, 0] == 200, volume[:, -1] >= 200, turbined <= 60
    ramps = cp.abs(cp.diff(turbined, axis=1)) <= 8
    return minimise(cp.sum_squares(gain @ turbined - demand) + 0.1 * cp.sum(spilled), balance, ramps, *limits)


def forecast_reconciliation(rng: Generator, size: float) -> cp.Problem:
    """Forecasts of items, shelves, shops and their total are made to add up, and none may be negative."""
    items = np.arange(scaled(4000, size))
    levels = [indicators(items // width, items[-1] // width + 1) for width in (1, 10, 200, items.size)]
    sums = sp.vstack(levels, format="csr")
    truth = sums @ rng.gamma(0.6, 10, items.size)
    deviation = np.sqrt(1 + truth)
    forecast, sales = rng.normal(truth, deviation), cp.Variable(items.size, nonneg=True)
    return minimise(cp.sum_squares(cp.multiply(1 / deviation, sums @ sales - forecast)))
