"""Ordinary input: the forms that data comes in, its usual flaws, and errors that name their cause."""

import copy

import numpy as np
import pytest
import qpsolvers
import scipy.sparse as sp
from truth import (
    assert_infeasible,
    assert_optimal,
    case,
    every_interface,
    marginals,
    through_library,
    through_qpsolvers,
)

import ssnproj
from ssnproj import Box, GeneralizedBox, Orthant, Polyhedron, Simplex

INF = np.inf
C, A, B = np.array([5.0, 4, -2]), np.array([[1.0, 1, 0], [0, 1, 1]]), np.array([3.0, -1])
X = np.array([2.0, 1, -2])


def halves(M):
    """Unsorted, with each entry stored twice, and an explicit zero."""
    index = np.concatenate([np.tile(np.arange(len(M))[::-1], 2) for _ in M.T])
    data = np.concatenate([np.tile(column[::-1] / 2, 2) for column in M.T])
    return sp.csc_matrix((data, index, 2 * len(M) * np.arange(M.shape[1] + 1)), shape=M.shape)


def wide_indices(M):
    M = sp.csr_array(M)
    M.indices, M.indptr = M.indices.astype(np.int64), M.indptr.astype(np.int64)
    return M


def read_only(v):
    v = v.copy()
    v.flags.writeable = False
    return v


ARRAYS = {
    "integer": lambda v: v.astype(np.int8),
    "single": lambda v: v.astype(np.float32),
    "big-endian": lambda v: v.astype(">f8"),
    "object": lambda v: v.astype(object),
    "strided": lambda v: np.repeat(v, 2, axis=-1)[..., ::2],
    "reversed": lambda v: v[::-1].copy()[::-1],
    "fortran": np.asfortranarray,
    "read-only": read_only,
    "np.matrix": np.matrix,
}
FORMATS = ["csc", "csr", "coo", "lil", "dok", "bsr", "dia"]
MATRICES = ARRAYS | {"list": np.ndarray.tolist, "halves": halves, "wide indices": wide_indices}
MATRICES |= {f"{name}_{kind}": getattr(sp, f"{name}_{kind}") for name in FORMATS for kind in ("matrix", "array")}
VECTORS = ARRAYS | {"column": lambda v: v[:, None], "row": lambda v: v[None]}


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
@pytest.mark.parametrize(
    ("matrix", "vector"),
    [pytest.param(form, np.copy, id=f"matrix {name}") for name, form in MATRICES.items()]
    + [pytest.param(np.copy, form, id=f"vector {name}") for name, form in VECTORS.items()],
)
def test_any_form_gives_the_result_of_clean_input(matrix, vector):
    given = [matrix(np.eye(3)), vector(-C), matrix(A), vector(B), vector(np.full(3, -9.0))]
    before = copy.deepcopy(given)
    P, q, M, b, lb = given
    np.testing.assert_allclose(qpsolvers.solve_qp(P, q, A=M, b=b, lb=lb, solver="ssnproj"), X, atol=1e-14)
    np.testing.assert_allclose(qpsolvers.solve_qp(P, q, G=M, h=b, lb=lb, solver="ssnproj"), X, atol=1e-14)
    np.testing.assert_allclose(ssnproj.project(vector(C), M, b, Box(lb, INF)).x, X, atol=1e-14)
    for now, then in zip(given, before, strict=True):
        for part in ("data", "indices") if getattr(now, "format", "") in ("csc", "csr") else ():
            assert np.array_equal(getattr(now, part), getattr(then, part))
        assert np.array_equal(*(v.toarray() if sp.issparse(v) else v for v in (now, then)))


def test_lists_scalars_and_single_rows():
    assert ssnproj.project([1, 2], [1, 1], 1).x == pytest.approx([0, 1])
    assert ssnproj.project(3, K=Box(0, 1)).x == pytest.approx([1])
    assert ssnproj.project((1, -2), [], []).x == pytest.approx([1, -2])


def transport_case(seed, m=6, n=7):
    rng = np.random.default_rng(seed)
    plan = rng.random((m, n)) * (rng.random((m, n)) < 0.3) + 0.5 * (np.arange(n) % m == np.arange(m)[:, None])
    x, M = plan.ravel() / plan.sum(), marginals(m, n)
    return case(x + 0.1 * M.T @ rng.normal(size=m + n) - (x == 0) * rng.random(m * n), A=M, b=M @ x, lb=0, x=x)


def with_forbidden_routes(m, n):
    p = transport_case(1, m, n)
    p.c[np.flatnonzero(p.x == 0)[::2]] = -1e12
    return p


