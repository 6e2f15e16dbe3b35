"""Public collections in the formats of their publishers."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.io import savemat
from truth import solve_qp

from ssnproj.bench import grids, suites

CASE = """function mpc = two
mpc.baseMVA = 100.0;  % mpc.bus = [];
mpc.bus = [
  7 1 140 0 10 0 1 1 0 240 1 1.1 0.9;
  2 3   0 0  0 0 1 1 0 240 1 1.1 0.9;
];
mpc.gen = [2 0 0 0 0 1 100 1 500 0; 7 0 0 0 0 1 100 1 500 0; 7 0 0 0 0 1 100 0 500 0];
mpc.gencost = [2 0 0 3 0.01 1 0; 2 0 0 3 0 50 0; 2 0 0 3 0 0 0];
mpc.branch = [
  2 7 0 0.1 0 120 0 0 0 0 1 0 0;  % The only line in service.
  2 7 0 0.1 0 120 0 0 0 0 0 -30 30;
];
"""


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_the_cheap_generator_of_a_matpower_case_fills_its_line(tmp_path, newline):
    (tmp_path / "grids").mkdir()
    (tmp_path / "grids/pglib_opf_two.m").write_text(CASE, newline=newline)
    (case,) = suites.cases("public-grids", tmp_path)
    solution = solve_qp(*case.build().qp)
    assert case.name == "two" and solution.x == pytest.approx([1.2, 0.3, -0.12, 0])
    assert solution.obj == pytest.approx(0.01 * 120**2 + 120 + 50 * 30)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (CASE[:-10], "mpc.branch is missing or cut off"),
        (CASE.replace("0.01", "0,01"), "in mpc.gencost"),
        (CASE.replace("[2 0 0 3", "[1 0 0 3"), "polynomial"),
        (CASE.replace("  2 7 0", "  2 8 0"), "no bus 8"),
    ],
)
def test_a_faulty_case_is_refused(tmp_path, text, cause):
    (tmp_path / "case.m").write_text(text)
    with pytest.raises(ValueError, match=cause):
        grids.read(tmp_path / "case.m")


def test_a_suitesparse_matrix_is_fitted_to_its_own_right_side_if_it_has_one(tmp_path):
    (tmp_path / "least_squares").mkdir()
    for name, more in ("given", {"b": np.array([[3.0], [-1]])}), ("lacking", {}):
        savemat(tmp_path / f"least_squares/{name}.mat", {"Problem": {"name": name, "A": sp.eye(2).tocsc(), **more}})
    built = {case.name: case.build().qp for case in suites.cases("public-least-squares", tmp_path)}
    assert solve_qp(*built["given-nonnegative"]).x == pytest.approx([0, 1, 3, 0])
    assert len(built) == 6 and built["lacking-lasso"].b.all()
