"""Exact linear transport at large sizes.

1. An auction with epsilon-scaling finds a near-optimal plan.
2. The network simplex method makes it optimal on a working set: the arcs with small reduced cost.
3. All arcs are priced. Those with negative reduced cost join the working set, and step 2 resumes.

Infeasibility is proved by a set of rows whose supply exceeds the demand of all the columns they reach (Hall's
condition). The auction may find one. If it leaves supply unassigned for another reason, steps 2 and 3 first run as a
big-M phase 1. That either assigns the supply, or splits the potentials into two groups, which give such a set.
"""

import numpy as np

from ssnproj._kernels import NetworkSimplex, TimeUp, marginal_errors
from ssnproj.base.arrays import Indices, Mask, Vector
from ssnproj.base.tolerances import SINGLE_PRECISION
from ssnproj.monitor.monitor import Monitor
from ssnproj.optimal_transport.auction import EpsilonScaling
from ssnproj.optimal_transport.problem import TransportProblem, TransportSolution
from ssnproj.status import Status
from ssnproj.termination import statuses
from ssnproj.termination.solution import Solution

MAX_ASPECT_RATIO = 3  # Transpose beyond this many columns per row, even though a dense cost is then read with strides.
WORKING_SET_MARGIN = 64  # The first working set has the arcs within this many epsilons of their row's best.
MAX_POTENTIAL_RATIO = 1000  # Potentials up to this multiple of the plan's costs still leave ten digits.

MarginalErrors = tuple[float, float, float]
"""The marginals' residual: its largest ratio to the tolerance, its 1-norm over the total mass, and its 2-norm."""


def solve_linear(problem: TransportProblem, monitor: Monitor) -> TransportSolution:
    """Rows bid, and a row that fills many columns raises their prices one by one. So make the longer side the rows."""
    m, n = problem.shape
    if n <= MAX_ASPECT_RATIO * m:
        return LinearTransport(problem, monitor).solve()
    plan = LinearTransport(problem.transposed(), monitor).solve()
    plan.solution.y = np.roll(plan.solution.y, m)
    j, i = np.divmod(plan.cells, m)
    return TransportSolution(plan.solution, i * n + j)


