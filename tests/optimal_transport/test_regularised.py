"""`transport` at a positive reg, and `nearest_doubly_stochastic`."""

import subprocess
import sys

import numpy as np
import pytest
import scipy.sparse as sp
from truth import DATA, needs_data

import ssnproj


def random_problem(seed, m, n):
    rng = np.random.default_rng(seed)
    source, target = (rng.random(k) ** 4 + 1e-9 for k in (m, n))
    cost = np.abs(np.subtract.outer(rng.random(m), rng.random(n))) if seed % 2 else rng.random((m, n))
    return cost, source / source.sum(), target / target.sum()


def check(result, cost, source, target, reg):
    """The plan has the right sums, and is the one that the potentials give. Together these prove it optimal."""
    assert result.status == "optimal" and result.eta <= 1e-12
    assert isinstance(result.x, sp.sparray) and (result.x.data > 0).all()
    plan, (f, g) = result.x.toarray(), np.split(result.y, [len(source)])
    np.testing.assert_allclose(np.r_[plan.sum(1), plan.sum(0)], np.r_[source, target], atol=1e-12 * max(source))
    np.testing.assert_allclose(reg * plan, np.maximum(np.add.outer(f, g) - cost, 0), atol=1e-13 * max(1, reg))


@pytest.mark.parametrize("reg", [1e-6, 1e-2, 1e4])
@pytest.mark.parametrize("shape", [(1, 1), (1, 7), (3, 500), (40, 2), (17, 33), (150, 90)])
@pytest.mark.parametrize("seed", range(2))
def test_rectangular_costs(seed, shape, reg):
    problem = *random_problem(seed, *shape), reg
    check(ssnproj.transport(*problem), *problem)


@pytest.mark.parametrize("settings", [{}, {"accelerate": False}, {"linear_solver": "cholesky"}], ids=str)
@pytest.mark.parametrize("price", [np.inf, 1e12])
@pytest.mark.parametrize("seed", range(6))
def test_zero_masses_and_forbidden_routes(seed, price, settings):
    rng = np.random.default_rng(seed)
    plan = rng.random((70, 50)) * (rng.random((70, 50)) < 0.05)
    plan[::7] = plan[:, ::9] = 0
    cost = np.where((plan == 0) & (rng.random(plan.shape) < 0.3 + 0.13 * seed), price, rng.random(plan.shape))
    problem = cost, plan.sum(1), plan.sum(0), 0.1
    result = ssnproj.transport(*problem, **settings)
    assert not result.x.toarray()[cost > 1].any()
    if price == np.inf:
        check(result, *problem)
    np.testing.assert_allclose(
        result.x.toarray(), ssnproj.transport(np.where(cost > 1, np.inf, cost), *problem[1:]).x.toarray(), atol=1e-9
    )


@pytest.mark.parametrize("reg", [10, 1e-3])
def test_masses_with_tails_of_every_size(reg):
    t = np.linspace(0, 1, 300)
    source, target = np.exp(-200 * (t - 0.2) ** 2), np.exp(-50 * (t - 0.6) ** 2)
    problem = np.subtract.outer(t, t) ** 2, source / source.sum(), target / target.sum(), reg
    result = ssnproj.transport(*problem)
    check(result, *problem)
    assert result.iterations < 150


@pytest.mark.parametrize("seed", range(5))
def test_tied_costs_with_little_regularisation(seed):
    cost = np.random.default_rng(seed).integers(0, 4, (100, 50))
    problem = cost, np.full(100, 0.01), np.full(50, 0.02)
    result = ssnproj.transport(*problem, 1e-6)
    check(result, *problem, 1e-6)
    np.testing.assert_allclose(result.x.toarray(), ssnproj.transport(*problem, 0.01).x.toarray(), atol=1e-13)


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("seed", [0, 3])
def test_distances_on_a_line_with_little_regularisation(seed, threads):
    """A great many routes tie, and the plan falls into pieces whose potentials few routes hold."""
    rng = np.random.default_rng(seed)
    points = rng.normal(size=900)
    problem = np.abs(np.subtract.outer(points, points)), *rng.dirichlet(np.ones(900), 2), 1e-6
    check(ssnproj.transport(*problem, max_iter=200, threads=threads), *problem)


def test_a_dense_answer_takes_few_steps():
    matrix = np.random.default_rng(0).random((300, 300)) / 150
    result = ssnproj.nearest_doubly_stochastic(matrix, max_iter=8)
    check(result, -matrix, np.ones(300), np.ones(300), 1.0)


def test_a_constant_in_the_table_costs_no_digits():
    matrix = np.random.default_rng(0).integers(-99, 99, (30, 30)) / 64
    plain, raised = (ssnproj.nearest_doubly_stochastic(matrix + offset) for offset in (0, 2.0**40))
    np.testing.assert_allclose(raised.x.toarray(), plain.x.toarray(), atol=1e-14)
    assert raised.y[0] + raised.y[-1] == pytest.approx(plain.y[0] + plain.y[-1] - 2.0**40, abs=1e-3)


