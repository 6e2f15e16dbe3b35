import gadgets
import numpy as np
import pytest
from gadgets import GADGETS, INF, Model, best_certificate, error, hard_limits, proves_empty

from ssnproj.presolve.presolver import LightRules, Rules
from ssnproj.problem.form import Hessian, Problem, SoftRows
from ssnproj.problem.inputs import as_matrix, to_scipy
from ssnproj.termination.candidate import Candidate

EXACT = 1e-11


class Presolve:
    """Takes one problem after another."""

    def __init__(self, is_light=False):
        self.rules = LightRules() if is_light else Rules()

    def apply(self, qp):
        presolved, self.postsolver = self.rules.apply(qp)
        return presolved

    def start(self, x, y):
        return self.postsolver.presolve_start((x, y))

    def postsolve(self, x, y):
        return self.postsolver.postsolve_point((x, y))


def mixed(seed, is_wild=False):
    model = Model(seed, is_wild=is_wild)
    for _ in range(model.pick(1, 4, 10)):
        model.pick(*GADGETS)(model)
    return model.planted()


def plain(A, low, high, h=1.0, q=0.0, lower=-INF, upper=INF):
    m, n = np.shape(A)
    h, q, lower, upper = (np.zeros(n) + v for v in (h, q, lower, upper))
    return Problem(Hessian(h), q, as_matrix("A", A, n), np.zeros(m) + low, np.zeros(m) + high, lower, upper)


@pytest.mark.parametrize("is_wild", [False, True])
@pytest.mark.parametrize("is_light", [False, True])
def test_a_planted_solution_goes_there_and_back(is_light, is_wild):
    presolve = Presolve(is_light)  # One for all, as it must take any problem at any time.
    for seed in range(60 if is_light else 250):
        qp, x, y = mixed(seed, is_wild)
        assert error(qp, x, y) < EXACT, seed
        reduced = presolve.apply(qp)
        point = presolve.start(x, y)
        assert error(reduced, *point) < EXACT, seed
        assert error(qp, *presolve.postsolve(*point)) < EXACT, seed


@pytest.mark.parametrize(
    ("gadget", "rows", "columns"),
    [
        *[(gadget, 0, 0) for gadget in (gadgets.bound_rows, gadgets.lifted_square, gadgets.lifted_form)],
        *[(gadget, 1, 0) for gadget in (gadgets.slack, gadgets.hinge, gadgets.maximum, gadgets.dead_zone)],
        *[(gadget, 1, 0) for gadget in (gadgets.residual, gadgets.squared_hinge, gadgets.fixed_chain)],
        *[(gadget, 1, 0) for gadget in (gadgets.huber, gadgets.huber_with_slacks)],
        (gadgets.split, 3, 1),
        (gadgets.curved_split, 3, 2),
    ],
)
def test_what_a_modelling_tool_adds_is_taken_out(gadget, rows, columns):
    for seed in range(10):
        model = Model(seed)
        model.variables[0][1] = 0
        gadget(model)
        reduced = Presolve().apply(model.planted()[0])
        assert reduced.A.rows <= 3 + rows and reduced.A.cols <= 6 + columns, seed


def test_equal_matrices_give_the_same_objects_and_others_do_not():
    for seed in range(30):
        presolve, (qp, x, y) = Presolve(), mixed(seed)
        first = presolve.apply(qp)
        for again in (qp, qp.replace(q=2 * qp.q), mixed(seed)[0]):
            second = presolve.apply(again)
            assert second.A is first.A and second.P is first.P, seed
        doubled = qp.replace(A=as_matrix("A", 2 * to_scipy(qp.A), x.size), low=2 * qp.low, high=2 * qp.high)
        if qp.soft is None:
            reduced = presolve.apply(doubled)
            assert error(reduced, *presolve.start(x, y / 2)) < EXACT


def test_a_plan_is_given_up_when_a_kind_of_limit_or_cost_changes():
    """The matrices stay. Rows that have no multiplier lose their limits, and then get them back."""
    for seed in range(60):
        presolve, (qp, x, y) = Presolve(), mixed(seed)
        is_freed = (y == 0) & (np.random.default_rng(seed).random(y.size) < 0.5)
        freed = qp.replace(low=np.where(is_freed, -INF, qp.low), high=np.where(is_freed, INF, qp.high))
        shape = to_scipy(presolve.apply(qp).A).shape
        for problem in (freed, qp):
            presolve.apply(problem.replace(q=0 * qp.q))
            reduced = presolve.apply(problem)
            assert (np.isfinite(reduced.low) | np.isfinite(reduced.high)).all(), seed
            assert error(problem, *presolve.postsolve(*presolve.start(x, y))) < EXACT, seed
        assert reduced.A.rows <= shape[0] + 2, seed


def test_variables_that_get_fixed_one_by_one_leave_the_shape_alone():
    presolve, qp = Presolve(), plain([[1, 2, 3, 4], [1, 0, 0, 0]], [1, 0], [1, INF])
    first = presolve.apply(qp)
    lower, upper = np.array([-INF, 1, -INF, -INF]), np.array([INF, 1, INF, INF])
    assert presolve.apply(qp.replace(lower=lower, upper=upper)).A is first.A


