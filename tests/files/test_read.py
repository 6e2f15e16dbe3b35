"""Files are read as their formats say, as other programs write them, and refused with the cause."""

import gzip
import random
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp
from truth import DATA

import ssnproj
from ssnproj.files import text

INF = np.inf
MPS, LP = (Path(__file__).with_name(name).read_text() for name in ("small.mps", "small.lp"))
# In DPKLO1 the set of right-hand sides has the name of a row, and HiGHS takes it for that row.
DISTRIBUTED = [path for path in sorted(DATA.glob("mps/*")) if path.stem != "DPKLO1"]


@pytest.fixture
def read(tmp_path):
    def read(content):
        (tmp_path / "problem").write_bytes(content if isinstance(content, bytes) else content.encode())
        return ssnproj.read(tmp_path / "problem")

    return read


def check_small(model):
    assert (model.maximize, model.constant) == (True, 7)
    assert model.row_names == ("cap", "need", "up", "down", "exact") and model.column_names == tuple("abcdefg")
    assert model.q.tolist() == [-3, 2, 0, 0, -1, 0, 0]
    assert model.P.nnz == 4 and model.P.toarray()[:2, :2].tolist() == [[2, -0.5], [-0.5, 1]]
    assert model.A.toarray().tolist() == [
        [1, 2, 0, 0, 0, 0, 1],
        [1, 0, 0, 0, 0, -1, 0],
        [0, 1, 0, 0, 0, 0, 0],
        [0, 0, 1, 0, 0, 0, 0],
        [0, 0, 1e-14, 1, 0, 0, 0],
    ]
    assert (model.low.tolist(), model.high.tolist()) == ([5, 1, 2, 0.5, 0.5], [8, 5, 3.5, 2, 0.5])
    assert model.lb.tolist() == [0, -1, -INF, -INF, 2.5, -INF, 0]
    assert model.ub.tolist() == [4, INF, INF, INF, 2.5, -1, INF]


SAVED = {
    "plain": str,
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "tabs": lambda text: text.replace("  ", "\t"),
    "blank lines": lambda text: text.replace("\n", " \n\n").rstrip(),
    "no indent": lambda text: "\n".join(map(str.strip, text.splitlines())),
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "comments": lambda text: text.replace("\n", f"\n{text[0]} café, ENDATA End\n").encode("cp1252"),
    "gzip": lambda text: gzip.compress(text.encode()),
}


@pytest.mark.parametrize("content", [MPS, LP], ids=["mps", "lp"])
@pytest.mark.parametrize("way", SAVED)
def test_the_way_of_saving_changes_nothing(read, content, way):
    check_small(read(SAVED[way](content)))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("OBJSENSE\n    MAX", "objsense maximize"),
        ("NAME          SMALL\nOBJSENSE\n    MAX", "*SENSE:Maximize\nNAME"),
        ("ROWS\n", "OBJNAME\n    profit\nROWS\n N  first\n"),
        ("    RHS   ", ""),
        (" BND ", " "),
        ("1e-14", "1.0D-14"),
        ("2.5\n", "2.5   $ a remark\n"),
        ("QUADOBJ", "QSECTION profit"),
        ("QUADOBJ", "QMATRIX\n    b a 0.5"),
        ("RHS\n", "    M 'MARKER' 'INTORG'\n    M 'MARKER' 'INTEND'\nRHS\n"),
    ],
)
def test_dialects_of_mps(read, old, new):
    assert old in MPS
    check_small(read(MPS.replace(old, new)))


def test_fixed_mps_has_spaces_in_names(read):
    spaced = MPS.replace("need", "ne d").replace("RNG", "R G").replace(" b   ", " b  2").replace(" b\n", " b  2\n")
    model = read(spaced)
    assert (model.row_names[1], model.column_names[1]) == ("ne d", "b  2")
    assert (model.A != read(MPS).A).nnz == 0 and model.high.tolist() == [8, 5, 3.5, 2, 0.5]
    with pytest.raises(ValueError, match="line 22: unknown row 'hat'"):
        read(spaced.replace("g         cap", "g         hat"))


def test_a_variable_with_only_a_square_need_not_be_in_columns(read):
    model = read(MPS.replace("QUADOBJ", " UP BND z 3\nQUADOBJ\n z z -4"))
    assert (model.column_names[-1], model.ub[-1], model.P[7, 7]) == ("z", 3, 4)


def test_the_first_row_may_follow_its_heading(read):
    model = read("min x(1)\nsubject to -x(1) <= -2\nend")
    assert (model.A.toarray().tolist(), model.high.tolist()) == ([[-1]], [-2])


