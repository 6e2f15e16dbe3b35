"""Every interface takes any shape, type and storage of the same data alike, or refuses it by name."""

import copy
import importlib.util

import cvxpy as cp
import numpy as np
import pytest
import qpsolvers
import scipy.sparse as sp
from numpy.testing import assert_allclose
from truth import SEEDS

import ssnproj
from ssnproj import Box, Polyhedron

pytestmark = pytest.mark.filterwarnings(
    "ignore::PendingDeprecationWarning", "ignore::scipy.sparse.SparseEfficiencyWarning", "ignore:Converted matrix"
)


def planted(rng, n, equalities, inequalities):
    """Whole numbers, which every type holds. x is nearest to c in the metric M, with Ax = b, Gx <= h and x >= lb."""
    A, G = (rng.integers(2, size=(rows, n)) for rows in (equalities, inequalities))
    x, gap, slack = rng.integers(-3, 4, n), rng.integers(2, size=n), rng.integers(2, size=inequalities)
    force = A.T @ rng.integers(-2, 3, equalities) + G.T @ (1 - slack) - (1 - gap)
    arrays = {"M": np.eye(n), "c": x + force, "A": A, "b": A @ x, "G": G, "h": G @ x + slack, "lb": x - gap}
    return {name: array.astype(float) for name, array in arrays.items()}, x


def misaligned(array):
    out = np.zeros(array.nbytes + 1, np.uint8)[1:].view(array.dtype).reshape(array.shape)
    out[...] = array
    return out


def frozen(array):
    array = array.copy()
    array.flags.writeable = False
    return array


def stored_twice(matrix):
    """As SciPy reads it: duplicates add up in their own type, so that True and True make True."""
    rows, cols = np.nonzero(matrix)
    values = matrix[rows, cols]
    values = np.tile(values, 2) if matrix.dtype == bool else np.append(values + values, -values)
    return sp.coo_array((values, (np.tile(rows, 2), np.tile(cols, 2))), matrix.shape)


def compressed_twice(matrix):
    """Not of booleans, for which SciPy's own product and dense form disagree."""
    entries = stored_twice(matrix.astype(np.int8) if matrix.dtype == bool else matrix)
    order = np.argsort(entries.row, kind="stable")
    starts = np.searchsorted(entries.row[order], np.arange(len(matrix) + 1))
    return sp.csr_array((entries.data[order], entries.col[order], starts), matrix.shape)


LAYOUTS = [
    np.copy,
    np.asfortranarray,
    frozen,
    misaligned,
    lambda array: np.repeat(array, 2, axis=-1)[..., ::2],
    lambda array: array[::-1].copy()[::-1],
    lambda array: array.astype(array.dtype.newbyteorder()),
]
SPARSE = [sp.csc_array, sp.csr_matrix, sp.coo_array, sp.lil_matrix, sp.dok_array, stored_twice, compressed_twice]


def dressed(rng, array, may_be_sparse=True):
    types = [np.float64, np.float32, np.longdouble, np.int64, np.int8, *([bool] * 2 if array.ndim == 2 else [])]
    forms = LAYOUTS + (SPARSE if array.ndim == 2 and may_be_sparse else [])
    return forms[rng.integers(len(forms))](array.astype(types[rng.integers(len(types))]))


def dense(array):
    return array.toarray() if sp.issparse(array) else array


def negative(array):
    """In the type and the storage that it has, unless that has no sign."""
    return -(dense(array).astype(int) if array.dtype == bool else array)


def of_project(d):
    K = [Box(d["lb"], None), ssnproj.GeneralizedBox(d["G"], None, d["h"])]
    return {"A": d["A"], "b": d["b"], "K": K, "metric": d["M"]}


def through_torch(d):
    import torch

    from ssnproj.torch import project

    return project(torch.tensor(d["c"].astype(float)), **of_project(d)).numpy()


def through_layer(d):
    import torch

    from ssnproj.torch import Projection

    return Projection(**of_project(d))(torch.tensor(d["c"].astype(float))).numpy()


def through_solver(d):
    """The rows are one matrix here, so the equalities come first, and the rest by an update."""
    solver = ssnproj.Solver(d["M"], negative(d["c"]), d["A"], d["b"], d["b"], d["lb"])
    solver.solve()
    solver.update(A=d["G"], low=None, high=d["h"])
    solver.solve()
    low = np.append(d["b"], np.full(len(d["h"]), -np.inf))
    solver.update(A=np.vstack([dense(d["A"]), dense(d["G"])]), low=low, high=np.append(d["b"], d["h"]))
    return solver.solve().x


def through_qpsolvers(d):
    return qpsolvers.solve_qp(d["M"], negative(d["c"]), d["G"], d["h"], d["A"], d["b"], d["lb"], solver="ssnproj")


def through_cvxpy(d):
    """CVXPY reads the arrays itself, so only their shapes reach us."""
    d = {name: dense(array).astype(float) for name, array in d.items()}
    x = cp.Variable(len(d["c"]))
    rows = [*([d["A"] @ x == d["b"]] if d["A"].size else []), *([d["G"] @ x <= d["h"]] if d["G"].size else [])]
    objective = cp.sum_squares(x - d["c"]) if x.size else cp.sum(x)
    cp.Problem(cp.Minimize(objective), [*rows, x >= d["lb"]]).solve("SSNPROJ")
    return x.value


