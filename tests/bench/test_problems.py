from pathlib import Path

import numpy as np
import pytest
import qpsolvers
import scipy.sparse as sp
from scipy.io import savemat
from truth import DATA, needs_data

import ssnproj
from ssnproj.bench import problems, suites
from ssnproj.bench.readers import DataError


def test_transport_rows_are_the_marginals_and_are_built_on_demand() -> None:
    instance = problems.mixture(5, 0.1)
    assert "qp" not in vars(instance)
    plan = np.outer(instance.transport.source, instance.transport.target)
    np.testing.assert_allclose(instance.qp.A @ plan.ravel(), instance.qp.b)
    assert instance.transport.cost.max() == 1


def test_images_are_a_manhattan_distance_apart() -> None:
    cost, source, _, _ = problems.image_transport(np.array([[3.0, -1], [0, 1]]), np.ones((2, 2)), 0.1)
    np.testing.assert_array_equal(cost[0], [0, 0.5, 0.5, 1])
    np.testing.assert_array_equal(source, [0.75, 0, 0, 0.25])


def test_a_seed_fixes_the_instance() -> None:
    first, again, other = (problems.battery(None, 24, "mild", seed).qp.q for seed in (1, 1, 2))
    assert (first == again).all() and (first != other).all()


@pytest.mark.parametrize("regime", problems.REGIMES)
def test_an_idle_battery_is_feasible(regime: str) -> None:
    T = 100
    qp = problems.battery(None, T, regime).qp
    net = qp.b[T:-1]
    x = np.concatenate([np.zeros(T), np.full(T, qp.b[0]), net.clip(0), (-net).clip(0)])
    assert qp.A.shape == (2 * T + 1, 4 * T)
    np.testing.assert_allclose(qp.A @ x, qp.b)
    assert (qp.lb <= x).all() and (x <= qp.ub).all()


def test_the_battery_window_moves_past_gaps() -> None:
    series = problems.synthetic_series(30)
    series[4, 1] = np.nan
    np.testing.assert_array_equal(problems.clean_window(series, 10), series[5:15])
    with pytest.raises(DataError, match="without a gap has 25"):
        problems.battery(series, 26, "mild")


def test_the_planted_occupation_measure_is_the_projection_and_is_degenerate() -> None:
    instance = problems.mdp(8, 3, 0.9)
    assert np.linalg.matrix_rank(instance.qp.A[:, instance.x > 0]) == 7
    c, A, b, K = instance.native()
    assert A.shape == (7, 24)
    np.testing.assert_allclose(ssnproj.project(c, A, b, K).x, instance.x, atol=1e-8)


def test_native_arguments_describe_the_same_problem() -> None:
    for instance in (problems.small_dense(), problems.mixture(6, 0.5), problems.battery(None, 12, "tight")):
        tolerances = dict.fromkeys(("tol_feas", "tol_gap_abs", "tol_gap_rel"), 1e-12)
        P, q, G, h, *rest = instance.qp
        G = None if G is None else sp.csc_matrix(G)
        x = qpsolvers.solve_qp(sp.csc_matrix(P), q, G, h, *rest, solver="clarabel", **tolerances)
        np.testing.assert_allclose(ssnproj.project(*instance.native()).x, x, atol=1e-6)


def test_two_sided_rows_are_split(tmp_path: Path) -> None:
    rows = sp.csc_matrix([[1.0, 1], [1, -1], [2, 0], [1, 0], [0, 1]])
    lower, upper = [1, -2, -1e20, 0, -1e20], [1, 3, 4, 1e20, 1e20]
    P = sp.diags([1.0, 2.0]).tocsc()
    savemat(tmp_path / "tiny.mat", {"P": P, "q": np.uint8([1, 2]), "A": rows, "l": lower, "u": upper})
    instance = problems.maros_meszaros(tmp_path / "tiny.mat")
    _, q, G, h, A, b, lb, ub = instance.qp
    assert (A.toarray().tolist(), b.tolist()) == ([[1, 1]], [1])
    assert (G.toarray().tolist(), h.tolist()) == ([[1, -1], [2, 0], [-1, 1]], [3, 4, 2])
    assert (lb.tolist(), ub, (-q).tolist()) == ([0, -np.inf], None, [-1, -2])
    with pytest.raises(ValueError, match="not a Euclidean projection"):
        instance.native()


@pytest.mark.parametrize("name", ["damaged.npz", "damaged.mat", "damaged.mps"])
@pytest.mark.parametrize("read", [problems.netlib, problems.maros_meszaros])
def test_a_damaged_problem_file_is_named(read, name: str, tmp_path: Path) -> None:
    (tmp_path / name).write_text("not a problem")
    with pytest.raises(DataError, match="damaged"):
        read(tmp_path / name)


def test_quick_cases_are_named_after_their_instances() -> None:
    cases = suites.cases("quick", None)
    assert [case.name for case in cases] == [case.build().name for case in cases]


@pytest.mark.parametrize(
    ("suite", "count"), [("paper", 69), ("netlib", 94), ("netlib-infeasible", 29), ("maros-meszaros", 48)]
)
@needs_data
def test_public_suites_are_complete(suite: str, count: int) -> None:
    cases = suites.cases(suite, DATA)
    assert len({case.name for case in cases}) == count
    for case in {case.suite: case for case in reversed(cases)}.values():
        assert case.build().name == case.name
