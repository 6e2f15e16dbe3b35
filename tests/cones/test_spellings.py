"""Second-order cones through CVXPY, in many spellings. The conditions are checked here on the compiled model."""

import contextlib
import warnings
from contextlib import suppress

import cvxpy as cp
import numpy as np
import pytest

import cvxpy_ssnproj  # noqa: F401


class Data:
    def __init__(self, seed, n=6):
        rng = np.random.default_rng(seed)
        self.n, self.x, self.t = n, cp.Variable(n), cp.Variable()
        self.c, self.mu, self.h = rng.normal(size=n), rng.uniform(0.02, 0.15, n), rng.normal(size=n) / n
        self.F = rng.normal(size=(rng.choice([n // 2, n, 2 * n]), n)) / np.sqrt(n)
        self.f, self.S = rng.normal(size=len(self.F)), self.F.T @ self.F
        self.simplex = [self.x >= 0, cp.sum(self.x) == 1]
        self.r = self.F @ self.x - self.f
        self.room = rng.uniform(1, 1.5) * np.linalg.norm(self.F.mean(axis=1) - self.f) * rng.choice([0.7, 0.9, 1])
        self.risk = rng.uniform(0.5, 3) * self.S.mean()
        self.z = cp.Variable(n, complex=True)


MODELS = {
    "variance": lambda d: (-d.mu @ d.x, [*d.simplex, cp.quad_form(d.x, cp.psd_wrap(d.S)) <= d.risk]),
    "deviation": lambda d: (-d.mu @ d.x, [*d.simplex, 3 * cp.norm(d.F @ d.x) <= 3 * np.sqrt(d.risk)]),
    "tiny variance": lambda d: (-d.mu @ d.x, [*d.simplex, cp.sum_squares(1e-3 * d.F @ d.x) <= 1e-6 * d.risk]),
    "trust region": lambda d: (cp.sum_squares(d.r) + d.c @ d.x, [cp.norm(d.x - 0.1) <= 0.5, d.x >= 0]),
    "noise level": lambda d: (cp.norm1(d.x), [cp.norm(d.r) <= d.room]),
    "explicit": lambda d: (d.c @ d.x, [*d.simplex, cp.SOC(cp.Constant(d.room), d.r)]),
    "named head": lambda d: (cp.square(d.t) - d.mu @ d.x, [*d.simplex, cp.SOC(2 * d.t, d.r), d.t <= d.room / 2]),
    "shifted head": lambda d: (d.c @ d.x - d.t, [*d.simplex, cp.SOC(1 - d.t, d.r)]),
    "norm as cost": lambda d: (cp.norm(d.r) + 0.3 * cp.norm1(d.x), []),
    "norm and square": lambda d: (cp.sum_squares(d.x - d.c) + 2 * cp.norm(d.F @ d.x), []),
    "norm and gain": lambda d: (cp.norm(d.r) + 3 * d.h @ d.x, []),
    "apex": lambda d: (d.c @ d.x + 9 * cp.norm(d.x - np.eye(d.n)[0]), d.simplex),
    "epigraph": lambda d: (d.t, [*d.simplex, cp.norm(d.r) + d.c @ d.x <= d.t]),
    "hinge": lambda d: (cp.pos(cp.norm(d.r) - d.room) + d.h @ d.x, d.simplex),
    "chance": lambda d: (d.c @ d.x, [*d.simplex, d.mu @ d.x - 0.2 * cp.norm(d.F @ d.x) >= 0]),
    "general": lambda d: (d.c @ d.x, [cp.SOC(d.h @ d.x + d.room, d.r)]),
    "general in a box": lambda d: (d.c @ d.x, [cp.SOC(d.h @ d.x + d.room, d.r), cp.abs(d.x) <= 1]),
    "ice cream": lambda d: (cp.sum_squares(d.x - d.c), [cp.SOC(d.x[0], d.x[1:])]),
    "paraboloid": lambda d: (cp.sum_squares(d.x - d.c), [cp.sum_squares(d.x[1:]) <= d.x[0]]),
    "square below a plane": lambda d: (d.c @ d.x, [cp.sum_squares(d.r) <= d.h @ d.x + d.room**2, cp.abs(d.x) <= 2]),
    "square as epigraph": lambda d: (d.t + d.c @ d.x, [*d.simplex, cp.sum_squares(d.r) <= d.t]),
    "perspective": lambda d: (cp.quad_over_lin(d.r, d.t) + d.t + d.c @ d.x, d.simplex),
    "root": lambda d: (d.c @ d.x - cp.sqrt(d.mu @ d.x), d.simplex),
    "inverse": lambda d: (cp.inv_pos(d.mu @ d.x) + 20 * d.c @ d.x, d.simplex),
    "norm squared": lambda d: (d.c @ d.x, [*d.simplex, cp.norm(d.r) ** 2 <= d.room**2]),
    "sum of squares": lambda d: (d.c @ d.x, [d.mu @ cp.square(d.x - 1) <= 1, d.x >= 0]),
    "two sums": lambda d: (d.c @ d.x, [cp.sum_squares(d.r) + 2 * cp.sum_squares(d.x) <= d.room**2 + d.x[0]]),
    "complex": lambda d: (cp.real(((1 + 2j) * d.c) @ d.z), [cp.norm(d.z - 1j) <= 1, cp.real(d.z) >= -0.2]),
    "an idle cone": lambda d: (d.c @ d.x, [*d.simplex, cp.SOC(d.t, d.x - 1), cp.norm(d.r) <= d.room]),
    "twins": lambda d: (d.h @ d.x + cp.norm(d.r) / 9, [*d.simplex, cp.SOC(cp.Constant(d.room), d.r)]),
    "radius of zero": lambda d: (d.c @ d.x, [cp.abs(d.x) <= 9, cp.norm(d.r[:2]) <= 0]),
    "negative radius": lambda d: (d.c @ d.x, [*d.simplex, cp.norm(d.r) <= -1]),
    "slack": lambda d: (d.c @ d.x, [*d.simplex, cp.norm(d.r) <= 100]),
    "missed": lambda d: (d.c @ d.x, [*d.simplex, cp.sum_squares(d.x + 1) <= 1]),
    "two balls": lambda d: (cp.norm(d.x - d.c), [cp.norm(d.x) <= 1, cp.sum_squares(d.x - 0.3) <= 1]),
    "two that miss": lambda d: (d.c @ d.x, [cp.sum_squares(d.x) <= 1e-4, cp.norm(d.x - 1) <= 1]),
    "groups": lambda d: (cp.sum_squares(d.r) + cp.norm(d.x[:2]) + cp.norm(d.x[2:4]) + 3 * cp.norm(d.x[4:]), []),
    "inverses": lambda d: (d.mu @ cp.inv_pos(d.x), d.simplex),
    "powers": lambda d: (cp.sum(cp.power(cp.abs(d.r), 1.5)) - cp.geo_mean(d.x), d.simplex),
    "a ray past two": lambda d: (-d.x[0] + d.x[1], [cp.sum_squares(d.x[1:]) <= d.x[0], cp.norm(d.x[2:]) <= 1]),
    "empty polyhedron": lambda d: (d.c @ d.x, [*d.simplex, d.x >= 1, cp.sum_squares(d.r) <= 100]),
}


def solve_and_check(problem, **settings):
    """The status, once the answer or the certificate has passed."""
    data, chain, inverse = problem.get_problem_data("SSNPROJ")
    found = chain.solve_via_data(problem, data, solver_opts=settings)
    A, b, q, dims = data["A"].toarray(), data["b"], data["c"], data["dims"]
    P = data["P"].toarray() if data.get("P") is not None else np.zeros((q.size, q.size))

    def assert_in_cone(v, slack, is_dual=False):
        zero, linear, *parts = np.split(v, np.cumsum([dims.zero, dims.nonneg, *dims.soc])[:-1])
        assert is_dual or np.abs(zero).max(initial=0) <= slack
        assert linear.min(initial=0) >= -slack and all(np.linalg.norm(c[1:]) <= c[0] + slack for c in parts)

    if found.status == "infeasible":
        z = -found.certificate
        assert_in_cone(z, 1e-9 * np.abs(z).max(), is_dual=True)
        assert b @ z < 0 and np.abs(A.T @ z).max() <= 1e-9 * (np.abs(A.T) @ np.abs(z)).max()
    elif found.status == "unbounded":
        d = found.certificate
        assert_in_cone(-A @ d, 1e-8 * np.abs(d).max())
        assert q @ d < 0 and np.abs(P @ d).max() <= 1e-9
    else:
        x, z = found.x, -found.y
        terms = np.abs(A) @ np.abs(x) + np.abs(b)
        assert_in_cone(b - A @ x, 1e-9 * max(terms.max(), 1e-3))
        assert_in_cone(z, 1e-9 * np.abs(z).max(), is_dual=True)
        assert np.abs(P @ x + q + A.T @ z).max() <= 1e-9 * (np.abs(q) + np.abs(A.T) @ np.abs(z)).max()
        assert abs(z @ (b - A @ x)) <= 1e-9 * (np.abs(z) @ terms) + 1e-13
    problem.unpack_results(found, chain, inverse)
    return found


def compare(name, seed, n=6, **settings):
    objective, constraints = MODELS[name](Data(seed, n))
    problem, reference = (cp.Problem(cp.Minimize(objective), constraints) for _ in range(2))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        reference.solve("CLARABEL")
    found = solve_and_check(problem, **settings)
    assert problem.status == reference.status.removesuffix("_inaccurate")
    assert problem.value == pytest.approx(reference.value, rel=2e-3 if "tiny" in name else 1e-5, abs=1e-6)
    return found


@pytest.mark.parametrize("name", MODELS)
def test_spellings(name):
    for seed in range(3):
        compare(name, seed)


@pytest.mark.parametrize("name", MODELS)
def test_spellings_without_the_search(name):
    compare(name, 4, algorithm="interior_point")


@pytest.mark.parametrize("limit", [cp.norm, cp.sum_squares])
def test_the_dual_is_the_slope_in_the_limit_and_parameters_keep_the_start(limit):
    d, room = Data(1, 40), cp.Parameter()
    cone = limit(d.x - 0.025) <= room
    problem = cp.Problem(cp.Minimize(d.c @ d.x), [*d.simplex, cone])
    values, steps = [], []
    for room.value in (0.3 - 1e-5, 0.3 + 1e-5, 0.3):
        values.append(problem.solve("SSNPROJ"))
        steps.append(problem.solver_stats.num_iters)
    assert cone.dual_value == pytest.approx((values[0] - values[1]) / 2e-5, rel=1e-6)
    assert steps[2] < steps[0] / 2


@pytest.mark.parametrize("power", [1, 2])
def test_a_radius_at_its_least(power):
    d = Data(2, 10)
    size = cp.norm(d.r) if power == 1 else cp.sum_squares(d.r)
    least = cp.Problem(cp.Minimize(size), d.simplex).solve("SSNPROJ")
    only = d.x.value
    problem = cp.Problem(cp.Minimize(d.c @ d.x), [*d.simplex, size <= least])
    assert solve_and_check(problem).status == "optimal"
    assert np.allclose(d.F @ d.x.value, d.F @ only, atol=1e-5)


@pytest.mark.parametrize("count", [1, 2])
def test_a_square_that_must_be_zero(count):
    x = cp.Variable(3)
    limits = [cp.sum_squares(x[:2] - 2) <= 0, cp.norm(x) <= 9]
    problem = cp.Problem(cp.Minimize(x[0] + cp.square(x[2] - 1)), limits[:count])
    assert problem.solve("SSNPROJ") == pytest.approx(2) and np.allclose(x.value, [2, 2, 1], rtol=0, atol=1e-12)


@pytest.mark.parametrize("size", [1e-4, 1, 1e4])
def test_squares_far_from_one_keep_their_digits(size):
    x = cp.Variable(2)
    limits = [cp.sum_squares(x - [side * size, 0]) <= (5 * size) ** 2 for side in (-3, 3)]
    assert cp.Problem(cp.Maximize(x[1]), limits).solve("SSNPROJ") == pytest.approx(4 * size, rel=1e-12)
    assert limits[0].dual_value == pytest.approx(1 / (16 * size), rel=1e-6)


@pytest.mark.parametrize("radius", [0, 1e-5, 1e-2, 1e2, 1e5])
def test_a_sum_of_squares_far_from_one(radius):
    x = cp.Variable(3)
    problem = cp.Problem(cp.Minimize(x @ [3, 4, 0]), [cp.sum(cp.square(x - 1)) <= radius**2])
    assert problem.solve("SSNPROJ") == pytest.approx(7 - 5 * radius, rel=1e-9 if radius else 1e-7)
    assert problem.status == "optimal"


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("size", [1, 3])
def test_an_infimum_that_is_not_reached(size):
    problem = cp.Problem(cp.Minimize(cp.sum(cp.inv_pos(cp.Variable(size)))))
    with contextlib.suppress(cp.SolverError):
        problem.solve("SSNPROJ")
    assert problem.status is None or 0 <= problem.value < 1e-6


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", range(8))
def test_a_constraint_that_is_met_only_in_the_limit(seed):
    d = Data(seed, 3)
    objective = cp.norm(d.r) + cp.sum_squares(d.x - d.c) if seed else 0
    problem = cp.Problem(cp.Minimize(objective), [cp.sum(cp.inv_pos(d.x)) <= 0])
    with contextlib.suppress(cp.SolverError):
        problem.solve("SSNPROJ")
    assert problem.status != "optimal"


# For a size s: the objective, the limit, the least value, and the limit's dual.
LOPSIDED = {
    "power": lambda t, u, s: (cp.power(t, 4), t >= s**0.5, s**2, 4 * s**1.5),
    "inverse": lambda t, u, s: (t, cp.inv_pos(t) <= 1 / s, s, s**2),
    "root": lambda t, u, s: (t, cp.sqrt(t) >= s, s**2, 2 * s),
    "square": lambda t, u, s: (u + cp.pos(s - t) * 4 * s, cp.square(t) <= u, s**2, 1),
    "quotient": lambda t, u, s: (cp.quad_over_lin(3, t), t <= 1 / s, 9 * s, 9 * s**2),
}


@pytest.mark.parametrize("size", [1.2e4, 1.2e6, 1.2e7])
@pytest.mark.parametrize("name", LOPSIDED)
def test_a_lopsided_product_keeps_its_digits(name, size):
    objective, limit, value, dual = LOPSIDED[name](cp.Variable(), cp.Variable(), size)
    problem = cp.Problem(cp.Minimize(objective), [limit])
    assert problem.solve("SSNPROJ") == pytest.approx(value, rel=1e-10) and problem.status == "optimal"
    assert limit.dual_value == pytest.approx(dual, rel=1e-7)


@pytest.mark.parametrize("size", [1e3, 1e4, 1e5, 1e6])
def test_a_geometric_mean_of_very_different_numbers(size):
    z = cp.Variable(3)
    problem = cp.Problem(cp.Maximize(cp.geo_mean(z)), [z <= [size, 1, 1 / size]])
    assert problem.solve("SSNPROJ") == pytest.approx(1, rel=1e-9) and problem.status == "optimal"


@pytest.mark.parametrize("size", [1e2, 1e3, 1e5])
def test_a_lopsided_product_that_is_missed_by_little(size):
    t = cp.Variable()
    problem = cp.Problem(cp.Minimize(t), [cp.inv_pos(t) <= 0.999 / size, t <= size])
    assert solve_and_check(problem).status == "infeasible"


@pytest.mark.skipif(cp.__version__ < "1.9", reason="older releases of CVXPY refuse an empty variable")
def test_a_cone_without_a_tail():
    t, u, x = cp.Variable(2), cp.Variable(), cp.Variable(2)
    limits = [cp.SOC(u, x - [3, 4]), cp.SOC(t - 1, cp.Variable((0, 2))), x <= 0]
    assert cp.Problem(cp.Minimize(u + t @ [2, 3]), limits).solve("SSNPROJ") == pytest.approx(10)
    assert np.allclose(limits[1].dual_value[0], [2, 3]) and np.allclose(limits[2].dual_value, [0.6, 0.8])


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", range(12))
def test_two_balls_that_touch(seed):
    d, (size, power) = Data(seed, 4), [(cp.norm, 1), (cp.sum_squares, 2)][seed % 2]
    center = 5 * d.h / np.linalg.norm(d.h)
    for radius, settings in (3, {}), (1, {"infeasible": "nearest"}):
        limits = [size(d.x) <= radius**power, size(d.x - center) <= 2**power]
        cp.Problem(cp.Minimize(d.c @ d.x), limits).solve("SSNPROJ", movable=limits[:1], **settings)
        assert np.allclose(d.x.value, 0.6 * center, rtol=0, atol=1e-5)


@pytest.mark.parametrize(("head", "value"), [(np.inf, 2), (-np.inf, np.inf)])
def test_an_infinite_head(head, value):
    x = cp.Variable(2)
    problem = cp.Problem(cp.Minimize(x[0]), [cp.SOC(cp.Constant(head), x), cp.norm(x - 3) <= 1])
    assert problem.solve("SSNPROJ") == pytest.approx(value)


def test_a_conflict_of_cones_is_irreducible():
    x = cp.Variable(2)
    limits = [cp.SOC(cp.Constant(9), x), cp.SOC(cp.Constant(1), x), cp.norm(x - 3) <= 1, cp.norm(x - 1) <= 8, x <= 7]
    problem = cp.Problem(cp.Minimize(0), limits)
    problem.solve("SSNPROJ", infeasible="explain")
    statistics = problem.solver_stats.extra_stats
    assert statistics["irreducible"] and {of.id for of, _ in statistics["conflict"]} == {limits[1].id, limits[2].id}


def test_a_noise_level_far_below_the_signal():
    rng = np.random.default_rng(0)
    F, signal, x = rng.normal(size=(20, 40)), np.eye(40)[3] - 2 * np.eye(40)[17], cp.Variable(40)
    problem = cp.Problem(cp.Minimize(cp.norm1(x)), [cp.norm(F @ x - F @ signal) <= 1e-7])
    assert solve_and_check(problem).status == "optimal" and np.allclose(x.value, signal, atol=1e-6)


def test_the_message_names_the_cone():
    x = cp.Variable(3)
    problem = cp.Problem(cp.Minimize(x[0]), [x >= 1, cp.norm(x) <= 1, x <= 5])
    problem.solve("SSNPROJ")
    message = problem.solver_stats.extra_stats["message"] + " "
    assert [f"id {c.id} " in message for c in problem.constraints] == [True, True, False]


@pytest.mark.skipif(cp.__version__ < "1.9", reason="older releases of CVXPY refuse an empty variable")
def test_no_variables():
    x = cp.Variable(0)
    assert cp.Problem(cp.Minimize(cp.sum(x)), [x >= 0]).solve("SSNPROJ") == 0


def test_no_gap_hides_where_x_and_its_multiplier_diverge():
    """The feasible set is the ray x0 = x1 >= 0, x2 = 0. The least value is zero, and there is no multiplier."""
    x = cp.Variable(3)
    problem = cp.Problem(cp.Minimize(x[2]), [cp.SOC(x[0], x[1:]), x[0] == x[1]])
    with suppress(cp.SolverError):
        problem.solve(solver="SSNPROJ")
    assert problem.status != "optimal" or abs(problem.value) < 1e-5
