"""Independent truth: planted problems, and optimality conditions computed with NumPy from the original data."""

import os
import signal
import subprocess
import sys
import time
from functools import partial
from itertools import cycle
from pathlib import Path
from typing import NamedTuple

import cvxpy as cp
import numpy as np
import pytest
import qpsolvers
import scipy.sparse as sp

import cvxpy_ssnproj  # noqa: F401
import qpsolvers_backend  # noqa: F401
import ssnproj

DATA = Path(os.environ.get("SSNPROJ_DATA", ""))
SEEDS = range(int(os.environ.get("SSNPROJ_SEEDS", 45)))
needs_data = pytest.mark.skipif("SSNPROJ_DATA" not in os.environ, reason="SSNPROJ_DATA is not set")


class Case(NamedTuple):
    """min sum(weights (x - c)^2) / 2 with Ax = b, Gx <= h and lb <= x <= ub. `x` is the answer, if known."""

    c: np.ndarray
    weights: np.ndarray
    A: np.ndarray
    b: np.ndarray
    G: np.ndarray
    h: np.ndarray
    lb: np.ndarray
    ub: np.ndarray
    x: np.ndarray | None = None


class Answer(NamedTuple):
    """In the signs of qpsolvers. The certificate is over the rows of A and then G."""

    status: str
    x: np.ndarray | None
    y: np.ndarray | None
    z: np.ndarray | None
    z_box: np.ndarray | None
    certificate: np.ndarray | None


def case(c, *, weights=None, A=None, b=None, G=None, h=None, lb=-np.inf, ub=np.inf, x=None):
    n = len(c)
    blocks = [np.zeros((0, n)) if M is None else M if sp.issparse(M) else np.array(M, float) for M in (A, G)]
    b, h = (np.array([] if v is None else v, float) for v in (b, h))
    weights, lb, ub = (np.full(n, v, float) for v in (1 if weights is None else weights, lb, ub))
    return Case(np.array(c, float), weights, blocks[0], b, blocks[1], h, lb, ub, x)


def marginals(m, n):
    return np.vstack([np.kron(np.eye(m), np.ones(n)), np.kron(np.ones(m), np.eye(n))])


def random_matrix(rng, kind, m, n):
    """Small whole numbers, so that dependencies are exact."""
    if kind == "graph":
        A = np.zeros((m, n))
        for j in range(n):
            rows = rng.choice(m, min(m, rng.choice([1, 2, 2, 2, 2, 2])), replace=False)
            A[rows, j] = rng.choice([-1, 1, 1, 2], rows.size)
        return A
    entries = rng.integers(-3, 4, (m, n)).astype(float)
    return entries if kind == "dense" else entries * (rng.random((m, n)) < min(0.5, 3 / max(m, 1)))


def planted(rng, kind="sparse", m=6, n=14, inequalities=5, redundant=1):
    """A degenerate problem: most variables and rows are active, and many of their multipliers are zero."""
    A, G = random_matrix(rng, kind, m, n), random_matrix(rng, kind, inequalities, n)
    if m and kind != "graph":
        A = np.vstack([A, rng.integers(-1, 2, (redundant, m)) @ A])
    x = rng.integers(-8, 9, n) / 4
    side = rng.choice([-1, -1, -1, 0, 1], n)
    lb = np.where(side < 0, x, np.where(rng.random(n) < 0.5, x - 1, -np.inf))
    ub = np.where(side > 0, x, np.where(rng.random(n) < 0.5, x + rng.integers(0, 3, n), np.inf))
    active = rng.random(inequalities) < 0.6

    def multipliers(size):
        return rng.random(size) * (rng.random(size) < 0.7)

    weights = rng.choice([0.5, 1, 1, 4], n)
    force = A.T @ rng.normal(size=len(A)) + G.T @ (active * multipliers(inequalities)) + side * multipliers(n)
    return Case(x + force / weights, weights, A, A @ x, G, G @ x + ~active, lb, ub, x)


def solve_qp(*data, **settings):
    """The whole solution of qpsolvers."""
    return qpsolvers.solve_problem(qpsolvers.Problem(*data), "ssnproj", **settings)


def through_library(p, **settings):
    K = [ssnproj.Box(p.lb, p.ub), ssnproj.Polyhedron(-p.G, -p.h)]
    result = ssnproj.project(p.c, p.A, p.b, K, weights=p.weights, **settings)
    certificate = result.certificate
    if certificate is not None:
        certificate = np.append(-certificate[: len(p.b)], certificate[len(p.b) :])
    return Answer(result.status, result.x, -result.y, -result.w[1], result.w[0], certificate)


def through_qpsolvers(p, **settings):
    s = solve_qp(sp.diags(p.weights).tocsc(), -p.weights * p.c, p.G, p.h, p.A, p.b, p.lb, p.ub, **settings)
    assert s.found == (s.extras["status"] in ("optimal", "inaccurate"))
    return Answer(s.extras["status"], s.x, s.y, s.z, s.z_box, s.extras["certificate"])


