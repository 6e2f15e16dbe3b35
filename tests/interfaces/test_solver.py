"""`Solver`: any series of updates, and what a loop needs of it."""

import copy
import gc
import pickle
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose
from scipy.optimize import linprog

from ssnproj import Solver, driver

INF = np.inf


class Model:
    """A random QP that changes. Its limits lie round a point, so it is feasible unless a change says otherwise."""

    def __init__(self, rng, n, curvature):
        self.rng, self.n, self.kind = rng, n, curvature
        self.point = rng.normal(size=n)
        self.data = {"penalty": None}
        for change in self.curvature, self.costs, self.bounds, self.rows:
            self.data |= change()

    def sparse(self, m):
        return self.rng.normal(size=(m, self.n)) * (self.rng.random((m, self.n)) < min(0.6, 3 / self.n))

    def around(self, values):
        rng, size = self.rng, values.size
        kind = rng.choice(5, size, p=[0.15, 0.25, 0.25, 0.25, 0.1])
        low = np.where(np.isin(kind, [2, 4]), -INF, values - rng.random(size) * (kind != 0))
        return low, np.where(np.isin(kind, [3, 4]), INF, values + rng.random(size) * (kind != 0))

    def curvature(self):
        root = self.sparse(self.n // 2) * (self.kind in ("definite", "singular"))
        return {
            "P": root.T @ root + np.diag(self.rng.uniform(0.1, 2, self.n)) * (self.kind in ("definite", "diagonal"))
        }

    def scaled_curvature(self):
        scale = self.rng.uniform(0.8, 1.2, self.n)
        return {"P": self.data["P"] * np.outer(scale, scale)}

    def costs(self):
        return {"q": 3 * self.rng.normal(size=self.n)}

    def nudged_costs(self):
        return {"q": self.data["q"] + 0.02 * self.rng.normal(size=self.n)}

    def bounds(self):
        lb, ub = self.around(self.point)
        if self.kind in ("singular", "linear"):
            lb, ub = lb.clip(-9), ub.clip(None, 9)
        return {"lb": lb, "ub": ub}

    def one_fixed(self):
        is_fixed = np.arange(self.n) == self.rng.integers(self.n)
        return {name: np.where(is_fixed, self.point, self.data[name]) for name in ("lb", "ub")}

    def limits(self, A=None):
        return dict(zip(("low", "high"), self.around((self.data["A"] if A is None else A) @ self.point), strict=True))

    def values(self):
        A = self.data["A"] * self.rng.uniform(0.9, 1.1, self.data["A"].shape)
        shift = (A - self.data["A"]) @ self.point
        return {"A": A, "low": self.data["low"] + shift, "high": self.data["high"] + shift}

    def pattern(self):
        A = self.sparse(len(self.data["A"]))
        return {"A": A, **self.limits(A)}

    def rows(self):
        A = self.sparse(self.rng.integers(self.n + 3))
        return {"A": A, **self.limits(A), "penalty": None}

    def penalty(self):
        return {"penalty": self.rng.choice([0, 0.3, 2, INF], len(self.data["A"])) if self.rng.random() < 0.7 else None}

    def conflict(self):
        A = np.vstack([self.data["A"], np.ones((2, self.n))])
        low, high = np.append(self.data["low"], [1, -INF]), np.append(self.data["high"], [INF, 0])
        return {"A": A, "low": low, "high": high, "penalty": None}

    def change(self):
        names = "curvature scaled_curvature costs nudged_costs bounds one_fixed limits values pattern rows penalty"
        changes = getattr(self, self.rng.choice([*names.split(), "nudged_costs", "limits", "conflict"]))()
        self.data |= changes
        storage = self.rng.choice([np.array, sp.csc_array, sp.csr_matrix])
        return {name: storage(value) if name in ("P", "A") else value for name, value in changes.items()}


def assert_conditions(data, result, tolerance=1e-7):
    P, q, A, low, high, lb, ub = (data[name] for name in ("P", "q", "A", "low", "high", "lb", "ub"))
    price = np.full(len(A), INF) if data["penalty"] is None else data["penalty"]
    x, y, w = result.x, result.y, result.w
    assert (lb <= x).all() and (x <= ub).all() and (np.abs(y) <= price).all()
    assert_allclose(P @ x + q - A.T @ y + w, 0, atol=tolerance * (1 + np.abs(y).max(initial=0)))
    assert (x - lb < tolerance)[w < -tolerance].all() and (ub - x < tolerance)[w > tolerance].all()
    above, below = A @ x - low, high - A @ x
    assert (above < tolerance)[y > tolerance].all() and (below < tolerance)[y < -tolerance].all()
    assert (above > -tolerance)[y < price].all() and (below > -tolerance)[-y < price].all()
    paid = np.where(price < INF, price, 0) @ np.maximum(-np.minimum(above, below), 0)
    assert result.objective == pytest.approx(x @ P @ x / 2 + q @ x + paid, abs=tolerance)


@pytest.mark.parametrize("curvature", ["definite", "diagonal", "singular", "linear"])
@pytest.mark.parametrize(("seed", "n"), list(enumerate([1, 3, 8, 8, 30, 160])))
def test_after_any_updates_the_answer_is_that_of_a_fresh_solver(seed, n, curvature):
    rng = np.random.default_rng([seed, len(curvature)])
    model = Model(rng, n, curvature)
    solver = Solver(**model.data)
    for _ in range(25):
        for _ in range(rng.choice([1, 1, 1, 2])):
            solver.update(**model.change())
        if rng.random() < 0.1:
            solver.solve(max_iter=1)
        start = {"x0": 9 * rng.normal(size=n)} if rng.random() < 0.1 else {}
        result, fresh = solver.solve(**start), Solver(**model.data).solve()
        assert result.status == fresh.status and result.status in ("optimal", "infeasible")
        if result.status == "optimal":
            assert_conditions(model.data, result)
            assert result.objective == pytest.approx(fresh.objective, abs=1e-7)
            assert curvature in ("singular", "linear") or np.allclose(result.x, fresh.x, atol=1e-7)


@pytest.mark.parametrize("curvature", ["definite", "diagonal", "singular", "linear"])
@pytest.mark.parametrize("n", [7, 150])
@pytest.mark.parametrize("is_soft", [False, True])
def test_derivatives_match_differences_and_outlive_later_steps(curvature, n, is_soft):
    rng = np.random.default_rng(n)
    model = Model(rng, n, curvature)
    A = rng.normal(size=(n // 2, n)) * (rng.random((n // 2, n)) < 6 / n)
    data = model.data | {"A": A, **model.limits(A), "penalty": rng.choice([0.3, INF], len(A)) if is_soft else None}
    solver = Solver(**data)
    result = solver.solve()
    dq, dx, step = rng.normal(size=n), rng.normal(size=n), 1e-6
    db = A @ (rng.normal(size=n) * (data["lb"] < data["ub"]))
    solver.update(q=data["q"] + step * dq, low=data["low"] + step * db, high=data["high"] + step * db)
    expected = (solver.solve().x - result.x) / step
    solver.update(q=-data["q"], A=-A, low=-data["high"], high=-data["low"])
    solver.solve().jvp(dq)
    result.x[:] = result.y[:] = np.nan
    for kept in pickle.loads(pickle.dumps(result)), result:
        assert_allclose(kept.jvp(dq, db), expected, atol=1e-4 * (1 + np.abs(expected).max()))
        in_q, in_b = kept.vjp(dx)
        assert in_q @ dq + in_b @ db == pytest.approx(dx @ kept.jvp(dq, db), abs=1e-6)


@pytest.mark.parametrize("P, q", [([[0, -1], [-1, 0]], [1, 0]), ([[1, -1], [-1, 0]], [2, 0])])
def test_an_indefinite_p_is_optimal_at_a_vertex_where_its_gradient_vanishes(P, q):
    result = Solver(P, q, [[1, 1]], 1, 1, 0, 1).solve()
    assert result.status == "optimal"
    assert_allclose(result.x, [0, 1], atol=1e-14)


@pytest.mark.parametrize("n", [6, 220])
def test_a_p_that_is_convex_only_on_the_equalities(n):
    rng = np.random.default_rng(n)
    A = np.vstack([np.eye(2, n) + np.eye(2, n, 2), np.eye(1, n, 4) - np.eye(1, n, 1)])
    P = np.diag(rng.uniform(1, 2, n)) - 3 * A[:2].T @ A[:2]
    data = {
        "P": P,
        "q": rng.normal(size=n),
        "A": A,
        "low": np.array([0.3, 0.1, -0.1]),
        "high": np.array([0.3, 0.1, 0.1]),
    }
    data |= {"lb": np.full(n, -0.5), "ub": np.full(n, 0.5), "penalty": None}
    solver = Solver(**data | {"P": np.eye(n)})
    solver.solve()
    solver.update(P=P)
    with pytest.raises(ValueError, match=r"P .* not convex"):
        solver.update(high=[1, 0.1, 0.1])
    result = solver.solve()
    assert_conditions(data, result)

    dq, db, dx = rng.normal(size=n), rng.normal(size=3), rng.normal(size=n)
    solver.update(q=data["q"] + 1e-6 * dq, low=data["low"] + 1e-6 * db, high=data["high"] + 1e-6 * db)
    expected = (solver.solve().x - result.x) / 1e-6
    for kept in result, pickle.loads(pickle.dumps(result)):
        assert_allclose(kept.jvp(dq, db), expected, atol=1e-5)
        assert np.concatenate(kept.vjp(dx)) @ np.append(dq, db) == pytest.approx(dx @ expected, abs=1e-4)


@pytest.fixture
def data():
    """The answer is (0.5, 0.5, 0)."""
    return {
        "P": np.eye(3),
        "q": np.array([-1.0, -1, 1]),
        "A": np.ones((1, 3)),
        "low": np.ones(1),
        "high": np.ones(1),
    } | {"lb": np.zeros(3)}


@pytest.mark.parametrize(
    ("arrays", "words"),
    [
        ({"q": np.array([0, np.nan, 0])}, r"q\[1\] is nan"),
        ({"q": np.array([0, INF, 0])}, r"q\[1\] is inf"),
        ({"q": np.ones(4)}, "q has 4 entries"),
        ({"q": None}, "q must be"),
        ({"low": np.array([np.nan])}, r"low\[0\] is nan"),
        ({"high": [1, 2]}, "high has 2 entries"),
        ({"lb": np.nan}, r"lb\[0\] is nan"),
        ({"ub": "one"}, "ub must hold real numbers"),
        ({"A": np.ones((2, 3))}, "low has 1 entries where 2"),
        ({"A": np.ones((1, 4))}, "A has shape"),
        ({"A": None, "low": 0}, "low is given without A"),
        ({"P": np.triu(np.ones((3, 3)))}, "P is not symmetric"),
        ({"P": -np.eye(3)}, "P .* not convex"),
        ({"P": np.eye(2)}, "P has shape"),
        ({"P": np.eye(2), "q": np.ones(2)}, "but A is for 3"),
        ({"penalty": -1}, r"penalty\[0\] is -1"),
        ({"l": [0]}, "no array named 'l'"),
    ],
)
def test_a_refused_update_names_its_argument_and_changes_nothing(data, arrays, words):
    solver = Solver(**data)
    with pytest.raises(ValueError, match=words):
        solver.update(**{"lb": np.full(3, 0.2)} | arrays)
    assert_allclose(solver.solve().x, [0.5, 0.5, 0], atol=1e-12)


@pytest.mark.parametrize(
    ("options", "words"), [({"x0": [1]}, "x0 has 1"), ({"y0": [np.nan]}, "y0"), ({"max_iters": 1}, "max_iter")]
)
def test_a_refused_solve_names_its_argument(data, options, words):
    with pytest.raises(ValueError, match=words):
        Solver(**data).solve(**options)


def test_it_shares_no_array_with_its_caller(data):
    solver, q = Solver(**data), np.array([-1.0, 1, -1])
    solver.update(q=q)
    for array in (*data.values(), q):
        array *= -3
    assert_allclose(solver.solve().x, [0.5, 0, 0.5], atol=1e-12)
    solver.update(q=q)  # The same object, with other values.
    assert_allclose(solver.solve().x, [0, 1, 0], atol=1e-12)


def test_arrays_that_stay_equal_reach_the_driver_as_the_same_objects(data, monkeypatch):
    seen, solve = [], driver.run
    monkeypatch.setattr(driver, "run", lambda qp, *rest: (seen.append(qp), solve(qp, *rest))[1])
    solver = Solver(**data, penalty=5)
    solver.solve()
    solver.update(**copy.deepcopy(data) | {"q": np.zeros(3), "A": sp.csr_array(data["A"])})
    solver.solve()
    same = [
        name
        for name in ("P", "q", "A", "low", "high", "lower", "upper", "soft")
        if getattr(seen[0], name) is getattr(seen[1], name)
    ]
    assert same == ["P", "A", "low", "high", "lower", "upper", "soft"]


def test_scalars_follow_a_new_size_also_through_a_pickle():
    solver = pickle.loads(pickle.dumps(Solver(None, [1, -1], [[1, 1]], high=1, lb=0, max_iter=500)))
    assert_allclose(solver.solve().x, [0, 1], atol=1e-9)
    solver.update(q=[-1, -2, -3], A=[[1, 0, 0], [0, 1, 2]])
    assert_allclose(solver.solve().x, [1, 1, 0], atol=1e-9)
    solver.update(A=None)
    unbounded = copy.deepcopy(solver).solve()
    assert unbounded.status == "unbounded" and unbounded.certificate @ [-1, -2, -3] < 0
    solver.update(ub=2)
    assert_allclose(solver.solve().x, 2)


def test_a_ray_may_run_through_soft_rows():
    """The status and the value are those of the linear program that has a variable for each violation."""
    rng, statuses = np.random.default_rng(0), set()
    for _ in range(150):
        q, A, penalty = rng.integers(-3, 4, 3), rng.integers(-2, 3, (3, 3)), np.array([1, 2, np.inf])
        result = Solver(None, q, A, [-1, None, -1], [1, 1, None], [0, None, None], penalty=penalty).solve()
        rows = np.c_[[A[0], -A[0], A[1], -A[2]], [[-1, 0], [-1, 0], [0, -1], [0, 0]]]
        bounds = [(0, None), (None, None), (None, None), (0, None), (0, None)]
        expected = linprog([*q, 1, 2], rows, np.ones(4), bounds=bounds, options={"presolve": False})
        assert result.status == {0: "optimal", 3: "unbounded"}[expected.status]
        assert result.objective == pytest.approx(expected.fun if expected.success else -np.inf)
        statuses.add(result.status)
    assert len(statuses) == 2


def test_a_soft_row_that_gave_way_is_named(data):
    result = Solver(**data | {"ub": 0.25}, penalty=7).solve()
    assert result.status == "optimal" and "row 0 of A gave way" in result.message and result.y == [7]


@pytest.mark.parametrize("n", [10, 200])
def test_the_next_solve_works_after_any_failure(n):
    model = Model(np.random.default_rng(3), n, "definite")
    solver = Solver(**model.data)
    expected = solver.solve().x

    def interrupt(step):
        raise KeyboardInterrupt

    def limited(**settings):
        result = solver.solve(**settings)
        assert result.status in ("iteration_limit", "time_limit")
        assert (model.data["lb"] <= result.x).all() and (result.x <= model.data["ub"]).all()

    def interrupted():
        with pytest.raises(KeyboardInterrupt):
            solver.solve(callback=interrupt)

    def infeasible():
        solver.update(**model.conflict())
        assert solver.solve().status == "infeasible"

    for fail in lambda: limited(max_iter=0), lambda: limited(time_limit=0), interrupted, infeasible:
        solver.update(q=-9 * model.data["q"])
        fail()
        solver.update(**model.data)
        assert_allclose(solver.solve().x, expected, atol=1e-8)


def test_a_callback_may_use_the_solver(data):
    solver, inner = Solver(**data), []
    outer = solver.solve(callback=lambda step: inner.append(solver.solve().x))
    assert inner and np.allclose([outer.x, *inner], [0.5, 0.5, 0])


def test_threads_may_solve_at_once():
    model = Model(np.random.default_rng(0), 120, "definite")
    solver = Solver(**model.data)
    with ThreadPoolExecutor(3) as pool:
        for result in pool.map(lambda _: solver.solve(), range(9)):
            assert_conditions(model.data, result)


def test_memory_is_flat_without_the_collector(data):
    solver, rng = Solver(**data), np.random.default_rng(0)

    def memory_after(steps):
        for _ in range(steps):
            solver.update(q=rng.normal(size=3), A=rng.uniform(1, 2, (1, 3)))
            solver.solve().vjp(np.ones(3))
        return tracemalloc.get_traced_memory()[0]

    gc.disable()
    tracemalloc.start()
    try:
        before = memory_after(150)
        assert memory_after(300) - before < 300 * 100
    finally:
        tracemalloc.stop()
        gc.enable()


def test_entries_may_vanish_and_come_back_in_a_large_sparse_problem():
    rng, n = np.random.default_rng(0), 900
    full = sp.diags([np.ones(n - k) for k in (0, 1, 7, 30)], [0, 1, 7, 30], format="csc")[: n // 2]
    q, b = rng.normal(size=n), rng.normal(size=n // 2)
    P = sp.diags([0.3, 1, 0.3], [-1, 0, 1], (n, n))
    solver = Solver(P, q, full, b, b)
    for _ in range(8):
        A = full.copy()
        A.data = rng.uniform(0.5, 1, A.nnz) * (rng.random(A.nnz) > 0.03)
        A += 3 * sp.eye(n // 2, n, format="csc")
        solver.update(A=A)
        expected = np.linalg.solve(sp.bmat([[P, A.T], [A, None]]).toarray(), np.append(-q, b))[:n]
        assert solver.solve().x == pytest.approx(expected, abs=1e-9)
