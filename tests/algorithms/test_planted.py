"""However a problem is written and whichever interface and algorithm it takes, it gets its planted status and value."""

from functools import partial

import cvxpy as cp
import numpy as np
import pytest
import qpsolvers
import scipy.sparse as sp
from planting import OBJECTIVES, STYLES, Case, Model
from truth import ALGORITHMS

import cvxpy_ssnproj  # noqa: F401
import qpsolvers_backend  # noqa: F401
import ssnproj
from ssnproj import Box, Polyhedron

LARGE = 400
inf = np.inf


def split(model):
    """The rows as Ax = b and Gx <= h."""
    is_equal = model.low == model.high
    above, below = np.isfinite(model.high) & ~is_equal, np.isfinite(model.low) & ~is_equal
    G, h = np.vstack([model.A[above], -model.A[below]]), np.append(model.high[above], -model.low[below])
    return model.A[is_equal], model.low[is_equal], G, h


def by_solver(model, stored, **settings):
    limits = model.low, model.high, model.lb, model.ub
    result = ssnproj.Solver(stored(model.P), model.q, stored(model.A), *limits).solve(**settings)
    return result.status, result.x


def by_qpsolvers(model, stored):
    A, b, G, h = split(model)
    rows = [part for M, v in ((G, h), (A, b)) for part in ((stored(M), v) if v.size else (None, None))]
    solution = qpsolvers.solve_problem(
        qpsolvers.Problem(stored(model.P), model.q, *rows, model.lb, model.ub), "ssnproj"
    )
    return solution.extras["status"], solution.x


def by_cvxpy(model):
    x, (A, b, G, h) = cp.Variable(model.q.size), split(model)
    lower, upper = np.flatnonzero(np.isfinite(model.lb)), np.flatnonzero(np.isfinite(model.ub))
    constraints = [sp.csc_matrix(A) @ x == b] if b.size else []
    constraints += [sp.csc_matrix(G) @ x <= h] if h.size else []
    constraints += [x[lower] >= model.lb[lower]] if lower.size else []
    constraints += [x[upper] <= model.ub[upper]] if upper.size else []
    curvature = cp.quad_form(x, sp.csc_matrix(model.P), assume_PSD=True) / 2 if model.P.any() else 0
    problem = cp.Problem(cp.Minimize(curvature + model.q @ x), constraints)
    try:
        problem.solve("SSNPROJ")
    except cp.SolverError:
        return "numerical_error", None
    return problem.status, x.value


def as_projection(model, stored):
    """A weighted distance where the objective is one, and otherwise a metric and a linear term."""
    A, b, G, h = split(model)
    arguments = {"K": [Box(model.lb, model.ub)] + ([Polyhedron(stored(-G), -h)] if h.size else [])}
    arguments |= {"A": stored(A), "b": b} if b.size else {}
    weights = model.P.diagonal()
    if weights.all() and np.count_nonzero(model.P) == weights.size:
        return -model.q / weights, arguments | {"weights": weights}
    return np.zeros(model.q.size), arguments | {"metric": stored(model.P), "linear": model.q}


def by_project(model, stored):
    c, arguments = as_projection(model, stored)
    result = ssnproj.project(c, **arguments)
    return result.status, result.x


def by_project_batch(model, stored):
    c, arguments = as_projection(model, stored)
    result = ssnproj.project_batch([c, c], **arguments)
    assert result.status[0] == result.status[1]
    return result.status[1], result.x[1]


INTERFACES = {"cvxpy": by_cvxpy} | {
    f"{interface.__name__[3:]}-{name}": partial(interface, stored=stored)
    for interface in (by_solver, by_qpsolvers, by_project, by_project_batch)
    for name, stored in (("dense", np.asarray), ("sparse", sp.csc_matrix))
}


KINDS = [
    (style, status)
    for style in STYLES
    for status in ("optimal", "infeasible", "unbounded")
    if (style, status) != ("finite_infinity", "unbounded")
]
# The active-set method gives up on these, and under "auto" would hand them over. A wrong answer fails there too.
UNSOLVED = {
    ("active_set", "linear", "all_units", "optimal"),
    ("active_set", "linear", "large_budget", "optimal"),
    ("active_set", "singular", "large_variable", "optimal"),
}


def check(case, interface):
    case.check(*INTERFACES[interface](case.written))


def can_take(algorithm, model):
    return algorithm != "semismooth" or np.count_nonzero(model.P) == np.count_nonzero(model.P.diagonal())


@pytest.mark.parametrize("style, status", KINDS)
@pytest.mark.parametrize("interface", INTERFACES)
def test_small(interface, style, status):
    """Each interface has its own problems, with two of the objectives."""
    seed, sizes = list(INTERFACES).index(interface), np.roll([2, 5, 9, 30], len(interface) + len(style)).tolist()
    for i in range((seed + len(style)) % 2, len(OBJECTIVES), 2):
        check(Case(style, OBJECTIVES[i], status, sizes[i], seed), interface)


