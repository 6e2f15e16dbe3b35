"""Variables that serve one row alone. Each is removed, and its cost becomes the way in which that row gives way."""

import dataclasses

import numpy as np

from ..base.arrays import Indices, Mask, Vector
from ..base.qp import QP
from ..routes.outcome import Point
from .reduction import Reduction, one_for_each_row


class _OwnVariables(Reduction):
    """Variable t[k] has the entry a[k] in row[k], and no other."""

    def __init__(self, qp: QP, t: Indices) -> None:
        t = t[one_for_each_row(qp.A.index[qp.A.start[t]], qp.A.rows)]
        super().__init__(qp, without_columns=t)
        self.t = t
        self.row = qp.A.index[qp.A.start[t]].astype(np.intp)
        self.a = qp.A.value[qp.A.start[t]]

    def _shifted(self, qp: QP, value: Vector) -> QP:
        """A copy with soft rows, from whose limits the terms a * value are taken."""
        low, high = qp.low.copy(), qp.high.copy()
        low[self.row] -= self.a * value
        high[self.row] -= self.a * value
        return dataclasses.replace(qp, low=low, high=high, soft=qp.softness())


class Residuals(_OwnVariables):
    """The t of |t|^2 with Mx - t = d. It is (a y - q) / h at the solution, so its row gets the compliance a^2 / h."""

    @staticmethod
    def plan(qp: QP) -> "Residuals | None":
        fits = (qp.P.diagonal > 0) & (np.diff(qp.A.start) == 1) & np.isinf(qp.lower) & np.isinf(qp.upper)
        if qp.P.matrix is not None:
            fits &= np.diff(qp.P.matrix.start) == 1
        # Several in one row are the variables of the model, and not a residual.
        t = np.flatnonzero(fits)
        t = t[(np.bincount(qp.A.index[qp.A.start[t]], minlength=qp.A.rows) == 1)[qp.A.index[qp.A.start[t]]]]
        return Residuals(qp, t) if t.size else None

    def apply(self, qp: QP) -> QP:
        h = qp.P.diagonal[self.t]
        out = self._shifted(qp, -qp.q[self.t] / h)
        assert out.soft is not None
        out.soft.compliance[self.row] += self.a**2 / h
        return self._rest(out)

    def undo(self, qp: QP, reduced: QP, x: Vector, y: Vector) -> Point:
        x, y = self._padded(qp, x, y)
        x[self.t] = (self.a * y[self.row] - qp.q[self.t]) / qp.P.diagonal[self.t]
        return x, y


class Hinges(_OwnVariables):
    """The t of p t with v + t >= 1 and t >= 0. It leaves its bound only to meet its row, and p is the price of that."""

    @staticmethod
    def plan(qp: QP) -> "Hinges | None":
        A = qp.A
        bound = np.where(qp.q > 0, qp.lower, qp.upper)
        fits = (qp.P.diagonal == 0) & (qp.q != 0) & (np.diff(A.start) == 1)
        t = np.flatnonzero(fits & np.isfinite(bound) & np.isinf(qp.upper - qp.lower))
        if not t.size:
            return None
        row = A.index[A.start[t]]
        raises = A.value[A.start[t]] * qp.q[t] > 0
        soft = qp.softness()
        is_hard = np.isinf(np.where(raises, soft.below[row], soft.above[row]))
        t = t[is_hard & np.isfinite(np.where(raises, qp.low[row], qp.high[row]))]
        return Hinges(qp, t) if t.size else None

    def apply(self, qp: QP) -> QP:
        out = self._shifted(qp, self._bound(qp))
        price = qp.q[self.t] / self.a
        assert out.soft is not None
        out.soft.below[self.row[price > 0]] = price[price > 0]
        out.soft.above[self.row[price < 0]] = -price[price < 0]
        return self._rest(out)

    def undo(self, qp: QP, reduced: QP, x: Vector, y: Vector) -> Point:
        x, y = self._padded(qp, x, y)
        price = qp.q[self.t] / self.a
        limit = np.where(price > 0, qp.low[self.row], qp.high[self.row])
        needed = np.clip((limit - qp.A.times(x)[self.row]) / self.a, qp.lower[self.t], qp.upper[self.t])
        x[self.t] = np.where(y[self.row] == price, needed, self._bound(qp))
        return x, y

    def _bound(self, qp: QP) -> Vector:
        return np.where(qp.q[self.t] > 0, qp.lower[self.t], qp.upper[self.t])


class Relays(Reduction):
    """The s of a Huber term: in an equality v + a s = b, and alone in a soft row, whose place the equality takes."""

    @staticmethod
    def plan(qp: QP) -> "Relays | None":
        if qp.soft is None:
            return None
        A = qp.A
        is_hard = qp.is_hard()
        is_idle = (qp.P.diagonal == 0) & (qp.q == 0) & np.isinf(qp.lower) & np.isinf(qp.upper)
        s = np.flatnonzero(is_idle & (np.diff(A.start) == 2))
        is_own: Mask = ~is_hard & (A.row_counts() == 1)
        second_is_own = is_own[A.index[A.start[s] + 1]]
        own, shared = A.start[s] + second_is_own, A.start[s] + ~second_is_own
        fits = np.flatnonzero(is_own[A.index[own]] & (is_hard & (qp.low == qp.high))[A.index[shared]])
        fits = fits[one_for_each_row(A.index[shared[fits]], A.rows)]
        return Relays(qp, s[fits], own[fits], shared[fits]) if fits.size else None

    def __init__(self, qp: QP, s: Indices, own: Indices, shared: Indices) -> None:
        """`own` and `shared` are the positions of the two entries."""
        self.s = s
        self.own = qp.A.index[own].astype(np.intp)
        self.shared = qp.A.index[shared].astype(np.intp)
        super().__init__(qp, without_rows=self.own, without_columns=s)
        self.a = qp.A.value[shared]
        self.gear = -self.a / qp.A.value[own]  # v = b + gear times the value of the soft row.

    def apply(self, qp: QP) -> QP:
        own, shared, gear = self.own, self.shared, self.gear
        low = qp.low.copy()
        high = qp.high.copy()
        soft = qp.softness()
        low[shared] += gear * np.where(gear > 0, qp.low[own], qp.high[own])
        high[shared] += gear * np.where(gear > 0, qp.high[own], qp.low[own])
        soft.below[shared] = np.where(gear > 0, soft.below[own], soft.above[own]) / np.abs(gear)
        soft.above[shared] = np.where(gear > 0, soft.above[own], soft.below[own]) / np.abs(gear)
        return self._rest(dataclasses.replace(qp, low=low, high=high, soft=soft))

    def undo(self, qp: QP, reduced: QP, x: Vector, y: Vector) -> Point:
        assert qp.soft is not None
        x, y = self._padded(qp, x, y)
        x[self.s] = (qp.low[self.shared] - qp.A.times(x)[self.shared]) / self.a
        # A multiplier at its price must come back as exactly that.
        price = np.where(self.gear * y[self.shared] > 0, qp.soft.below[self.own], -qp.soft.above[self.own])
        y[self.own] = np.where(y[self.shared] == price / self.gear, price, self.gear * y[self.shared])
        return x, y
