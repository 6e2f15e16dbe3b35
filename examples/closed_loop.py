"""Model predictive control of masses on springs: one `Solver`, updated with the measured state at each step.

Plots the trajectory, and the time of each step beside that of PIQP's own update, if PIQP is installed.
"""

import argparse
import importlib.util
from collections.abc import Callable
from pathlib import Path
from time import perf_counter
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from matplotlib.figure import Figure
from scipy.linalg import expm, solve_discrete_are

import ssnproj

MASSES, HORIZON, PERIOD = 4, 20, 0.25
FORCE, TRAVEL = 0.5, 3.0  # The limits on each force and on each position.
STATES, FORCES = 2 * MASSES, 2

Controller = Callable[[np.ndarray], np.ndarray]
"""From the right-hand side of the dynamics to the plan."""


class Problem(NamedTuple):
    """The plan is (force, next state) for each period. It minimises x'Px / 2 with Ax = b and |x| <= limit."""

    P: sp.csc_matrix
    A: sp.csc_matrix
    limit: np.ndarray


def plant() -> tuple[np.ndarray, np.ndarray]:
    """The next state is F state + G force. The forces act on the first and the last mass."""
    rates = np.zeros((STATES + FORCES, STATES + FORCES))
    rates[:MASSES, MASSES:STATES] = np.eye(MASSES)
    rates[MASSES:STATES, :MASSES] = np.eye(MASSES, k=1) + np.eye(MASSES, k=-1) - 2 * np.eye(MASSES)
    rates[MASSES, STATES] = rates[STATES - 1, STATES + 1] = 1
    step = expm(PERIOD * rates)[:STATES]
    return step[:, :STATES], step[:, STATES:]


def problem(F: np.ndarray, G: np.ndarray) -> Problem:
    state_cost, force_cost = np.eye(STATES), 0.1 * np.eye(FORCES)
    costs = [force_cost, state_cost] * HORIZON
    costs[-1] = solve_discrete_are(F, G, state_cost, force_cost)
    now, before = np.hstack([-G, np.eye(STATES)]), np.hstack([0 * G, -F])
    dynamics = sp.kron(sp.eye(HORIZON), now) + sp.kron(sp.eye(HORIZON, k=-1), before)
    limit = np.tile(np.repeat([FORCE, TRAVEL, np.inf], [FORCES, MASSES, MASSES]), HORIZON)
    P, A = (sp.csc_matrix(matrix.toarray()) for matrix in (sp.block_diag(costs), dynamics))
    return Problem(P, A, limit)


def with_ssnproj(p: Problem) -> Controller:
    solver = ssnproj.Solver(p.P, np.zeros(p.limit.size), p.A, lb=-p.limit, ub=p.limit)

    def plan(b: np.ndarray) -> np.ndarray:
        solver.update(low=b, high=b)
        result = solver.solve()
        if result.status != "optimal":
            raise SystemExit(f"No plan: {result.message}")
        return result.x

    return plan


def with_piqp(p: Problem) -> Controller:
    import piqp

    solver = piqp.SparseSolver()
    solver.setup(p.P, np.zeros(p.limit.size), p.A, np.zeros(STATES * HORIZON), x_l=-p.limit, x_u=p.limit)

    def plan(b: np.ndarray) -> np.ndarray:
        solver.update(b=b)
        solver.solve()
        return np.array(solver.result.x)

    return plan


def simulate(plan: Controller, F: np.ndarray, G: np.ndarray, steps: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The positions, the forces and the microseconds of each step. Half way, the second mass is kicked."""
    rng = np.random.default_rng(0)
    state = np.append(np.linspace(2, -1, MASSES), np.zeros(MASSES))
    positions, forces, times = np.empty((steps, MASSES)), np.empty((steps, FORCES)), np.empty(steps)
    b = np.zeros(STATES * HORIZON)
    for k in range(steps):
        b[:STATES] = F @ state
        began = perf_counter()
        forces[k] = plan(b)[:FORCES]
        times[k] = 1e6 * (perf_counter() - began)
        positions[k] = state[:MASSES]
        state = F @ state + G @ forces[k]
        state[MASSES:] += 0.01 * rng.normal(size=MASSES)
        state[MASSES + 1] += 2.0 * (k == steps // 2)
    return positions, forces, times


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=200)
    parser.add_argument("--output", type=Path, default="closed_loop.png")
    args = parser.parse_args()
    if args.steps < 1:
        parser.error("at least one step is needed")

    F, G = plant()
    controllers = {"SSNPROJ": with_ssnproj} | ({"PIQP": with_piqp} if importlib.util.find_spec("piqp") else {})
    runs = {name: simulate(make(problem(F, G)), F, G, args.steps) for name, make in controllers.items()}

    figure = Figure(figsize=(9, 7), layout="constrained")
    of_positions, of_forces, of_times = figure.subplots(3, sharex=True)
    positions, forces, _ = runs["SSNPROJ"]
    of_positions.plot(positions)
    of_positions.set_ylabel("positions")
    of_forces.plot(forces, drawstyle="steps-post")
    of_forces.set_ylabel("forces")
    for name, (own_positions, _, times) in runs.items():
        of_times.semilogy(times, ".", label=name)
        left = np.abs(own_positions[-1]).max()
        print(f"{name}: mean {times.mean():.0f} us, worst {times.max():.0f} us, final distance {left:.4f}")
    of_times.set(xlabel="step", ylabel="update and solve (µs)")
    of_times.legend()
    figure.savefig(args.output)
    print(f"Saved {args.output}")


if __name__ == "__main__":
    main()