def test_lp_rows_without_names_get_new_ones_and_keywords_may_be_variables(read):
    model = read("min x[1,2] + end\nst\n x[1,2] + x[1,2] >= 1\n -bin <= 2\n R0: st = 3\nbounds\n end <= 4\nbin\nend")
    assert (model.row_names, model.column_names) == (("R0_", "R1", "R0"), ("x[1,2]", "end", "bin", "st"))
    assert model.A.toarray().tolist() == [[2, 0, 0, 0], [0, 0, -1, 0], [0, 0, 0, 1]] and model.ub[1] == 4


@pytest.mark.parametrize(
    ("content", "old", "new", "cause"),
    [
        (MPS, "    g ", "    M 'MARKER' 'INTORG'\n    g ", "line 23: 'g' is an integer variable"),
        (MPS, " FR BND", " BV BND", "line 34: .* binary"),
        (MPS, "-1.0\nENDATA\n", "-1", "line 42: the file is cut off"),
        (MPS, "g         cap", "g         hat", "line 22: unknown row 'hat'"),
        (MPS, "RNG       up ", "RNG       top", "line 29: unknown row 'top'"),
        (MPS, "FR BND       c", "FR BND       z", "line 34: unknown column 'z'"),
        (MPS, " 1.5 ", " 1,5 ", "line 29: '1,5' is not a number"),
        (MPS, "4.0\n LO", "nan\n LO", "line 31: 'nan' is not a number"),
        (MPS, "1e-14", "1e999", "line 18: '1e999' is not finite"),
        (MPS, "1e-14", "1 000", "line 18: a line of COLUMNS has"),
        (MPS, "g         cap", "a         cap", "line 22: column 'a' already has an entry in row 'cap'"),
        (MPS, " E  up", " E  cap", "line 9: there is already a row 'cap'"),
        (MPS, " E  up", " X  up", "line 9: the type of a row"),
        (MPS, "RHS       down", "TWO       down", "line 26: RHS has the sets 'RHS' and 'TWO'"),
        (MPS, "RANGES", "RANGE", "line 27: 'RANGE' is no section"),
        (MPS, "QUADOBJ", "QMATRIX", "line 41: QMATRIX lacks the mirror image"),
        (MPS, "QUADOBJ", "QUADOBJ\n    b a 0.5", "line 42: .* one triangle"),
        (MPS, "QUADOBJ", "QCMATRIX cap", "line 39: the file has quadratic constraints"),
        (MPS, "QUADOBJ", "ENDATA\nQUADOBJ", "line 40: QUADOBJ comes after ENDATA"),
        (MPS, MPS, "x,y\n1,2\n", "line 1: MPS begins with NAME or ROWS, and LP with"),
        (MPS, MPS, "\n", "the file is empty"),
        (LP, "End", "Generals\n a\nEnd", "line 20: the variable 'a' is integer"),
        (LP, "End", "Binary a\nEnd", "line 19: the variable 'a' is binary"),
        (LP, "End", "", "line 18: the file is cut off"),
        (LP, "= 1.5", "= 1,5", "line 10: '1,5' is not a number"),
        (LP, "= 1.5", "= 1.5 + a", "line 10: '\\+' follows the right-hand side"),
        (LP, "c + d", "c d", "line 10: expected a sign or a comparison, not 'd'"),
        (LP, "c + d", "c + [ d ^ 2 ]", "line 10: the file has a quadratic constraint"),
        (LP, "b^2", "b^3", "line 4: a power must be 2"),
        (LP, "b <= 3.5", "b >= 3.5", "line 8: the two comparisons of a range"),
        (LP, "Bounds", "Bounds:", "line 1[0-9]: 'Bounds:' may be a section or a row"),
        (LP, "End", "1 <= a >= 3\nEnd", "line 19: the two comparisons of a range"),
        (LP, "c + d", "c + 2 (c+d)", "line 10: '\\(c' is no name"),
        (LP, "c + d", "c + \u2212d", "line 10: '\u2212d' is no name"),
        (LP, "c + d", "c + d\u00b2", "line 10: 'd\u00b2' is no name"),
        (LP, "End", "1 <= a;\nEnd", "line 19: 'a;' is no name"),
        (MPS, "RHS\n", "NAME cap 1\nRHS\n", "line 2[0-9]: NAME must come before ROWS"),
        (LP, "up:", "cap:", "line 8: there is already a row 'cap'"),
    ],
    ids=lambda value: "" if value in (MPS, LP) else None,
)
def test_a_mistake_is_named_with_its_line(read, content, old, new, cause):
    assert old in content
    with pytest.raises(ValueError, match=f"problem[,:] {cause}"):
        read(content.replace(old, new))


