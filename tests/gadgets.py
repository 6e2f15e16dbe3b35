"""Models put together from what modelling tools write, each around a planted solution, and a check of any point."""

import numpy as np
import scipy.sparse as sp
from scipy.optimize import linprog

from ssnproj.problem.form import Problem, SoftRows
from ssnproj.problem.inputs import as_hessian, as_matrix, to_scipy

INF = np.inf


class Model:
    """The core variables get their costs last, from stationarity. Each gadget balances its own variables."""

    def __init__(self, seed, core=6, is_wild=False):
        """A wild model has prices up to 1e12, bounds of 1e20 in place of infinity, and a variable of 1e15."""
        self.rng, self.is_wild = np.random.default_rng(seed), is_wild
        self.variables, self.rows, self.couplings, self.core = [], [], [], {}
        for _ in range(core):
            x, side = self.rng.normal(), self.pick(0, 0, -1, 1)
            lower, upper = (x if side < 0 else self.pick(-INF, x - 1)), (x if side > 0 else self.pick(INF, x + 1))
            self.core[self.variable(x, h=self.pick(0, self.size()), lower=lower, upper=upper)] = side * self.size()
        for _ in range(3):  # So that no core variable looks like a gadget's.
            terms = {j: self.rng.normal() for j in self.core}
            self.row(terms, self.value(terms) - 1, self.value(terms) + 1, 0)
        if is_wild:
            big = self.variable(1e15, h=1e-15, q=-1)
            self.row({big: 1, 0: 1}, -INF, 2e15, 0)

    def pick(self, *options):
        return options[self.rng.integers(len(options))]

    def size(self):
        return self.rng.uniform(0.2, 3)

    def price(self):
        return self.size() * (self.pick(1, 1, 1e12) if self.is_wild else 1)

    def far(self):
        return self.pick(INF, 1e20) if self.is_wild else INF

    def variable(self, x, h=0.0, q=0.0, lower=-INF, upper=INF):
        self.variables.append([x, h, q, lower, upper])
        return len(self.variables) - 1

    def helper(self, x, h=0.0, q=0.0, lower=-INF, upper=INF, w=0.0):
        """A variable whose bounds may be given as rows, and its sign, since it may be written as its negative."""
        sign = self.pick(1, 1, -1)
        if sign < 0:
            x, q, lower, upper, w = -x, -q, -upper, -lower, -w
        if self.pick(True, False):
            return self.variable(x, h, q, lower, upper), sign
        j = self.variable(x, h, q)
        if lower > -INF:
            self.row({j: 1}, lower, INF, max(-w, 0))
        if upper < INF:
            self.row({j: 1}, -INF, upper, min(-w, 0))
        return j, sign

    def row(self, terms, low, high, y, below=INF, above=INF):
        f = self.pick(1, -1, 2, -0.5)
        if f < 0:
            low, high, below, above = high, low, above, below
        self.rows.append(
            ({j: f * a for j, a in terms.items()}, f * low, f * high, y / f, below / abs(f), above / abs(f))
        )

    def value(self, terms):
        return sum(a * self.variables[j][0] for j, a in terms.items())

    def sum(self, least=2):
        terms = {int(j): self.rng.normal() for j in self.rng.choice(len(self.core), self.pick(least, 3), replace=False)}
        return terms, self.value(terms)

    def planted(self):
        """The problem, with its columns and rows shuffled, and its solution."""
        x, h, q, lower, upper = np.array(self.variables, float).T.copy()
        A, P = np.zeros((len(self.rows), x.size)), np.diag(h)
        for i, (terms, *_) in enumerate(self.rows):
            A[i, list(terms)] = list(terms.values())
        for j, k, entry in self.couplings:
            P[j, k] = P[k, j] = entry
        low, high, y, below, above = np.array([row[1:] for row in self.rows], float).T
        core = list(self.core)
        q[core] = (A.T @ y - P @ x)[core] - list(self.core.values())
        J, rows = self.rng.permutation(x.size), self.rng.permutation(y.size)
        soft = SoftRows(below[rows], above[rows], np.zeros(y.size)) if np.isfinite([below, above]).any() else None
        matrices = as_hessian("P", P[J][:, J], x.size), as_matrix("A", A[rows][:, J], x.size)
        return Problem(matrices[0], q[J], matrices[1], low[rows], high[rows], lower[J], upper[J], soft), x[J], y[rows]


def scaled(terms, factor):
    return {j: factor * a for j, a in terms.items()}


def bound_rows(m):
    j, y = m.rng.integers(len(m.core)), m.pick(0, m.size())
    m.row({j: 1}, m.value({j: 1}) - 2, m.far(), 0)
    m.row({j: 1}, m.value({j: 1}) - (y == 0), INF, y)
    m.row({}, -1, 1, 0)
    m.row(m.sum()[0], -INF, INF, 0)


