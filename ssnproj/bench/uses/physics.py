"""Control and mechanics, whose matrices are banded."""

import numpy as np
import scipy.sparse as sp

from ..instance import QP
from .parts import diagonal, differences, identity, scaled


def predictive_control(seed: int = 0, size: float = 1.0) -> QP:
    """A marginally stable plant, steered to rest by weak inputs. The variables are all states, then all inputs."""
    rng = np.random.default_rng(seed)
    steps = scaled(100, size)
    states = 12
    inputs = 4
    drift = np.eye(states) + rng.normal(0, 0.05, (states, states))
    drift /= np.abs(np.linalg.eigvals(drift)).max()
    gain = rng.normal(0, 0.3, (states, inputs))
    start = rng.standard_normal(states)

    widths = [steps * states, steps * inputs]
    free_motion = sp.kron(sp.eye(steps, k=-1), drift) - identity(steps * states)
    A = sp.hstack([free_motion, sp.kron(identity(steps), gain)], format="csc")
    b = np.append(-drift @ start, np.zeros((steps - 1) * states))
    limit = np.repeat([10.0, 0.2], widths)
    return QP(diagonal(np.repeat([1.0, 0.1], widths)), np.zeros(limit.size), A=A, b=b, lb=-limit, ub=limit)


def obstacle(seed: int = 0, size: float = 1.0) -> QP:
    """A membrane, clamped on a square, that sags onto a wavy floor."""
    side = scaled(150, size, power=2)
    slopes = differences(side + 2)[:, 1:-1]  # the ends are held at zero
    stiffness = slopes.T @ slopes
    frequencies = np.random.default_rng(seed).uniform(8, 10, 2)
    floor = 0.1 * np.outer(*np.sin(np.outer(frequencies, np.linspace(0, 1, side))))
    return QP(sp.kronsum(stiffness, stiffness, format="csc"), np.full(side**2, 1 / side**2), lb=floor.ravel())
