"""What people bring from other libraries: labels, None for no limit, other spellings, and a look at the objects."""

import dataclasses
import inspect
import pickle
import typing

import numpy as np
import pytest
import qpsolvers
from numpy.testing import assert_allclose

import qpsolvers_backend  # noqa: F401
import ssnproj
from ssnproj import Ball, Box, GeneralizedBox, Polyhedron, Projector, Simplex, Solver, project, project_batch
from ssnproj.settings import Options, Settings

pd = pytest.importorskip("pandas")

C = pd.Series([0.9, 0.5, 0.1], list("xyz"))
M = pd.DataFrame(np.diag([1.0, 2, 3]), C.index, C.index)
A = pd.DataFrame([[1.0, 1, 1], [1, -1, 0]], ["total", "tilt"], C.index)
B = pd.Series([1.0, 0.1], A.index)
POINTS, SIDES = pd.DataFrame([C, 2 * C]), pd.DataFrame([B, 2 * B])


def again(value):
    return pickle.loads(pickle.dumps(value))


def updated(solver, **arrays):
    solver.update(**arrays)
    return solver.solve()


CALLS = {  # Each passes one argument through `f`.
    "Box": lambda f: project(C, K=[Simplex(), Box(0, f(C))]),
    "column": lambda f: project(f(C).to_frame(), K=Box(0, C)),
    "weights": lambda f: project(C, K=Simplex(), weights=f(C)),
    "linear": lambda f: project(C, K=Simplex(), linear=f(C)),
    "metric": lambda f: project(C.to_numpy(), K=Simplex(), metric=f(M)),
    "Ball": lambda f: project(C, K=Ball(0.1, f(C))),
    "columns": lambda f: project(C, f(A.T).T, B),
    "list of rows": lambda f: project(C, [f(C)], [1]),
    "b": lambda f: project(C, A, f(B)),
    "g": lambda f: project(C, K=[Polyhedron(A, f(B)), Polyhedron(A[::-1], B[::-1])]),
    "penalty": lambda f: project(C, K=GeneralizedBox(A, 0, 1, f(B))),
    "Projector": lambda f: again(Projector(A, B)).project(f(C)),
    "Projector without A": lambda f: Projector(K=Box(0, C)).project(f(C)),
    "Projector's b": lambda f: Projector(A.to_numpy(), B).project(C, f(B)),
    "Projector's linear": lambda f: Projector(K=Simplex()).project(C, linear=f(C)),
    "map": lambda f: Projector(A, B).map(f(POINTS.T).T)[0],
    "map of an iterator": lambda f: Projector(A, B).map(iter([C, f(C)]))[1],
    "items of map": lambda f: Projector(A, B).map(POINTS, b=f(SIDES))[0],
    "batch": lambda f: project_batch(POINTS, K=Box(0, f(C))),
    "items of a batch": lambda f: project_batch(POINTS, A, f(SIDES)),
    "Solver": lambda f: Solver(M, C, A, f(B)).solve(),
    "update": lambda f: updated(again(Solver(M, C)), ub=f(C)),
    "update of the only Series": lambda f: updated(Solver(M.to_numpy(), C), q=f(C)),
    "start": lambda f: Solver(M, C).solve(x0=f(C)),
    "qpsolvers": lambda f: qpsolvers.solve_problem(qpsolvers.Problem(M, C, lb=f(C)), "ssnproj"),
}


@pytest.mark.parametrize("call", CALLS)
def test_labels_must_agree(call):
    assert_allclose(CALLS[call](lambda value: value).x, CALLS[call](lambda value: value.copy()).x)
    with pytest.raises((ValueError, qpsolvers.ProblemError), match=r"labels of .* disagree"):
        CALLS[call](lambda value: value[::-1])


def test_a_solver_may_be_reordered_as_a_whole():
    solver = Solver(M, C)
    with pytest.raises(ValueError, match="labels of P disagree with those that q"):
        solver.update(P=M.iloc[::-1, ::-1])
    assert_allclose(updated(solver, P=M.iloc[::-1, ::-1], q=C[::-1]).x, (-C / [1, 2, 3])[::-1])


