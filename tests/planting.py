"""LPs and QPs of small whole numbers whose answer is planted, and ways to write them that keep the answer."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from ssnproj import Solver

OBJECTIVES = ("linear", "singular", "definite", "distance")


@dataclass(frozen=True)
class Model:
    """Minimises x'Px / 2 + q'x with low <= Ax <= high and lb <= x <= ub."""

    P: np.ndarray
    q: np.ndarray
    A: np.ndarray
    low: np.ndarray
    high: np.ndarray
    lb: np.ndarray
    ub: np.ndarray

    def solver(self, **settings):
        limits = self.low, self.high, self.lb, self.ub
        return Solver(sp.csc_matrix(self.P), self.q, sp.csc_matrix(self.A), *limits, **settings)

    def value(self, x):
        return x @ (self.P @ x / 2 + self.q)

    def violation(self, x):
        """The largest, with each row divided by its largest entry."""
        rows = np.maximum(self.low - self.A @ x, self.A @ x - self.high) / np.abs(self.A).max(axis=1, initial=1)
        return np.concatenate([rows, self.lb - x, x - self.ub]).max(initial=0)

    def with_rows(self, rows, low, high):
        rows = np.atleast_2d(rows)
        low, high = np.broadcast_to(low, len(rows)), np.broadcast_to(high, len(rows))
        return replace(self, A=np.vstack([self.A, rows]), low=np.append(self.low, low), high=np.append(self.high, high))

    def with_variable(self, cost, lb, ub, curvature=0, column=0):
        P = np.pad(self.P, (0, 1))
        P[-1, -1] = curvature
        A = np.column_stack([self.A, np.broadcast_to(column, len(self.A))])
        return Model(P, np.append(self.q, cost), A, self.low, self.high, np.append(self.lb, lb), np.append(self.ub, ub))


def band(rng, rows, n):
    """Each row has up to four entries near the diagonal, so that a large problem has sparse factors."""
    matrix = np.zeros((rows, n))
    columns = (np.arange(rows)[:, None] * n // rows + rng.integers(6, size=(rows, 4))) % n
    np.put_along_axis(matrix, columns, rng.integers(-3, 4, (rows, 4)), axis=1)
    return matrix


def hessian(rng, n, objective):
    if objective == "linear":
        return np.zeros((n, n))
    if objective == "distance":
        return np.diag(2.0 ** rng.integers(3, size=n))
    factor = band(rng, max(n // 3, 1), n)
    return factor.T @ factor + (objective == "definite") * np.eye(n)


def limits_around(rng, values, equal):
    """Limits that the values meet, and multipliers for them, of which some are zero although the limit is reached."""
    below, above = rng.choice([0, 0, 2, np.inf], values.size), rng.choice([0, 1, np.inf, np.inf], values.size)
    is_equal = rng.random(values.size) < equal
    above[(below == 0) & (above == 0)] = 1
    below[is_equal] = above[is_equal] = 0
    push = (below == 0) * rng.integers(3, size=values.size) - (above == 0) * rng.integers(3, size=values.size)
    return values - below, values + above, push.astype(float)


def plant(rng, n, objective, *, at_origin=False, big_m=None, price=None, endless=False):
    """A model and a solution of it. The cost is whatever makes the chosen multipliers right."""
    x = np.zeros(n) if at_origin else rng.integers(-3, 4, n).astype(float)
    P, A = hessian(rng, n, objective), band(rng, rng.integers(n // 2 + 1, n + 2), n)
    if big_m:
        A[rng.integers(len(A)), rng.integers(n)] = -big_m
    low, high, y = limits_around(rng, A @ x, equal=0.2)
    lb, ub, w = limits_around(rng, x, equal=0.05)
    if price:
        lb[0], w[0] = x[0], price
    if endless:  # What does not hold the solution in place goes. Few limits stay, so the optimal face has rays.
        y, w = y * (rng.random(y.size) < 0.5), w * (rng.random(n) < 0.3)
        high[y >= 0], ub[w >= 0], lb[w <= 0] = np.inf, np.inf, -np.inf
    return Model(P, A.T @ y + w - P @ x, A, low, high, lb, ub), x


def made_infeasible(rng, model, x):
    """Up to three rows are capped where they are, and their sum must be greater by one."""
    rows = band(rng, max(x.size // 2, 3), x.size)[:3]
    total = rows.sum(axis=0)
    return model.with_rows(rows, -np.inf, rows @ x).with_rows(total, total @ x + 1, np.inf)


def made_unbounded(rng, model):
    """Two new variables gain by rising together, which moves no row towards a limit."""
    shared = rng.integers(-2, 3, len(model.A)) * (rng.random(len(model.A)) < 3 / len(model.A))
    room = np.isposinf(model.high) * (shared != 0)
    return model.with_variable(1, 0, np.inf, column=shared).with_variable(-2, 0, np.inf, column=room - shared)


# A dress returns the model as it is written, and the map from its variables back to the plain ones.


def unchanged(x):
    return x


def plain(rng, model):
    return model, unchanged


def row_units(rng, model):
    unit = 2.0 ** rng.integers(-20, 21, len(model.A))
    return replace(model, A=unit[:, None] * model.A, low=unit * model.low, high=unit * model.high), unchanged


def column_units(rng, model):
    unit = 2.0 ** rng.integers(-14, 15, model.q.size)
    P, lb, ub = np.outer(unit, unit) * model.P, model.lb / unit, model.ub / unit
    return replace(model, P=P, q=unit * model.q, A=model.A * unit, lb=lb, ub=ub), lambda x: unit * x


def all_units(rng, model):
    return column_units(rng, objective_unit(rng, row_units(rng, model)[0])[0])


def objective_unit(rng, model):
    unit = 2.0 ** rng.integers(-40, 41)
    return replace(model, P=unit * model.P, q=unit * model.q), unchanged


def finite_infinity(rng, model):
    far = rng.choice([1e6, 1e10, 1e20, 1e30])
    limits = {name: getattr(model, name) for name in ("low", "high", "lb", "ub")}
    return replace(model, **{name: np.nan_to_num(v, posinf=far, neginf=-far) for name, v in limits.items()}), unchanged


def duplicate_rows(rng, model):
    again = rng.integers(len(model.A), size=len(model.A) // 2 + 1)
    times = rng.integers(1, 4, again.size)
    rows = times[:, None] * model.A[again]
    return model.with_rows(rows, times * model.low[again], times * model.high[again]), unchanged


def bounds_as_rows(rng, model):
    free = np.full(model.q.size, np.inf)
    return replace(model.with_rows(np.eye(free.size), model.lb, model.ub), lb=-free, ub=free), unchanged


def shifted_origin(rng, model):
    shift = rng.integers(-1000, 1001, model.q.size)
    moved = model.A @ shift
    limits = model.low + moved, model.high + moved, model.lb + shift, model.ub + shift
    return Model(model.P, model.q - model.P @ shift, model.A, *limits), lambda x: x - shift


def large_variable(rng, model):
    return model.with_variable(-(10.0 ** rng.integers(6, 13)), 0, np.inf, curvature=1), lambda x: x[:-1]


def large_budget(rng, model):
    """An equality in which a large variable takes up whatever the others leave."""
    row = np.append(band(rng, 1, model.q.size), 1)
    row[-3:-1] = 0  # It must not end the ray of an unbounded model.
    budget = 10.0 ** rng.integers(6, 13)
    return model.with_variable(0, 0, np.inf).with_rows(row, budget, budget), lambda x: x[:-1]


DRESSES = {
    dress.__name__: dress
    for dress in (
        plain,
        row_units,
        column_units,
        objective_unit,
        all_units,
        finite_infinity,
        duplicate_rows,
        bounds_as_rows,
        shifted_origin,
        large_variable,
        large_budget,
    )
}
PLANTINGS = {
    "at_origin": lambda rng: {"at_origin": True},
    "endless_face": lambda rng: {"endless": True},
    "big_m": lambda rng: {"big_m": 10.0 ** rng.integers(3, 7)},
    "price": lambda rng: {"price": 10.0 ** rng.integers(6, 13)},
}
STYLES = (*DRESSES, *PLANTINGS)


class Case:
    """`written` is for the solver, and `check` verifies its answer in the plain model."""

    def __init__(self, style, objective, status, n, seed):
        self.name = f"Case({style!r}, {objective!r}, {status!r}, {n}, {seed})"
        rng = np.random.default_rng(list(self.name.encode()))
        self.status = status
        self.plain, self.x = plant(rng, n, objective, **(PLANTINGS[style](rng) if style in PLANTINGS else {}))
        if status == "infeasible":
            self.plain = made_infeasible(rng, self.plain, self.x)
        elif status == "unbounded":
            self.plain = made_unbounded(rng, self.plain)
        self.written, self.undress = DRESSES.get(style, plain)(rng, self.plain)

    def check(self, status, x):
        assert status == self.status, f"{self.name} is {status}"
        if status == "optimal":
            x = self.undress(x)
            violation = self.plain.violation(x)
            assert violation <= 1e-6, f"{self.name} misses a limit by {violation:.1e}"
            # The difference of the values, without the large terms that they share.
            step = x - self.x
            excess = step @ (self.plain.P @ (self.x + step / 2) + self.plain.q)
            rounding = 4 * np.finfo(float).eps * np.abs(self.plain.q) @ np.abs(self.x)  # Of x, at a high price.
            assert abs(excess) <= 1e-5 + rounding, f"{self.name} misses the planted value by {excess:.1e}"