def fixed_chain(m):
    first = m.variable(1.5, h=m.pick(0, 1), lower=1.5, upper=1.5)
    y, (terms, v) = m.rng.normal(), m.sum()
    second = m.variable(0.75, h=1, q=2 * y + 0.5 - 0.75, lower=-4)
    m.row({first: -1, second: 2}, 0, 0, y)
    m.row(terms | {second: 1}, v + 0.75, v + 0.75, 0.5)


def lifted_square(m):
    j, t, h = m.rng.integers(len(m.core)), m.pick(0, m.rng.normal()), m.size()
    terms = {j: m.size(), m.variable(t, h=h): -1}
    m.row(terms, m.value(terms), m.value(terms), -h * t)


def lifted_form(m):
    t, P = m.rng.normal(size=2), np.array([[2, 0.7], [0.7, 1]])
    pair = [m.variable(t[k], h=P[k, k]) for k in range(2)]
    m.couplings.append((*pair, P[0, 1]))
    for k in range(2):
        terms = {m.rng.integers(len(m.core)): m.size(), pair[k]: -1}
        m.row(terms, m.value(terms), m.value(terms), -(P @ t)[k])


def limited_size(m):
    """|v - c| <= t <= u."""
    (terms, v), y = m.sum(), m.pick(0, m.size())
    t, sign = m.helper(1, upper=1 if y else m.pick(2, m.far()), w=y)
    m.row(terms | {t: -sign}, -INF, v - 1, -y)
    m.row(scaled(terms, -1) | {t: -sign}, -INF, 1 - v, 0)


def slack(m):
    (terms, v), y = m.sum(), m.pick(0, m.size())
    s = 0 if y else m.size()
    j, sign = m.helper(s, lower=0 if y else m.pick(0, -m.far()), upper=m.pick(5, m.far()), w=-y)
    m.row(terms | {j: sign}, v + s, v + s, -y)


def hinge_of(m, terms, v, p):
    """Adds p max(v - limit, 0), and returns its slope."""
    t, y = m.pick((0, p * m.rng.random()), (m.size(), p), (0, 0))
    j, sign = m.helper(t, q=p, lower=0, w=y - p)
    m.row(terms | {j: -sign}, -INF, v - t + (y == 0), -y)
    return y


def hinge(m):
    hinge_of(m, *m.sum(), m.price())


def maximum_of(m, terms, v, t, sign, height, total, slopes=(1, 1), share=None):
    """Rows that hold t above two pieces, whose multipliers add up to `total`."""
    share = m.pick(0, 1, m.rng.random()) if share is None else share
    for slope, y in ((slopes[0], share * total), (-slopes[1], (1 - share) * total)):
        m.row(scaled(terms, slope) | {t: -sign}, -INF, slope * v - height + (y == 0), -y)


def maximum(m):
    p, height, level = m.price(), m.rng.normal(), m.rng.uniform(0.1, 0.9)
    slopes, is_on_floor = m.pick((1, 1), (level, 1 - level)), m.pick(True, False)
    total = p * m.pick(0, m.rng.random()) if is_on_floor else p
    t, sign = m.helper(height, q=p, lower=height if is_on_floor else m.pick(height - 1, -m.far()), w=total - p)
    maximum_of(m, *m.sum(least=1), t, sign, height, total, slopes)


def dead_zone(m):
    """p max(|v| - e, 0)."""
    t = m.variable(2.0)
    total = hinge_of(m, {t: 1}, 2.0, m.price())
    maximum_of(m, *m.sum(), t, 1, 2.0, total, share=m.pick(0, 1))


def residual(m):
    (terms, v), t, h, q = m.sum(), m.rng.normal(), m.size(), m.pick(0, m.rng.normal())
    m.row(terms | {m.variable(t, h, q): -1}, v - t, v - t, -h * t - q)


def squared_hinge(m):
    (terms, v), t, h = m.sum(), m.pick(0, m.size()), m.size()
    j, sign = m.helper(t, h, lower=0)
    m.row(terms | {j: -sign}, -INF, v - t + (t == 0), -h * t)


def huber(m):
    """n^2 / 2 + |s| with n + s = v - c."""
    (terms, v), (n, s) = m.sum(), m.pick((m.rng.uniform(-1, 1), 0), (1, m.size()), (-1, -m.size()))
    j, t = m.variable(s), m.variable(abs(s), q=1)
    m.row(terms | {m.variable(n, h=1): -1, j: -1}, v - n - s, v - n - s, -n)
    m.row({j: 1, t: -1}, -INF, 0, -(1 + n) / 2)
    m.row({j: -1, t: -1}, -INF, 0, -(1 - n) / 2)


def huber_with_slacks(m):
    (terms, v), (n, s) = m.sum(), m.pick((m.rng.uniform(-1, 1), 0), (1, m.size()), (-1, -m.size()))
    (up, up_sign), (down, down_sign) = (m.helper(max(k * s, 0), q=1, lower=0, w=k * n - 1) for k in (1, -1))
    m.row(terms | {m.variable(n, h=1): -1, up: -up_sign, down: down_sign}, v - n - s, v - n - s, -n)