@pytest.mark.parametrize("form", [list, tuple])
def test_none_among_limits_is_no_limit(form):
    c, eye, low, high = np.array([-3.0, -3, 3, 3]), np.eye(4), form([None, -1, 0, 0]), form([0, 0, 1, None])
    found = [
        project(c, K=Box(low, high)),
        project(c, K=GeneralizedBox(eye, low, high)),
        project(c, K=[Polyhedron(eye, low), Box(None, high)]),
        project_batch(c, K=Box([low], [high])),
        Solver(eye, -c, lb=low, ub=high).solve(),
        updated(Solver(eye, -c, eye, np.zeros(4), np.zeros(4)), low=low, high=high),
    ]
    assert_allclose([each.x.ravel() for each in found], [[-3, -1, 1, 3]] * len(found))
    assert low[0] is None
    with pytest.raises(ValueError, match="nan"):
        project(c, K=Box(form([None, np.nan, 0, 0]), 1))


@pytest.mark.parametrize(
    ("call", "spelling"),
    [
        (lambda: project([1, 2], Simplex()), "K=Simplex"),
        (lambda: project([1, 2], Simplex), "K=Simplex"),
        (lambda: project([1, 2], [Box(0, 1), Simplex()]), "K=Box"),
        (lambda: project([1, 2], Simplex(), Box(0, 1)), "K=Simplex"),
        (lambda: project([1, 2], [[1, 1]], Box(0, 1)), "K=Box"),
        (lambda: Projector(Simplex()), "K=Simplex"),
        (lambda: project_batch([[1, 2]], Simplex()), "K=Simplex"),
        (lambda: project(np.eye(2), K=Simplex()), "project_batch"),
        (lambda: Projector(K=Simplex()).project(np.eye(2)), "Projector.map"),
        (lambda: project([1, 2], lb=0), "K=Box"),
        (lambda: Projector(bounds=(0, 1)), "K=Box"),
        (lambda: project([1, 2], G=[[1, 1]], h=[1]), "K=Polyhedron"),
        (lambda: Solver(None, [1]).solve(ub=1), "update"),
    ],
)
def test_another_spelling_is_pointed_to_ours(call, spelling):
    with pytest.raises(ValueError, match=spelling):
        call()


def test_the_settings_are_typed():
    assert list(Options.__annotations__) == [field.name for field in dataclasses.fields(Settings)]
    for function in project, project_batch, Projector.__init__, Solver.__init__, Solver.solve:
        assert typing.get_args(typing.get_type_hints(function)["settings"]) == (Options,)


@pytest.mark.parametrize("name", ssnproj.__all__)
def test_public_objects_describe_themselves(name):
    public = getattr(ssnproj, name)
    assert public.__doc__ and not public.__doc__.startswith(f"{name}(")
    if inspect.isclass(public):
        assert public.__repr__ is not object.__repr__
        assert all(each.__doc__ for key, each in vars(public).items() if inspect.isfunction(each) and key[0] != "_")


def test_a_repr_has_the_sizes_and_the_settings():
    assert repr(Solver(M, C, A, max_iter=5)) == "<Solver: 3 variables, 2 rows, max_iter=5>"
    assert repr(Projector(A, B, [Box(0, 1), Ball(2)])) == "<Projector: 3 variables, 2 equalities, K=[Box, Ball]>"
    assert repr(Projector(K=Simplex(), verbose=True)) == "<Projector: K=[Simplex], verbose=True>"


def test_the_labels_of_transport():
    for cost in M, ssnproj.Distances(M, M), ssnproj.Distances(C, C):
        assert ssnproj.transport(cost, C, C, 0).status == "optimal"
        with pytest.raises(ValueError, match="labels of target disagree"):
            ssnproj.transport(cost, C, C[::-1], 0)
    with pytest.raises(ValueError, match="labels of Y disagree"):
        ssnproj.Distances(M, M.iloc[:, ::-1])


@pytest.mark.parametrize("reg", [0, 1])
@pytest.mark.parametrize("mass", [None, 1])
def test_masses_in_half_precision(reg, mass):
    with pytest.warns(UserWarning, match="by rounding only"):
        result = ssnproj.transport(1 - np.eye(3), np.full(3, 1 / 3, np.float16), np.full(3, 1 / 3), reg, mass=mass)
    assert result.status == "inaccurate"
    assert_allclose(result.x.toarray(), np.eye(3) / 3, atol=1e-3)