def through_cvxpy(p, **settings):
    x, n = cp.Variable(len(p.c)), len(p.c)
    below, above = np.flatnonzero(np.isfinite(p.lb)), np.flatnonzero(np.isfinite(p.ub))
    blocks = [
        (p.A, p.b),
        (p.G, p.h),
        (-sp.eye(n).tocsr()[below], -p.lb[below]),
        (sp.eye(n).tocsr()[above], p.ub[above]),
    ]
    rows = {k: M @ x == v if k == 0 else M @ x <= v for k, (M, v) in enumerate(blocks) if v.size}
    problem = cp.Problem(cp.Minimize(p.weights @ cp.square(x - p.c) / 2), list(rows.values()))
    problem.solve(solver="SSNPROJ", **settings)
    stats = problem.solver_stats.extra_stats
    if x.value is None:
        # The rows are the n ties of the squares, and then the constraints as written.
        certificate = stats["certificate"][n : n + len(p.b) + len(p.h)]
        return Answer(stats["status"], None, None, None, None, certificate)
    y, z, at_lower, at_upper = (np.ravel(rows[k].dual_value) if k in rows else np.zeros(0) for k in range(4))
    z_box = np.zeros(n)
    z_box[below] -= at_lower
    z_box[above] += at_upper
    return Answer(stats["status"], x.value, y, z, z_box, None)


INTERFACES = {"library": through_library, "qpsolvers": through_qpsolvers, "cvxpy": through_cvxpy}
every_interface = pytest.mark.parametrize("solve", INTERFACES.values(), ids=INTERFACES.keys())

ALGORITHMS = "semismooth", "interior_point", "active_set"
_FORCED = {name: partial(through, algorithm=name) for name, through in zip(ALGORITHMS, cycle(INTERFACES.values()))}
every_way = pytest.mark.parametrize("solve", (INTERFACES | _FORCED).values(), ids=(INTERFACES | _FORCED).keys())
"""Each interface with the default algorithm, and each algorithm through one of the interfaces."""


def _largest(*vectors):
    return max(np.abs(v).max(initial=0) for v in vectors)


def assert_optimal(p, answer, tolerance=1e-9):
    """The optimality conditions, each relative to its largest term. Bounds and signs hold exactly."""
    assert answer.status == "optimal"
    _, x, y, z, z_box, _ = answer
    assert (p.lb <= x).all() and (x <= p.ub).all() and (z >= 0).all()
    assert (x == p.lb)[z_box < 0].all() and (x == p.ub)[z_box > 0].all()
    size = _largest(x, 1e-6 * np.clip(p.c, p.lb, p.ub))
    assert (np.abs(p.A @ x - p.b) <= tolerance * size * (abs(p.A) @ np.ones(x.size))).all()
    slack, allowed = p.h - p.G @ x, tolerance * size * (abs(p.G) @ np.ones(x.size))
    assert (slack >= -allowed).all() and (slack <= allowed)[z > 0].all()
    terms = [p.weights * x, -p.weights * p.c, p.A.T @ y, p.G.T @ z, z_box]
    assert _largest(sum(terms)) <= tolerance * _largest(*terms)
    if p.x is not None:
        assert _largest(x - p.x) <= 10 * tolerance * _largest(p.x) + 1e-13 * _largest(p.c)


def assert_backward_stable(solution, tolerance=1e-9):
    """For a solution of qpsolvers: each condition holds to the tolerance, or to the rounding error of its own terms."""
    assert solution.extras["status"] == "optimal"
    p, x, n = solution.problem, solution.x, solution.x.size
    A, G = (sp.csr_array((0, n) if M is None else M) for M in (p.A, p.G))
    b, h = (np.zeros(0) if v is None else v for v in (p.b, p.h))
    lb, ub = (np.full(n, sign * np.inf) if v is None else v for sign, v in ((-1, p.lb), (1, p.ub)))
    y, z, z_box = solution.y, solution.z, solution.z_box if solution.z_box.size else np.zeros(n)
    assert (lb <= x).all() and (x <= ub).all() and (z >= 0).all()
    assert (x == lb)[z_box < 0].all() and (x == ub)[z_box > 0].all()

    allowed, slack = tolerance * _largest(abs(A) @ abs(x), abs(G) @ abs(x), x, b), h - G @ x
    assert _largest(A @ x - b, slack.clip(None, 0), slack[z > 0]) <= allowed + 1e-20 * _largest(p.q)
    terms = abs(p.P) @ abs(x) + abs(A).T @ abs(y) + abs(G).T @ z
    gradient = p.P @ x + p.q + A.T @ y + G.T @ z + z_box
    floor = tolerance * _largest(p.P @ x, p.q) + 1e-14 * _largest(abs(p.P) @ abs(x), p.P.diagonal() * _largest(x))
    assert (abs(gradient) <= floor + 1e-14 * terms).all()


def assert_infeasible(p, answer):
    """Farkas's lemma: a combination of the rows that no point of the box can meet."""
    assert answer.status == "infeasible"
    u, v = np.split(answer.certificate, [len(p.b)])
    assert (v >= 0).all()
    row, terms = p.A.T @ u + p.G.T @ v, abs(p.A).T @ np.abs(u) + abs(p.G).T @ v
    used = np.abs(row) > 1e-10 * terms
    least = row[used] @ np.where(row > 0, p.lb, p.ub)[used]
    assert least > p.b @ u + p.h[v > 0] @ v[v > 0]


def assert_ctrl_c_stops(code, after):
    """The code prints a line when its long call begins, and is interrupted so many seconds later."""
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as child:
        try:
            child.stdout.readline()
            time.sleep(after)
            child.send_signal(signal.SIGINT)
            assert b"KeyboardInterrupt" in child.communicate(timeout=10)[1]
        finally:
            child.kill()
