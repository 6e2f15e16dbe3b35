"""Models of curves, signals and layouts."""

import cvxpy as cp
import numpy as np
from numpy.random import Generator

from ..uses.parts import indicators, scaled
from .parts import edge_differences, minimise, near_pairs


def rising_concave_fit(rng: Generator, size: float) -> cp.Problem:
    """A curve of diminishing returns, through samples at uneven distances."""
    gaps = rng.uniform(0.2, 1, scaled(1500, size) - 1)
    places = np.append(0, np.cumsum(gaps)) / gaps.sum()
    curve = cp.Variable(places.size)
    slope = cp.multiply(1 / gaps, cp.diff(curve))
    seen = np.sqrt(places) + 0.05 * rng.standard_normal(places.size)
    return minimise(cp.sum_squares(curve - seen), slope >= 0, slope[1:] <= slope[:-1])


def graph_denoising(rng: Generator, size: float) -> cp.Problem:
    """Total variation on a graph of neighbours, for a field with one edge."""
    n = scaled(3000, size)
    sites = rng.random((n, 2))
    jumps = edge_differences(*near_pairs(sites, 5), n)
    seen = (sites[:, 0] > sites[:, 1]) + 0.3 * rng.standard_normal(n)
    field = cp.Variable(n)
    return minimise(cp.sum_squares(field - seen) + 0.4 * cp.norm1(jumps @ field))


def label_placement(rng: Generator, size: float) -> cp.Problem:
    """Labels on a map keep their order from top to bottom, and move until neighbours are half a unit apart."""
    n = scaled(3000, size)
    anchors = np.sqrt(n) * rng.random((n, 2))
    wanted = anchors[:, 1]
    one, other = near_pairs(anchors, 3)
    is_above = wanted[one] > wanted[other]
    gaps = edge_differences(np.where(is_above, one, other), np.where(is_above, other, one), n)
    height = cp.Variable(n)
    return minimise(cp.sum_squares(height - wanted), gaps @ height >= 0.5)


def seasonal_decomposition(rng: Generator, size: float) -> cp.Problem:
    """A daily series as a smooth trend, a weekly pattern and rare outliers."""
    days = np.arange(scaled(1500, size, least=14))
    outliers = 8 * rng.standard_normal(days.size) * (rng.random(days.size) < 0.02)
    seen = 5 * np.sin(days / 60) + rng.standard_normal(7)[days % 7] + outliers + 0.3 * rng.standard_normal(days.size)
    trend, week, spikes = cp.Variable(days.size), cp.Variable(7), cp.Variable(days.size)
    misfit = cp.sum_squares(trend + indicators(days % 7, 7).T @ week + spikes - seen)
    return minimise(misfit + 200 * cp.sum_squares(cp.diff(trend, 2)) + 2 * cp.norm1(spikes), cp.sum(week) == 0)


def spike_deconvolution(rng: Generator, size: float) -> cp.Problem:
    """A neuron's calcium decays between spikes, which are few and positive."""
    frames, decay = scaled(4000, size), 0.95
    spikes = rng.exponential(1, frames) * (rng.random(frames) < 0.02)
    seen = np.convolve(spikes, decay ** np.arange(200))[:frames] + 0.2 * rng.standard_normal(frames)
    calcium = cp.Variable(frames)
    rises = calcium[1:] - decay * calcium[:-1]
    return minimise(cp.sum_squares(calcium - seen) + 0.5 * cp.sum(rises), rises >= 0, calcium[0] >= 0)


def filter_design(rng: Generator, size: float) -> cp.Problem:
    """A low-pass filter of linear phase, with bounded ripple and the least energy in its stop band."""
    taps = scaled(40, size, 2, least=6)
    edge, width = rng.uniform(0.8, 1.2), 5 / taps
    passed, stopped = (
        np.cos(np.outer(np.linspace(a, b, 8 * taps), np.arange(taps))) for a, b in ((0.0, edge), (edge + width, np.pi))
    )
    response = cp.Variable(taps)
    limits = cp.abs(passed @ response - 1) <= 0.02, cp.abs(stopped @ response) <= 0.05
    return minimise(cp.sum_squares(stopped @ response), *limits)
