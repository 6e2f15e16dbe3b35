"""Models of buildings, beams and vehicles."""

import cvxpy as cp
import numpy as np
from numpy.random import Generator

from ..uses.parts import differences, scaled
from .parts import minimise, scattered


def heated_building(rng: Generator, size: float) -> cp.Problem:
    """A row of six rooms under a changing tariff. Leaving 20 to 22 degrees has a price."""
    steps, walls = scaled(300, size), differences(6).toarray()
    weather = 5 + 6 * np.sin(np.arange(steps)[:, None] / 15) + np.zeros(6)
    degrees, power = cp.Variable((steps + 1, 6)), cp.Variable((steps, 6), nonneg=True)
    now = degrees[:-1]
    physics = degrees[1:] == now + 0.03 * (weather - now) - now @ (0.05 * walls.T @ walls) + 0.2 * power
    bill = rng.uniform(0.1, 0.4, steps) @ cp.sum(power, axis=1)
    discomfort, wear = cp.sum(cp.pos(cp.abs(degrees - 21) - 1)), cp.sum_squares(cp.diff(power, axis=0))
    return minimise(bill + 100 * discomfort + 0.05 * wear, physics, degrees[0] == 18, power <= 4)


def dose_plan(rng: Generator, size: float) -> cp.Problem:
    """Radiotherapy: the tumour gets its dose, healthy tissue pays for an overdose, and neighbouring beams are alike."""
    voxels, beams = scaled(400, size), scaled(200, size, 2)
    tumour, healthy = (scattered(rng, rows, beams, min(12, beams // 2)) for rows in (voxels, 4 * voxels))
    strength = cp.Variable(beams, nonneg=True)
    overdose = cp.pos(healthy @ strength - 25)
    cost = cp.sum_squares(tumour @ strength - 60) + 0.3 * cp.sum_squares(overdose)
    return minimise(cost, cp.abs(cp.diff(strength)) <= 3)


def smooth_trajectory(rng: Generator, size: float) -> cp.Problem:
    """A drone flies along a corridor with the least jerk and fuel, within a limit on its thrust."""
    steps, dt = scaled(400, size, least=10), 0.1
    time = dt * np.arange(steps + 1)[:, None]
    centre = 3 * (1 - np.cos(rng.uniform(0.3, 0.8, 3) * time))
    position, speed, thrust = cp.Variable(centre.shape), cp.Variable(centre.shape), cp.Variable((steps, 3))
    motion = cp.diff(position) == dt * speed[:-1] + dt**2 / 2 * thrust, cp.diff(speed) == dt * thrust
    limits = position[0] == 0, speed[0] == 0, cp.abs(position - centre) <= 0.5, cp.abs(thrust) <= 2.5
    return minimise(cp.sum_squares(cp.diff(thrust) / dt) + 0.5 * cp.sum(cp.abs(thrust)), *motion, *limits)
