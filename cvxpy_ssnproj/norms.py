"""Turns the norms in an objective into sums of squares, and the solution back.

If the objective is `norm(r)` alone, or any rising function of it, |r|^2 / 2 has the same minimiser, and duals
that differ by a factor. Beside other terms, a norm must be squared, and then it is a sum of squares as it stands.
"""

import dataclasses
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ssnproj.hosts import Hessian, Problem, Solution, Status, Unsupported, Vector, as_matrix, scatter, to_scipy

from .cones import Cones, require

_ROUNDING = 1e-14  # A norm this small beside the constants in it is zero.


class _Costs(NamedTuple):
    """Each cone adds slope * rho + curvature * rho^2 / 2 to the objective."""

    slope: Vector
    curvature: Vector

    @property
    def weights(self) -> Vector:
        """Of rho^2 / 2 in the squared problem. A norm that is not squared is the only term."""
        return (self.slope > 0).astype(float) if self.slope.any() else self.curvature


class Norms:
    """The squared problem drops the cones' own variables, and has a new one for each entry of a tail.

    All rows keep their places, and those of the heads and links are left empty. What depends on the constraint
    matrix is done once, here; the objective and the right-hand sides may change from solve to solve.
    """

    def __init__(self, qp: Problem, sizes: list[int]) -> None:
        self.cones = cones = Cones(qp, sizes)
        rest = to_scipy(qp.A)[:, cones.columns]
        count = cones.tails.size
        # Ax - t = b on the rows of the tails, so t = -r.
        slacks = sp.csc_array((np.full(count, -1.0), cones.tails, np.arange(count + 1)), (rest.shape[0], count))
        self._matrix = as_matrix("A", sp.hstack([rest, slacks], format="csc"), cones.columns.size + count)
        self._emptied = np.append(cones.heads, cones.links)
        self._uncosted = np.union1d(np.setdiff1d(cones.u, cones.v), cones.u[cones.nested])

    def square(self, qp: Problem) -> Problem:
        cones = self.cones
        costs = self._costs(qp)
        q, P = qp.q[cones.columns], qp.P.take(cones.columns)
        self._check(qp, costs, other_terms=bool(q.any() or P.diagonal.any()))
        weights = cones.spread(costs.weights)[cones.cone_of_tail]
        matrix = None
        if P.matrix is not None:
            matrix = as_matrix("P", sp.block_diag([to_scipy(P.matrix), sp.diags_array(weights)]), self._matrix.cols)
        low = qp.low.copy()
        low[cones.tails] = qp.high[cones.tails]
        free = np.full(self._matrix.cols, np.inf)
        P, q = Hessian(np.concatenate([P.diagonal, weights]), matrix), np.concatenate([q, np.zeros(weights.size)])
        return Problem(P, q, self._matrix, low, qp.high, -free, free)

    def undo(self, qp: Problem, solution: Solution) -> Solution:
        if solution.certificate is not None:
            if solution.status is not Status.infeasible:
                return dataclasses.replace(solution, certificate=self._lift(qp, solution.certificate)[0])
            ray = solution.certificate.copy()
            ray[self._emptied] = 0
            return dataclasses.replace(solution, certificate=ray)

        cones = self.cones
        costs = self._costs(qp)
        x, rho = self._lift(qp, solution.x)
        derivative = costs.slope + costs.curvature * rho  # Of the objective, in each rho.
        factor = 1.0
        if costs.slope.any():
            only = costs.slope.argmax()
            # Where the norm is zero to rounding, so are the duals of the squares, and zero is a valid choice.
            vanishes = rho[only] <= _ROUNDING * np.abs(qp.high[cones.tails]).max(initial=0)
            factor = costs.curvature[only] if vanishes else derivative[only] / rho[only]
        derivative[cones.nested] = (factor * cones.spread(costs.weights) * rho)[cones.nested]
        y = factor * solution.y
        y[cones.heads] = -derivative
        y[cones.links] = -(derivative / cones.u_per_rho)[cones.linked] / cones.link_entries
        objective = float(x @ (qp.P.times(x) / 2 + qp.q))
        return dataclasses.replace(solution, x=x, y=y, objective=objective)

    def _costs(self, qp: Problem) -> _Costs:
        v, v_per_rho = self.cones.v, self.cones.v_per_rho
        return _Costs(qp.q[v] * v_per_rho, qp.P.diagonal[v] * v_per_rho**2)

    def _check(self, qp: Problem, costs: _Costs, other_terms: bool) -> None:
        """A norm may cost nothing, as when a parameter switches it off."""
        require(not qp.q[self._uncosted].any() and not qp.P.diagonal[self._uncosted].any() and (costs.slope >= 0).all())
        if qp.P.matrix is not None:  # The cones' variables must not be multiplied by others.
            helpers = self.cones.helpers
            require(to_scipy(qp.P.matrix)[:, helpers].count_nonzero() == np.count_nonzero(qp.P.diagonal[helpers]))
        if costs.slope.any() and (other_terms or np.count_nonzero(costs.slope + costs.curvature) > 1):
            raise Unsupported("a norm that is not squared stands beside other terms")

    def _lift(self, qp: Problem, squared: Vector) -> tuple[Vector, Vector]:
        """The point of qp at which every cone is tight, and the norms there."""
        cones = self.cones
        kept = self.cones.columns.size
        x = scatter(squared[:kept], cones.columns, qp.q.size)
        rho = cones.norms(squared[kept:])
        x[cones.u], x[cones.v] = cones.u_per_rho * rho, cones.v_per_rho * rho
        return x, rho