def split(m, h=0.0):
    """With h, their difference has curvature, and is coupled to a fixed variable."""
    spread = m.pick(0, m.size())
    plus, minus, share = m.pick((m.size(), 0, 1), (0, m.size(), 0), (0, 0, m.rng.random()))
    column, y = m.rng.normal(size=2), m.rng.normal(size=2) * m.pick(1, 0.01)
    push = m.pick(0, m.size()) * np.sign(plus - minus)  # Against an upper bound.
    cost = column @ y + (1 - share) * spread - push - h * (1 + plus - minus + 0.25)
    j = m.variable(1 + plus, h, cost, lower=1, upper=1 + plus if push > 0 else m.pick(m.far(), 2 + plus))
    k = m.variable(minus, h, spread - cost, lower=0, upper=minus if push < 0 else m.pick(m.far(), 1 + minus))
    if h:
        fixed = m.variable(0.5, h, lower=0.5, upper=0.5)
        m.couplings += [(j, k, -h), (j, fixed, h / 2), (k, fixed, -h / 2)]
    for a, pull in zip(column, y, strict=True):
        terms = m.sum()[0] | {j: a, k: -a}
        m.row(terms, m.value(terms), m.value(terms), pull)


def curved_split(m):
    split(m, m.size())


def two_sided(m):
    (terms, v), y = m.sum(), m.pick(0, m.size())
    for limit, pull in ((v + (y == 0), -y), (v + 2, 0)):
        m.rows.append((terms, -INF, limit, pull, INF, INF))
    m.rows.append((scaled(terms, -1), -INF, m.pick(1, m.far()) - v, 0, INF, m.pick(INF, m.price())))


def soft_row(m):
    (terms, v), p = m.sum(least=1), m.price()
    miss, y = m.pick((1, p), (0, p * m.rng.random()), (-1, 0))
    m.row(terms, v + miss, v + 3, y, below=p, above=m.pick(INF, p))


GADGETS = [
    *(bound_rows, fixed_chain, lifted_square, lifted_form, limited_size, slack, hinge, maximum, dead_zone),
    *(residual, squared_hinge, huber, huber_with_slacks, split, curved_split, two_sided, soft_row),
]


def error(qp, x, y):
    """The worst residual of a row or a column, over that row's or column's own terms or else 1e-3."""
    A, P = to_scipy(qp.A), sp.diags_array(qp.P.diagonal) if qp.P.matrix is None else to_scipy(qp.P.matrix)
    below, above, compliance = qp.soft or SoftRows.none(y.size)
    assert (qp.lower <= x).all() and (x <= qp.upper).all() and (-above <= y).all() and (y <= below).all()
    value = A @ x + compliance * y
    wanted = np.where(y > 0, qp.low, np.where(y < 0, qp.high, value.clip(qp.low, qp.high)))
    wanted = np.where(y == below, np.minimum(wanted, value), np.where(y == -above, np.maximum(wanted, value), wanted))
    rows = np.abs(value - wanted) / (abs(A) @ np.abs(x) + np.abs(compliance * y) + 1e-3)
    force = A.T @ y - P @ x - qp.q
    force[x == np.where(force > 0, qp.upper, qp.lower)] = 0
    columns = np.abs(force) / (abs(A).T @ np.abs(y) + abs(P) @ np.abs(x) + np.abs(qp.q) + 1e-3)
    return max(rows.max(initial=0), columns.max(initial=0))


def hard_limits(qp):
    below, above, compliance = qp.soft or SoftRows.none(qp.low.size)
    is_stiff = compliance == 0
    return np.where(np.isinf(below) & is_stiff, qp.low, -INF), np.where(np.isinf(above) & is_stiff, qp.high, INF)


def best_certificate(qp):
    """The multipliers of the least total violation, by HiGHS."""
    A, (low, high) = to_scipy(qp.A).toarray(), hard_limits(qp)
    sides = np.vstack([-np.eye(low.size)[np.isfinite(low)], np.eye(low.size)[np.isfinite(high)]])
    limits, count = np.append(-low[np.isfinite(low)], high[np.isfinite(high)]), len(sides)
    bounds = [*zip(qp.lower, qp.upper, strict=True), *count * [(0, INF)]]
    cost = np.append(np.zeros(qp.q.size), np.ones(count))
    return linprog(cost, np.hstack([sides @ A, -np.eye(count)]), limits, bounds=bounds).ineqlin.marginals @ sides


def proves_empty(qp, y):
    A, (low, high) = to_scipy(qp.A), hard_limits(qp)
    z = A.T @ y
    z[np.abs(z) <= 1e-10 * (abs(A).T @ np.abs(y))] = 0
    demanded = y[y > 0] @ low[y > 0] + y[y < 0] @ high[y < 0]
    return demanded - z[z > 0] @ qp.upper[z > 0] - z[z < 0] @ qp.lower[z < 0] > 1e-5 * np.abs(y).max()
