"""The small dense problems that control loops solve a thousand times a second."""

from pathlib import Path

import numpy as np

from .instance import QP, Instance
from .readers import read_arrays


def inverse_kinematics(joints: int, seed: int = 0) -> Instance:
    """A step of a robot towards its targets, as differential IK libraries pose it.

    There is a frame to place for every seven joints, and a weak pull towards a posture. The limits on the joints'
    angles and speeds are rows, so each row is parallel to three others.
    """
    rng = np.random.default_rng(seed)
    posture_weight, longest_step = 1e-3, 0.05
    jacobian = rng.normal(0, 0.5, (6 * max(joints // 7, 1), joints))
    miss = rng.normal(0, longest_step, len(jacobian))
    angles = rng.uniform(-1, 1, joints)  # within the limits -1 and 1

    one = np.eye(joints)
    P = jacobian.T @ jacobian + posture_weight * one
    q = jacobian.T @ miss + posture_weight * angles
    h = np.concatenate([(1 - angles) / 2, (1 + angles) / 2, np.full(2 * joints, longest_step)])
    return Instance(f"kinematics-{joints}-{seed}", QP(P, q, np.vstack([one, -one, one, -one]), h))


def condensed(path: str | Path) -> Instance:
    """A stored step of predictive control, whose states have been eliminated."""
    return Instance(Path(path).stem, QP(*read_arrays(path, ("P", "q", "G", "h"))))