class LinearTransport:
    def __init__(self, problem: TransportProblem, monitor: Monitor) -> None:
        self.problem, self.monitor = problem, monitor
        self.simplex: NetworkSimplex | None = None
        marginals = problem.marginals
        m, n = problem.shape
        # As in the kernels, each side ends with its dummy node, if it has one.
        supply = np.append(marginals.source, marginals.dummies[:1])
        demand = np.append(marginals.target, marginals.dummies[1:])
        self.sums = np.append(supply, demand)
        self.sign = np.repeat([1.0, -1.0], [supply.size, demand.size])
        self.first_column = supply.size
        self.real_nodes = np.append(np.arange(m), supply.size + np.arange(n))

    def solve(self) -> TransportSolution:
        try:
            return self._solve()
        except TimeUp:
            return self._solution(*statuses.at_limit(self.monitor))
        except OverflowError as error:
            return self._solution(Status.numerical_error, str(error))

    def _solve(self) -> TransportSolution:
        problem = self.problem
        scaling = EpsilonScaling(problem, self.monitor, problem.spread)
        if (ray := self._certificate(scaling.auction.hall_violator() > 0)) is not None:
            return problem.infeasible(ray)
        simplex = NetworkSimplex(scaling.network, scaling.auction, WORKING_SET_MARGIN * scaling.epsilon)
        y = scaling.auction.potentials()
        del scaling
        self.simplex = simplex

        if self._measure(simplex.residual())[0] > 1:
            self._run_simplex(simplex, "feasibility", np.zeros(y.size), simplex.big_m(problem.largest))
            if (ray := self._certificate(self.sign * simplex.potentials() > 0)) is not None:
                return problem.infeasible(ray)

        self._run_simplex(simplex, "pivots", self._initial_potentials(y, simplex), 0.0)
        return self._solution(*self._grade(simplex))

    def _initial_potentials(self, y: Vector, simplex: NetworkSimplex) -> Vector:
        """The auction's potentials, centred. Zeros if they are so far apart that they would lose digits."""
        y = y - self.sign * np.median(self.sign * y)
        scale = np.abs(self.problem.kernel.at(self._cells(simplex)[0])).max(initial=self.problem.spread)
        return y if np.abs(y).max() <= MAX_POTENTIAL_RATIO * scale else np.zeros(y.size)

    def _run_simplex(self, simplex: NetworkSimplex, stage: str, y: Vector, penalty: float) -> None:
        """Steps 2 and 3. Arcs never leave the working set, so the loop is finite."""
        monitor = self.monitor
        clock = self.monitor.clock
        counted = simplex.pivots
        monitor.stage = stage
        simplex.build_basis(y, penalty, clock)
        while not monitor.limit():
            simplex.optimise(clock)
            monitor.record(float(np.linalg.norm(simplex.residual())), 0.0, simplex.pivots - counted, False)
            counted = simplex.pivots
            if not simplex.price(clock):
                return
        raise TimeUp

    def _certificate(self, in_set: Mask) -> Vector | None:
        """A Farkas certificate, if the rows in the set reach only its columns and its supply exceeds its demand."""
        sums, monitor = self.sums, self.monitor
        # The complement has an equal deficit. Report whichever set has less mass.
        ray = min(self.sign * in_set, -self.sign * ~in_set, key=lambda ray: np.abs(ray) @ sums)
        if ray @ sums <= min(SINGLE_PRECISION * (np.abs(ray) @ sums), sums.mean() / 2):
            return None
        rows, columns = np.split(in_set[self.real_nodes], [self.problem.rows.size])
        only_outside = np.where(columns, -np.inf, 0)
        cheapest = self.problem.kernel.c_transform(only_outside, 1, monitor.settings.thread_count, monitor.clock)
        return None if np.isfinite(cheapest[rows]).any() else np.asarray(ray[self.real_nodes] + 0.0)

    def _measure(self, errors: Vector) -> MarginalErrors:
        return marginal_errors(errors, self.sums, self.monitor.settings.eps_abs, self.monitor.settings.eps_rel)

    def _residual(self, simplex: NetworkSimplex) -> Vector:
        """The plan's row and column sums minus the marginals as given."""
        i, j, amounts = simplex.plan()
        sums = np.bincount(i, amounts, self.sums.size) + np.bincount(self.first_column + j, amounts, self.sums.size)
        return np.asarray(sums - self.sums)

    def _grade(self, simplex: NetworkSimplex) -> tuple[Status, str]:
        if not np.isfinite(simplex.potentials()).all():
            return Status.numerical_error, "the potentials have overflowed"
        return statuses.of_plan(self._measure(self._residual(simplex)), simplex.is_certain())

    def _cells(self, simplex: NetworkSimplex) -> tuple[Indices, Vector]:
        """The cells and flows of the plan, without the dummy arcs."""
        m, n = self.problem.shape
        i, j, amounts = simplex.plan()
        is_real = (i < m) & (j < n)
        return (i * n + j)[is_real], amounts[is_real]

    def _solution(self, status: Status, message: str) -> TransportSolution:
        simplex = self.simplex
        if simplex is None:
            cells, x = np.zeros(0, np.int64), np.zeros(0)
            y, errors = np.zeros(self.real_nodes.size), self.sums
        else:
            cells, x = self._cells(simplex)
            y = simplex.potentials()[self.real_nodes]
            errors = self._residual(simplex)
        eta = self.monitor.eta(float(np.linalg.norm(errors)))
        return TransportSolution(Solution(status, message, x, y, np.zeros(0), eta=eta), cells)
