"""Model predictive control under a deadline, with kicks after which no plan can keep the limits.

Each step first plans without the limits on the positions, which is always possible, and then with them. The second
plan is used if it nearly meets its constraints. A solve that runs out of time gives its best plan so far, and the next
goes on from there. Prints the cost of the run, with the deadline and without.
"""

import argparse
import math
from collections import Counter
from time import perf_counter

import numpy as np
import scipy.sparse as sp
from scipy.linalg import expm

import ssnproj

MASSES, HORIZON, PERIOD = 12, 40, 0.3
STATES, FORCES = 2 * MASSES, MASSES // 2
FORCE, TRAVEL, FORCE_COST = 0.5, 2.0, 0.1
STEPS_BETWEEN_KICKS = 100
SLACK = 0.01  # The violation up to which an unfinished plan is used.


def plant() -> tuple[np.ndarray, np.ndarray]:
    """The next state is F state + G force. Each force pushes two neighbours apart."""
    rates = np.zeros((STATES + FORCES, STATES + FORCES))
    rates[:MASSES, MASSES:STATES] = np.eye(MASSES)
    rates[MASSES:STATES, :MASSES] = np.eye(MASSES, k=1) + np.eye(MASSES, k=-1) - 2 * np.eye(MASSES)
    rates[MASSES:STATES, STATES:] = np.kron(np.eye(FORCES), [[-1], [1]])
    step = expm(PERIOD * rates)[:STATES]
    return step[:, :STATES], step[:, STATES:]


def planner(F: np.ndarray, G: np.ndarray, travel: float) -> ssnproj.Solver:
    """A plan is (force, next state) for each period. The first rows' limits are F times the present state."""
    now, before = np.hstack([-G, np.eye(STATES)]), np.hstack([0 * G, -F])
    dynamics = sp.csc_matrix(np.kron(np.eye(HORIZON), now) + np.kron(np.eye(HORIZON, k=-1), before))
    costs = np.tile(np.repeat([FORCE_COST, 1], [FORCES, STATES]), HORIZON)
    limit = np.tile(np.repeat([FORCE, travel, np.inf], [FORCES, MASSES, MASSES]), HORIZON)
    solver = ssnproj.Solver(sp.diags(costs), 0 * costs, dynamics, 0, 0, -limit, limit)
    solver.solve()  # The set-up is done before the clock matters.
    return solver


def simulate(steps: int, seconds: float = math.inf, max_iter: int | None = None) -> tuple[float, Counter[str]]:
    """The cost of the run, and how often each status came."""
    F, G = plant()
    within_limits, without_limits = planner(F, G, TRAVEL), planner(F, G, np.inf)
    rng, state, b = np.random.default_rng(0), np.zeros(STATES), np.zeros(STATES * HORIZON)
    cost, statuses = 0.0, Counter[str]()
    for k in range(steps):
        state[MASSES:] += (1.8 if k % STEPS_BETWEEN_KICKS == 0 else 0.01) * rng.normal(size=MASSES)
        b[:STATES] = F @ state
        deadline = perf_counter() + seconds
        plans = []
        for solver in without_limits, within_limits:
            solver.update(low=b, high=b)
            plans.append(solver.solve(time_limit=max(deadline - perf_counter(), 0), max_iter=max_iter))
        fallback, wanted = plans
        statuses[str(wanted.status)] += 1
        force = (wanted if wanted.primal_residual <= SLACK else fallback).x[:FORCES]  # It is NaN if there is no plan.
        state = F @ state + G @ force
        cost += state @ state + FORCE_COST * force @ force
    return cost, statuses


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=200)
    parser.add_argument("--milliseconds", type=float, default=5, help="the deadline of a step")
    parser.add_argument("--max-iter", type=int, help="a limit on the solver's steps too, which is reproducible")
    args = parser.parse_args()
    if args.steps < 1 or args.milliseconds < 0:
        parser.error("at least one step is needed, and a deadline of zero or more")

    free, statuses = simulate(args.steps)
    print(f"Without a deadline: cost {free:.1f}, {dict(statuses)}")
    limited, statuses = simulate(args.steps, args.milliseconds / 1000, args.max_iter)
    print(f"With the deadline:  cost {limited:.1f}, {dict(statuses)}")
    print(f"Ratio of the costs: {limited / free:.3f}")


if __name__ == "__main__":
    main()