FEASIBLE = {
    "redundant marginals": transport_case(0),
    "already feasible, on the boundary": case([0.5, 0, 0.5, 0], A=[[1] * 4], b=[1], lb=0, x=[0.5, 0, 0.5, 0]),
    "harmless zero rows": case(C, A=[[0] * 3], b=[0], G=[*A, [0] * 3, [0] * 3], h=[*B, 0, 2], x=X),
    "huge bounds": case(C, G=A, h=B, lb=-1e10, ub=1e20, x=X),
    "a row switched off": case(C, G=A, h=[3, INF], lb=[-INF, 0, -INF], x=X),
    "no constraints": case(C, x=C),
    "only bounds": case(C, lb=0, ub=[4.5, 4, 1], x=[4.5, 4, 0]),
    "all variables fixed": case(C, A=A, b=B, lb=X, ub=X, x=X),
    "an equality as two rows": case(C, G=[*A, *-A], h=[*B, *-B], x=X),
    "a single point": case([1, 1], G=[[1, 1], [-1, 0], [0, -1], [1, 2]], h=[0, 0, 0, 0], x=[0, 0]),
    "weights from 1 to 1e12": case([3, 2], weights=[1, 1e12], A=[[1e-6, 1e6]], b=[1e6 + 2e-6], x=[2, 1]),
    "a zero answer held by bounds": case([-1, 0, 0], A=[[1, 1, -1]], b=[0], G=[[0, 1, 1]], h=[0], lb=0, x=[0, 0, 0]),
    "forbidden routes": with_forbidden_routes(6, 7),
    "forbidden routes, on a working set": with_forbidden_routes(30, 40),
}


@every_interface
@pytest.mark.parametrize("name", FEASIBLE)
def test_feasible(solve, name):
    p = FEASIBLE[name]
    answer = solve(p)
    if np.isfinite(p.h).all():
        assert_optimal(p, answer)
    assert answer.status == "optimal"
    np.testing.assert_allclose(answer.x, p.x, atol=1e-13)
    assert not np.signbit(answer.x[p.lb == 0]).any()


@pytest.mark.parametrize("lb", [0, -0.001, -1e10])
def test_a_wide_problem_with_shifted_bounds_and_variables_in_no_row(lb):
    p = transport_case(4, 30, 40)
    p = case(np.append(p.c, np.arange(-20, 20)), A=np.hstack([p.A, np.zeros((70, 40))]), b=p.b, lb=lb)
    steps = []
    assert_optimal(p, through_library(p, callback=steps.append))
    assert not {"feasibility", "smoothing"} & {step.stage for step in steps}


def test_a_block_in_small_units_beside_one_in_large_units():
    p = transport_case(3)
    A, b = sp.block_diag([p.A, [[1, 1]]]), np.append(p.b, 2e9)
    result = ssnproj.project(np.append(p.c, [1e9, 1e9]), A, b, Orthant())
    np.testing.assert_allclose(result.x[:-2], p.x, atol=1e-12)


@pytest.mark.parametrize("size", [1e8, 1e16])
def test_a_far_point_and_rows_that_admit_the_origin(size):
    K = [Orthant(), Polyhedron([[-1, -1]], -1)]
    assert ssnproj.project(size * np.array([1, 2]), K=K).x == pytest.approx([0, 1])


def restricted_pattern():
    allowed = np.ones((30, 30), bool)
    allowed[:3, 2:] = False
    return case(np.zeros(allowed.sum()), A=marginals(30, 30)[:, allowed.ravel()], b=np.ones(60), lb=0)


EMPTY = {
    "three rows share two columns": restricted_pattern(),
    "zero equals one": case(C, A=[[1, 1, 1], [0, 0, 0]], b=[4, 1]),
    "zero is below minus one": case(C, G=[[0, 0, 0]], h=[-1]),
    "bounds as rows cross": case(C, G=[[2, 0, 0], [-1, 0, 0]], h=[2, -1.5]),
    "a row crosses a bound": case(C, A=[[0, 3, 0]], b=[3], ub=0.5),
    "parallel equalities": case(C, A=[[1, 2, 3], [2, 4, 6]], b=[1, 2.0001]),
}


@every_interface
@pytest.mark.parametrize("name", EMPTY)
def test_infeasible(solve, name):
    assert_infeasible(EMPTY[name], solve(EMPTY[name]))


def test_an_infeasible_problem_names_its_rows():
    result = ssnproj.project(C, [[1, 0, 1], [0, 1, 1]], [1, 1], [Orthant(), Polyhedron([[0, 1, 0], [1, 0, 1]], [0, 2])])
    assert result.status == "infeasible" and np.isnan(result.x).all()
    assert "row 0 of A and row 1 of G" in result.message
    assert (
        "row 0 of Simplex in K[0] and row 0 of Simplex in K[1]" in ssnproj.project(C, K=[Simplex(), Simplex(2)]).message
    )


@pytest.mark.parametrize("K", [Box([0, 1, 0], [1, 0, 1]), Box(INF, INF), GeneralizedBox(A, 1, 0), Polyhedron(A, INF)])
def test_crossed_bounds_are_infeasible(K):
    result = ssnproj.project(C, K=K)
    assert result.status == "infeasible" and "between the bounds" in result.message


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@every_interface
@pytest.mark.parametrize("shape", [(6, 7), (30, 40)])
@pytest.mark.parametrize("excess", [1e-8, -9e-7])
def test_infeasible_by_rounding(solve, shape, excess):
    p = transport_case(2, *shape)
    p.b[: shape[0]] *= 1 + excess
    with pytest.warns(UserWarning, match="infeasible by rounding"):
        answer = solve(p)
    assert answer.status == "inaccurate" and answer.x.min() == 0
    np.testing.assert_allclose(p.A @ answer.x, p.b, rtol=abs(excess))
    assert_optimal(p._replace(b=p.A @ answer.x, x=None), answer._replace(status="optimal"))