PROJECTIONS = {
    "project": lambda d: ssnproj.project(d["c"], **of_project(d)).x,
    "Projector": lambda d: ssnproj.Projector(**of_project(d)).project(d["c"]).x,
    "map": lambda d: ssnproj.Projector(**of_project(d)).map([d["c"]])[0].x,
    "project_batch": lambda d: ssnproj.project_batch(d["c"][None], **of_project(d)).x[0],
}
if importlib.util.find_spec("torch"):
    PROJECTIONS |= {"torch": through_torch, "layer": through_layer}
OURS = PROJECTIONS | {"Solver": through_solver, "qpsolvers": through_qpsolvers}
INTERFACES = OURS | {"cvxpy": through_cvxpy}
REFUSALS = ValueError, qpsolvers.exceptions.ProblemError


def cases(sizes):
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        data, x = planted(rng, rng.choice(sizes), *rng.choice([0, 1, 3], 2))
        yield rng, data, x


@pytest.mark.parametrize("interface", INTERFACES)
def test_any_type_and_storage_gives_the_planted_answer_and_is_left_as_it_was(interface):
    for rng, data, x in cases([1, 2, 5, 20]):
        given = {name: dressed(rng, array) for name, array in data.items()}
        before = copy.deepcopy(given)
        assert_allclose(INTERFACES[interface](given), x, atol=1e-9, err_msg=repr(before))
        for now, then in zip(given.values(), before.values(), strict=True):
            assert np.array_equal(dense(now), dense(then)) and getattr(now, "nnz", 0) == getattr(then, "nnz", 0)


@pytest.mark.parametrize("interface", INTERFACES)
def test_no_variables(interface):
    for rng, data, _ in list(cases([0]))[:9]:
        given = {name: dressed(rng, array) for name, array in data.items()}
        if interface in PROJECTIONS:
            with pytest.raises(ValueError, match="c has no entries"):
                INTERFACES[interface](given)
        elif interface == "cvxpy" and cp.__version__.startswith("1.6"):
            pytest.skip("this CVXPY has no empty variables")
        else:
            assert np.size(INTERFACES[interface](given)) == 0


@pytest.mark.parametrize("interface", OURS)
def test_a_size_that_does_not_fit_is_refused(interface):
    for rng, data, _ in cases([1, 2, 5]):
        name = rng.choice(list(data))
        grown = np.zeros((data[name].ndim, 2), int)
        grown[rng.integers(len(grown)), 1] = 2
        data[name] = np.pad(data[name], grown)
        with pytest.raises(REFUSALS, match=r"shape|entries|dimension"):
            OURS[interface]({name: dressed(rng, array) for name, array in data.items()})


@pytest.mark.parametrize("interface", [interface for interface in OURS if interface not in ("torch", "layer")])
@pytest.mark.parametrize("entry", [np.nan, 1j, "one", None])
def test_an_entry_that_is_no_real_number_is_refused(interface, entry):
    for name in "M", "A", "b", "G", "h", "lb":
        data = planted(np.random.default_rng(0), 3, 1, 2)[0]
        data[name] = data[name].astype(object if entry is None else np.array(entry).dtype)
        data[name].flat[-1] = entry
        with pytest.raises(REFUSALS, match=r"nan|real numbers"):
            OURS[interface](data)


@pytest.mark.parametrize("reg", [0, 1])
def test_transport(reg):
    """The planted plan has the potentials f and g, and every other route costs more."""
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        m, n = rng.choice([1, 2, 5], 2)
        plan = np.zeros((m, n))
        plan[np.arange(max(m, n)) % m, np.arange(max(m, n)) % n] = rng.integers(1, 4, max(m, n))
        cost = np.add.outer(rng.integers(9, 12, m), rng.integers(3, size=n)) - reg * plan + (plan == 0)
        given = [LAYOUTS[rng.integers(len(LAYOUTS))](cost), dressed(rng, plan.sum(1)), dressed(rng, plan.sum(0))]
        given[0] = given[0].astype([np.float32, np.int16, np.float64][rng.integers(3)], copy=False)
        assert_allclose(ssnproj.transport(*given, reg).x.toarray(), plan, atol=1e-9)
        k = rng.integers(3)
        given[k] = np.pad(given[k], (0, 2)) if rng.random() < 0.7 else given[k][:0]
        with pytest.raises(ValueError, match=r"cost|source|target"):
            ssnproj.transport(*given, reg)


def test_a_sparse_tensor_means_its_dense_form():
    torch = pytest.importorskip("torch")
    from ssnproj.torch import Projection, project

    A = torch.sparse_coo_tensor([[0, 0, 0], [0, 0, 1]], [True] * 3, (1, 2), check_invariants=True)
    for x in project(torch.zeros(2), A, [1]), Projection(A, [1])(torch.zeros(2)):
        assert_allclose(x, [0.5, 0.5])


def test_batches_name_blocks_of_rows_as_single_problems_do():
    torch = pytest.importorskip("torch")
    from ssnproj.torch import project

    with pytest.raises(RuntimeError, match=r"row 0 of G in K\[0\] and row 0 of G in K\[1\]"):
        project(torch.zeros(2), K=[Polyhedron([[1, 1]], 1), Polyhedron([[-1, -1]], 0)])