@pytest.mark.parametrize("style, status", KINDS)
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_small_by_each_algorithm(algorithm, style, status):
    for objective, size in zip(OBJECTIVES, np.roll([2, 5, 9, 30], len(style)).tolist(), strict=True):
        case = Case(style, objective, status, size, 1)
        if can_take(algorithm, case.written):
            case.check(*by_solver(case.written, sp.csc_matrix, algorithm=algorithm))


@pytest.mark.filterwarnings("ignore:SSNPROJ")
@pytest.mark.parametrize("style, status", KINDS)
@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("algorithm", ["auto", *ALGORITHMS])
def test_large(algorithm, objective, style, status):
    """With the default algorithm, the interfaces take turns."""
    case = Case(style, objective, status, LARGE if algorithm == "auto" else LARGE // 4, 0)
    interface = list(INTERFACES)[
        (KINDS.index((style, status)) * len(OBJECTIVES) + OBJECTIVES.index(objective)) % len(INTERFACES)
    ]
    if algorithm == "auto":
        found = INTERFACES[interface](case.written)
    elif can_take(algorithm, case.written):
        found = by_solver(case.written, sp.csc_matrix, algorithm=algorithm)
    else:
        return
    if found[0] not in ("numerical_error", "inaccurate") or (algorithm, objective, style, status) not in UNSOLVED:
        case.check(*found)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_large_problems_do_not_take_the_dense_method(objective):
    steps = []
    by_solver(Case("plain", objective, "optimal", LARGE, 0).written, sp.csc_matrix, callback=steps.append)
    assert steps and all(step.stage != "active set" for step in steps)


def written(P, q, A, low, high, lb=-inf, ub=inf):
    n, m = len(q), len(A)
    parts = (P, (n, n)), (q, n), (A, (m, n)), (low, m), (high, m), (lb, n), (ub, n)
    return Model(*(np.full(shape, part, float) for part, shape in parts))


@pytest.mark.parametrize("interface", INTERFACES)
def test_an_optimal_face_without_end_gives_a_near_point(interface):
    model = written(0, [-2, 1], [[3, -3], [2, -1]], -inf, [10, 6], lb=[0, -inf])
    status, x = INTERFACES[interface](model)
    assert status == "optimal" and model.value(x) == pytest.approx(-6, abs=1e-9)
    assert model.violation(x) <= 1e-9 and np.abs(x).max() < 1e3


@pytest.mark.parametrize("interface", INTERFACES)
def test_a_vertex_at_the_origin(interface):
    status, x = INTERFACES[interface](written(0, [12, 7], [[-3, -1], [-3, -2]], -inf, 0))
    assert status == "optimal" and np.abs(x).max() < 1e-12


@pytest.mark.parametrize("interface", INTERFACES)
def test_a_large_variable_hides_no_conflict(interface):
    model = written(np.eye(3), [0, 0, 0], [[-1, -1, 0], [1, 1, 0], [0, 0, 1]], [-inf, -inf, 1e15], [-1, 0, 1e15])
    assert INTERFACES[interface](model)[0] == "infeasible"


@pytest.mark.parametrize("interface", INTERFACES)
def test_loose_bounds_hide_no_impossible_row_of_zeros(interface):
    assert INTERFACES[interface](written(np.eye(2), [0, 0], [[0, 0]], -inf, -1e-5, lb=-1e9, ub=1e9))[0] == "infeasible"


@pytest.mark.parametrize("seed", [0, 8])
@pytest.mark.parametrize("objective", ["linear", "singular"])
def test_a_price_on_a_bound_away_from_the_origin(objective, seed):
    check(Case("price", objective, "optimal", 120, seed), "solver-sparse")


@pytest.mark.parametrize("seed", [1, 4])
def test_the_units_of_rows_do_not_send_a_point_along_its_face(seed):
    check(Case("row_units", "singular", "optimal", LARGE, seed), "solver-sparse")


@pytest.mark.parametrize("interface", INTERFACES)
def test_a_running_total_does_not_drag_a_point_along_its_face(interface):
    """x[0] and x[1] cost only by their difference, and x[2] is 1e11 less their sum."""
    P = [[1, -1, 0], [-1, 1, 0], [0, 0, 0]]
    status, x = INTERFACES[interface](written(P, [-1, 1, 0], [[1, 1, 1]], 1e11, 1e11, lb=[0, 0, -inf]))
    assert status == "optimal" and x[0] - x[1] == pytest.approx(1, abs=1e-9) and x[0] < 1e3
