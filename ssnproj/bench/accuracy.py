"""The accuracy check: relative optimality conditions, from the original data and no solver's own word.

`cones` holds the sizes of second-order cones in which the last entries of h - Gx lie, each with its head first.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from .instance import QP, Ranged, Transport


class Point(NamedTuple):
    """A primal-dual point with the signs of qpsolvers: Px + q + A'y + G'z + z_box = 0."""

    x: np.ndarray
    y: np.ndarray
    z: np.ndarray
    z_box: np.ndarray


def qp_error(qp: QP, point: Point, cones: Sequence[int] = ()) -> float:
    """The largest of the primal residual, dual residual and gap, each over one plus its largest term."""
    x, y, z, z_box = point
    rows, limits, lb, ub = _constraints(qp)
    # Multipliers of the wrong sign are dropped, and so show in the dual residual.
    v = np.where(np.isinf(limits), 0.0, np.concatenate([y, onto_cones(z, cones)]))
    z_box = _on_finite_bounds(z_box, lb, ub) if z_box.size else np.zeros_like(x)
    Px = qp.P @ x
    values = rows @ x
    pull = rows.T @ v

    excess = values - limits
    excess[y.size :] = onto_cones(excess[y.size :], cones)
    primal = _norm(excess, (lb - x).clip(0), (x - ub).clip(0)) / (1 + _norm(values, x))
    dual = _norm(Px + qp.q + pull + z_box) / (1 + _norm(Px, qp.q, pull, z_box))
    terms = np.array([x @ Px, qp.q @ x, _support(v, limits, limits), _support(z_box, lb, ub)])
    return _norm(primal, dual, terms.sum() / (1 + _norm(terms)))


def ranged_error(problem: Ranged, x: np.ndarray, y: np.ndarray, w: np.ndarray) -> float:
    """The same, for a point with Px + q + A'y + w = 0."""
    equal, above, below = problem.kinds()
    return qp_error(problem.as_qp(), Point(x, y[equal], np.concatenate([y[above], -y[below]]), w))


def transport_error(problem: Transport, plan: np.ndarray, potentials: np.ndarray) -> float:
    """The same measure for a plan and its potentials (f, g), in units where a marginal averages one."""
    cost, source, target, reg = problem
    unit = source.mean()
    plan = plan / unit
    marginals = np.concatenate([source, target]) / unit
    sums = np.concatenate([plan.sum(axis=1), plan.sum(axis=0)])
    Px = reg * unit * plan
    pull = np.add.outer(potentials[: source.size], potentials[source.size :])

    primal = _norm(sums - marginals, plan.clip(None, 0)) / (1 + _norm(sums))
    dual = _norm((Px + cost - pull).clip(None, 0)) / (1 + _norm(Px, cost, pull))
    terms = np.array([np.vdot(plan, Px), np.vdot(plan, cost), -marginals @ potentials])
    return _norm(primal, dual, terms.sum() / (1 + _norm(terms)))


def certificate_error(qp: QP, v: np.ndarray, cones: Sequence[int] = ()) -> float:
    """How far v is from proving that the set is empty: v'[A; G]x > v'[b; h] all over the box.

    This is the relative slope of the left side along the box's unbounded directions, or infinity
    where the inequality fails even without them.
    """
    rows, limits, lb, ub = _constraints(qp)
    if (lb > ub).any():  # The box is empty.
        return 0.0
    equalities = 0 if qp.b is None else qp.b.size
    v = np.concatenate([v[:equalities], onto_cones(v[equalities:], cones)])
    descent = -(rows.T @ v)
    bounded = _on_finite_bounds(descent, lb, ub)
    if not -_support(bounded, lb, ub) > _support(v, limits, limits):
        return np.inf
    leak = _norm(descent - bounded)
    return leak and leak / _norm(abs(rows).T @ abs(v))


def ray_error(qp: QP, d: np.ndarray, cones: Sequence[int] = ()) -> float:
    """How far d is from a direction in which the constraints keep holding and the objective falls linearly."""
    rows, limits, lb, ub = _constraints(qp)
    if not qp.q @ d < 0:
        return np.inf
    equalities, size = 0 if qp.b is None else qp.b.size, _norm(d)
    excess = np.where(np.isinf(limits), 0.0, rows @ d)
    excess[equalities:] = onto_cones(excess[equalities:], cones)
    blocked = np.isfinite(np.where(d > 0, ub, lb))
    leaks = (excess, rows.data), (qp.P @ d, sp.csr_matrix(qp.P).data), (d[blocked], 1.0)
    return max(_norm(leak) and _norm(leak) / (size * _norm(entries)) for leak, entries in leaks)


def onto_cones(v: np.ndarray, cones: Sequence[int]) -> np.ndarray:
    """The projection onto an orthant times the cones. That of a residual Gx - h is its distance from feasibility."""
    out, sizes = v.clip(0), np.array(cones, int)
    if sizes.size:
        part, heads = v[-sizes.sum() :], sizes.cumsum() - sizes
        squares = part**2
        squares[heads] = 0
        head, norm = part[heads], np.sqrt(np.add.reduceat(squares, heads))
        new_head = np.where(head >= norm, head, ((head + norm) / 2).clip(0))
        out[-part.size :] = part * np.repeat((new_head / np.where(norm > 0, norm, 1)).clip(0, 1), sizes)
        out[heads - part.size] = new_head
    return out


def _constraints(qp: QP) -> tuple[sp.csr_matrix, np.ndarray, np.ndarray, np.ndarray]:
    """[A; G], [b; h] and the bounds, with nothing absent."""
    n = qp.q.size
    rows = sp.vstack([sp.csr_matrix((0, n) if M is None else M) for M in (qp.A, qp.G)], format="csr")
    limits = np.concatenate([np.empty(0) if v is None else v for v in (qp.b, qp.h)])
    lb = np.full(n, -np.inf) if qp.lb is None else qp.lb
    ub = np.full(n, np.inf) if qp.ub is None else qp.ub
    return rows, limits, lb, ub


def _on_finite_bounds(z: np.ndarray, lb: np.ndarray, ub: np.ndarray) -> np.ndarray:
    return np.where(np.isinf(np.where(z > 0, ub, lb)), 0.0, z)


def _support(z: np.ndarray, lb: np.ndarray, ub: np.ndarray) -> float:
    """The maximum of z'x over the box."""
    return float(z[z > 0] @ ub[z > 0] + z[z < 0] @ lb[z < 0])


def _norm(*arrays: np.ndarray | float) -> float:
    """The largest magnitude, or NaN if there is one."""
    return float(np.max([np.max(np.abs(array), initial=0.0) for array in arrays]))