@pytest.mark.parametrize("content", [MPS, LP], ids=["mps", "lp"])
def test_no_file_that_is_cut_off_is_read(read, content):
    for whole in (content.rstrip().encode(), gzip.compress(content.encode())):
        for size in range(len(whole)):
            with pytest.raises(ValueError, match="problem"):
                read(whole[:size])


@pytest.mark.parametrize("content", [MPS, LP], ids=["mps", "lp"])
def test_a_garbled_file_gives_a_model_or_an_error_that_names_it(read, content):
    rng, words = random.Random(0), content.replace("\n", " \n ").split(" ")
    odd = [*filter(None, words), "inf", "-inf", "$", "*", "1e400", "\0"]
    for _ in range(1000):
        garbled = words.copy()
        garbled[rng.choice([k for k, word in enumerate(words) if word])] = rng.choice(odd)
        try:
            assert read(" ".join(garbled).replace(" \n ", "\n")).q.size
        except ValueError as error:
            assert "problem" in str(error)


def test_the_limit_is_on_the_unpacked_size(read, monkeypatch):
    monkeypatch.setattr(text, "LARGEST_TEXT", 10**6)
    with pytest.raises(ValueError, match="larger than the limit of 1 MB"):
        read(gzip.compress(MPS.encode() + b" " * 10**6))


def highs_with(path):
    highs = pytest.importorskip("highspy").Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("small_matrix_value", 1e-12)
    highs.readModel(str(path))
    return highs


@pytest.mark.parametrize("path", DISTRIBUTED, ids=lambda path: path.name)
def test_distributed_files_are_read_as_highs_reads_them(path, tmp_path):
    (tmp_path / "copy.mps").write_text(text.read_text(path))
    theirs, ours = highs_with(tmp_path / "copy.mps").getModel(), ssnproj.read(path)
    lp, A, P = theirs.lp_, theirs.lp_.a_matrix_, theirs.hessian_
    assert abs(sp.csc_array((A.value_, A.index_, A.start_), ours.A.shape) - ours.A).max() <= 1e-12
    if P.dim_:
        assert abs(sp.csc_array((P.value_, P.index_, P.start_), ours.P.shape) - sp.tril(ours.P)).max() <= 1e-12
    vectors = lp.col_cost_, lp.row_lower_, lp.row_upper_, lp.col_lower_, lp.col_upper_, lp.offset_
    for name, vector in zip(("q", "low", "high", "lb", "ub", "constant"), vectors, strict=True):
        np.testing.assert_allclose(getattr(ours, name), vector, rtol=1e-15)


@pytest.mark.parametrize("suffix", ["mps", "lp"])
def test_highs_reads_what_we_write_and_we_read_what_it_writes(read, tmp_path, suffix):
    read(MPS).write(tmp_path / "ours.mps")
    highs = highs_with(tmp_path / "ours.mps")
    highs.writeModel(str(tmp_path / f"theirs.{suffix}"))
    highs.run()
    expected = pytest.approx(highs.getObjectiveValue())
    assert read(MPS).solve().objective == expected == ssnproj.read(tmp_path / f"theirs.{suffix}").solve().objective


@pytest.mark.parametrize("writer", ["writeMPS", "writeLP"])
def test_a_file_of_pulp(tmp_path, writer):
    pulp = pytest.importorskip("pulp")
    problem = pulp.LpProblem("plan", pulp.LpMaximize)
    variable = getattr(problem, "add_variable", pulp.LpVariable)
    x, y, z, w = variable("x", 0, 4), variable("y[1,2]"), variable("z", -2), variable("w", None, -1)
    problem += 3 * x + 2 * y - z + w
    problem += x + y <= 5, "capacity"
    problem += y + z == 2
    getattr(problem, writer)(str(tmp_path / "plan"))
    assert ssnproj.read(tmp_path / "plan").solve().objective == pytest.approx(12)  # At (4, 1, 1, -1).


@pytest.mark.parametrize("suffix", ["mps", "lp"])
def test_a_file_of_pyomo(tmp_path, suffix):
    pyomo = pytest.importorskip("pyomo.environ")
    m = pyomo.ConcreteModel()
    m.x = pyomo.Var([1, 2], bounds=(None, 4))
    m.gain = pyomo.Objective(expr=7 - m.x[1] ** 2 - m.x[2] ** 2 + m.x[1] * m.x[2], sense=pyomo.maximize)
    m.total = pyomo.Constraint(expr=pyomo.inequality(2, m.x[1] + m.x[2], 3))
    m.write(str(tmp_path / f"plan.{suffix}"), io_options={"symbolic_solver_labels": True})
    assert ssnproj.read(tmp_path / f"plan.{suffix}").solve().objective == pytest.approx(6)  # At (1, 1).