@every_interface
@pytest.mark.parametrize("shape", [(6, 7), (30, 40)])
def test_infeasible_by_more_than_rounding(solve, shape):
    p = transport_case(2, *shape)
    p.b[: shape[0]] *= 1 + 5e-6
    assert_infeasible(p, solve(p))


@pytest.mark.parametrize("solve", [through_library, through_qpsolvers])
@pytest.mark.parametrize(
    "p",
    [
        case([1, 1], A=[[1, 1]], b=[0.3], lb=np.float32([0.1, 0.2])),
        case([1, 1], A=[[1, -1]], b=[0], lb=[np.float32(0.1), 0], ub=[1, 0.1]),
        case([1], G=[[3]], h=[0.3], lb=np.float32(0.1)),
        case(np.ones(200), A=np.kron(np.eye(100), [1, 1]), b=np.full(100, 0.3), lb=np.float32([0.1, 0.2] * 100)),
    ],
)
def test_bounds_that_are_off_by_rounding_still_hold_exactly(solve, p):
    with pytest.warns(UserWarning, match="infeasible by rounding"):
        answer = solve(p)
    assert answer.status == "inaccurate" and (p.lb <= answer.x).all() and (answer.x <= p.ub).all()
    np.testing.assert_allclose(answer.x, np.where(p.lb > 0, p.lb, 0.1), rtol=1e-6)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"c": [1, np.nan, 2]}, r"c\[1\] is nan"),
        ({"c": [1, 2, INF]}, r"c\[2\] is inf"),
        ({"c": np.ones((3, 3))}, "c must be a vector"),
        ({"c": [], "A": None, "b": None}, "c has no entries"),
        ({"c": ["a", "b", "c"]}, "c must hold real numbers"),
        ({"c": C + 1j}, "c must hold real numbers"),
        ({"c": np.ma.masked_less(C, 0)}, "c has masked entries"),
        ({"A": [[1, 2, 3], [1, 2]]}, "A is not an array"),
        ({"A": A * [1, 1, np.nan]}, r"A\[0, 2\] is nan"),
        ({"A": sp.csr_array([[0, 0, 0], [0, -INF, 0]])}, r"A\[1, 1\] is -inf"),
        ({"A": sp.csc_matrix(([1.0], [7], [0, 1, 1, 1]), shape=(2, 3))}, "A is a malformed sparse matrix"),
        ({"A": A.T}, r"A has shape \(3, 2\), but there are 3 variables"),
        ({"b": [1, 2, 3]}, "b has 3 entries where 2"),
        ({"b": [1, INF]}, r"b\[1\] is inf"),
        ({"c": None}, "c must be an array of numbers, not None"),
        ({"c": [], "A": None, "b": None, "K": Simplex()}, "c has no entries"),
        ({"b": None}, "A is given without b"),
        ({"K": Box([0, np.nan, 0], 1)}, r"Box.lower\[1\] is nan"),
        ({"K": Box(0, [1, 1])}, "Box.upper has 2 entries"),
        ({"K": Polyhedron(np.eye(2), 0)}, "G has shape"),
        ({"K": Simplex(1, [1, 1])}, "Simplex.sizes"),
        ({"K": Orthant}, r"K must be an Orthant\(\)"),
        ({"weights": [1, -1, 1]}, "weights must not be negative"),
        ({"y0": [0]}, "y0 has 1 entries"),
        ({"eps_rell": 1}, "did you mean 'eps_rel'"),
        ({"eps_rel": -1}, "eps_rel must be"),
        ({"eps_rel": 0}, "cannot both be zero"),
        ({"max_iter": 2.5}, "max_iter must be a whole number"),
        ({"time_limit": "1"}, "time_limit must be"),
        ({"correction": "Monotone"}, "correction must be one of"),
        ({"callback": 3}, "callback must be callable"),
        ({"verbose": "yes"}, "verbose must be True or False"),
        ({"c": np.broadcast_to(np.float32(0), 2**31)}, "c is too large"),
        ({"A": sp.coo_array((2**31, 3))}, "A is too large"),
        ({"A": np.broadcast_to(np.int8(1), (2**30, 3))}, "A is too large"),
    ],
)
def test_errors_name_the_argument(arguments, words):
    with pytest.raises(ValueError, match=words):
        ssnproj.project(**({"c": C, "A": A, "b": B} | arguments))


@pytest.mark.parametrize("scale", [1e-300, 1e-150, 1e150, 1e300])
def test_overflow_never_passes_for_a_solution(scale):
    for result, x in [
        (ssnproj.project(C * scale, A, B * scale, Box(-9 * scale, INF)), X * scale),
        (ssnproj.project(C, A * scale, B * scale, Box(-9, INF)), X),
    ]:
        assert result.status in ("optimal", "numerical_error")
        assert result.status != "optimal" or result.x == pytest.approx(x, rel=1e-9, abs=0)