def test_a_start_follows_a_price_and_a_bound_that_moved():
    qp = plain(
        [[1, 1, 1], [0, 2, 0]], [5, 1], INF, h=[1, 1, 0], q=[0, 0, 3], lower=[-INF, -INF, 0], upper=[9, INF, INF]
    )
    presolve = Presolve()
    presolve.apply(qp)
    x, y = presolve.start(np.array([1.0, 2, 2]), np.array([1.0, 0.5]))
    assert x.tolist() == [1, 0.5] and y.tolist() == [3]


def test_a_square_that_vanishes_comes_back_as_zero():
    """t = 3 x - b has the rounding error of x, which would be all there is in the column of x."""
    qp, presolve = plain([[3, -1]], 0.7e15, 0.7e15, h=[0, 1]), Presolve()
    reduced = presolve.apply(qp)
    x, y = presolve.postsolve(np.nextafter(-reduced.q / reduced.P.diagonal, 0), np.zeros(0))
    assert x[1] == 0 and y[0] == 0


def test_rows_that_differ_beside_a_large_entry_are_not_taken_for_a_range():
    qp = plain([[1e17, 1, 2], [-1e17, -2, -1], [-1e17, -1, -2]], -INF, 1)
    assert to_scipy(Presolve().apply(qp).A).toarray().tolist() == [[1e17, 1, 2], [-1e17, -2, -1]]


CONFLICTS = {
    "bounds": ([[2, 0, 0], [-3, 0, 0]], -INF, [2, -3.003]),
    "range": ([[1, 2, 0], [1, 2, 0], [-1, -2, 0]], -INF, [5, 1, -1.001]),
    "blank": ([[0, 0, 0]], -INF, [-1e-3]),
    "chain": ([[1, 0, 0], [1, -2, 0], [1, 1, 0]], [2, 0, 3.003], [2, 0, INF]),
}


@pytest.mark.parametrize("elsewhere", [1, 1e15, 1e20])
@pytest.mark.parametrize("kind", CONFLICTS)
def test_a_conflict_is_proved_whatever_stands_elsewhere(kind, elsewhere):
    A, low, high = CONFLICTS[kind]
    low = np.zeros(len(A)) + low
    qp = plain([*A, [1, 1, 1], [0, 0, 1]], [*low, -INF, 1e-17], [*high, elsewhere, INF], upper=[INF, INF, 0])
    assert proves_empty(qp, Rules().apply(qp)[1].certificate)


def test_limits_that_cross_by_rounding_meet_at_the_plain_bound():
    presolve = Presolve()
    reduced = presolve.apply(plain([[3, 0], [-1, 0], [1, 1]], -INF, [0.3 - 1e-8, -0.1, 5]))
    x, _ = presolve.postsolve(reduced.lower.clip(0), np.zeros(reduced.A.rows))
    assert x[0] == 0.1 and np.flatnonzero(presolve.postsolver.certificate).tolist() == [0, 1]


def test_an_unstable_chain_is_not_solved_forwards():
    """x' = 3 x - 0.2 stays at 0.1, but its rounding error triples with each step."""
    n = 60
    A = np.eye(n) - 3 * np.eye(n, k=-1)
    b = np.append(0.1, np.full(n - 1, -0.2))
    presolve = Presolve()
    reduced = presolve.apply(plain(A, b, b, lower=0, upper=1))
    x, _ = presolve.postsolve(np.full(reduced.A.cols, 0.1), np.zeros(reduced.A.rows))
    assert presolve.postsolver.certificate is None and np.abs(x - 0.1).max() < 1e-12


def test_a_certificate_for_the_reduced_problem_comes_back_as_one():
    """A last row contradicts a random sum of the hard sides of the others."""
    carried = 0
    for seed in range(60):
        qp, _, _ = mixed(seed)
        A, rng = to_scipy(qp.A).toarray(), np.random.default_rng(seed)
        y = rng.normal(size=qp.low.size) * (rng.random(qp.low.size) < 0.5)
        y *= np.isfinite(np.where(y > 0, *hard_limits(qp)))
        limit = y[y > 0] @ qp.low[y > 0] + y[y < 0] @ qp.high[y < 0] - 1
        soft = qp.soft and SoftRows(*map(np.append, qp.soft, (INF, INF, 0)))
        rows = as_matrix("A", np.vstack([A, y @ A]), qp.q.size)
        qp = qp.replace(A=rows, low=np.append(qp.low, -INF), high=np.append(qp.high, limit), soft=soft)
        presolved, postsolver = Rules().apply(qp)
        if (ray := postsolver.certificate) is None or not proves_empty(qp, ray):
            ray = postsolver.postsolve(Candidate.infeasible(best_certificate(presolved))).certificate
            carried += 1
        assert proves_empty(qp, ray), seed
    assert carried > 40