@pytest.mark.parametrize("allowed", [2, 0])
def test_routes_that_cannot_carry_the_mass(allowed):
    cost = np.random.default_rng(0).random((40, 40))
    cost[:3, allowed:] = np.inf
    masses = np.r_[np.ones(39), 0]
    result = ssnproj.transport(cost, masses, masses, 1.0)
    f, g = np.split(result.certificate, 2)
    assert result.status == "infeasible" and result.x.nnz == 0
    assert np.add.outer(f, g)[np.isfinite(cost)].max() <= 0 < masses @ (f + g)


def test_nothing_to_move_and_nowhere_to_go():
    assert ssnproj.transport(np.ones((2, 3)), [0, 0], [0, 0, 0], 1).status == "optimal"
    assert ssnproj.transport(np.full((2, 2), np.inf), [1, 1], [1, 1], 1).status == "infeasible"


@pytest.mark.parametrize("reg", [1e-300, 1e-20])
def test_overflow_ends_in_a_status(reg):
    cost, source, target = random_problem(0, 40, 50)
    assert ssnproj.transport(1e300 * cost, source, target, reg).status == "numerical_error"


def test_single_precision_masses():
    cost, source, target = np.random.default_rng(0).random((50, 60)), np.full(50, 1 / 50), np.full(60, 1 / 60)
    with pytest.warns(UserWarning, match="infeasible by rounding"):
        result = ssnproj.transport(cost.astype(np.float32), source.astype(np.float32), target, 0.1)
    assert result.status == "inaccurate"
    np.testing.assert_allclose(result.x.toarray(), ssnproj.transport(cost, source, target, 0.1).x.toarray(), atol=1e-5)


@pytest.mark.parametrize(
    "matrix",
    [np.random.default_rng(0).normal(size=(120, 120)).T, np.zeros((50, 50)), 3 * np.eye(30), np.full((9, 9), 1 / 9)],
)
def test_doubly_stochastic(matrix):
    ones = np.ones(len(matrix))
    check(ssnproj.nearest_doubly_stochastic(matrix), -matrix, ones, ones, 1.0)


def test_derivatives():
    (cost, source, target), rng = random_problem(0, 30, 40), np.random.default_rng(1)
    dc, dx, step = rng.normal(size=cost.shape), rng.normal(size=cost.shape), 1e-7
    result = ssnproj.transport(cost, source, target, 5.0)
    moved = ssnproj.transport(cost + step * dc, source * (1 + step), target * (1 + step), 5.0)
    change = result.jvp(dc, np.r_[source, target]).toarray()
    np.testing.assert_allclose(change, (moved.x - result.x).toarray() / step, atol=1e-6)
    gradient_c, gradient_b = result.vjp(sp.csr_array(dx))
    assert (gradient_c * dc).sum() + gradient_b @ np.r_[source, target] == pytest.approx((dx * change).sum())


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"target": [1, 0.5]}, "source sums to 2 and target to 1.5"),
        ({"source": [3, -1]}, r"source\[1\] is -1"),
        ({"source": [1, 1, 0]}, "source has 3 entries"),
        ({"cost": [[0, 1], [np.nan, 0]]}, r"cost\[1, 0\] is nan"),
        ({"cost": [[0, -np.inf], [1, 0]]}, r"cost\[0, 1\] is -inf"),
        ({"cost": [1, 2]}, "cost must be a matrix"),
        ({"reg": -1}, "reg must be a finite number, zero or more"),
    ],
)
def test_errors(arguments, words):
    with pytest.raises(ValueError, match=words):
        ssnproj.transport(**({"cost": np.eye(2), "source": [1, 1], "target": [1, 1], "reg": 1} | arguments))


def test_a_doubly_stochastic_matrix_is_square():
    with pytest.raises(ValueError, match="must be square"):
        ssnproj.nearest_doubly_stochastic(np.ones((2, 3)))


MEASURE = """
import numpy as np, ssnproj
from ssnproj.bench import problems
def memory(name):
    return 1024 * int(next(line for line in open("/proc/self/status") if line.startswith(name)).split()[1])
problem = problems.{}.transport
matrix = -problem.cost
open("/proc/self/clear_refs", "w").write("5")
before = memory("VmRSS")
result = ssnproj.{}
sums = np.r_[result.x.sum(axis=1) - problem.source, result.x.sum(axis=0) - problem.target]
eta = np.linalg.norm(sums) / (1 + np.linalg.norm(problem.source))
print(result.status, eta, (memory("VmHWM") - before) / matrix.nbytes)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak memory from /proc")
@pytest.mark.parametrize(
    ("build", "call"),
    [
        pytest.param(f"dotmark({str(DATA)!r}, 'ClassicImages', 0.1, 64)", "transport(*problem)", marks=needs_data),
        pytest.param(f"dotmark({str(DATA)!r}, 'ClassicImages', 0.8, 64)", "transport(*problem)", marks=needs_data),
        pytest.param(f"dotmark({str(DATA)!r}, 'Shapes', 0.1, 64)", "transport(*problem)", marks=needs_data),
        ("birkhoff(5000)", "nearest_doubly_stochastic(matrix)"),
    ],
    ids=["images", "images-smooth", "shapes", "birkhoff"],
)
def test_large_tables_need_little_memory(build, call):
    output = subprocess.check_output([sys.executable, "-c", MEASURE.format(build, call)], text=True)
    status, eta, memory = output.split()
    assert status == "optimal" and float(eta) <= 1e-12 and float(memory) < 2
