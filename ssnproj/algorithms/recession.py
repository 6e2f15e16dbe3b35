"""Unbounded problems. x can run off only where there is no curvature, and finding how is itself a projection."""

import dataclasses

import numpy as np

from ssnproj.base.arrays import Vector
from ssnproj.base.tolerances import INACCURATE
from ssnproj.problem.form import Hessian, Problem
from ssnproj.termination.recession import recession_cone


def steepest_recession(qp: Problem) -> Problem:
    """The projection of -q onto the directions of the set that P does not see. It is zero if there is a minimum."""
    return dataclasses.replace(recession_cone(qp), P=Hessian(np.ones(qp.A.cols)), q=qp.q)


def is_descent(qp: Problem, direction: Vector) -> bool:
    """A direction that is only the rounding error of q does not count."""
    terms = qp.q * direction
    is_noise = np.abs(direction).max() <= INACCURATE * np.abs(qp.q[direction != 0]).max(initial=0)
    return not is_noise and bool(terms.sum() < -INACCURATE * np.abs(terms).sum())
