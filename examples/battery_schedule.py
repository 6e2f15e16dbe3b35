"""Repair a battery schedule in CVXPY: find the feasible one nearest to a rule that ignores the limits.

python battery_schedule.py             # generated hours
python battery_schedule.py hourly.csv  # a table with the columns load, solar and wind
"""

import argparse
from pathlib import Path

import cvxpy as cp
import numpy as np
from matplotlib.figure import Figure
from scipy.ndimage import uniform_filter1d

import cvxpy_ssnproj  # noqa: F401  (registers the solver)
from ssnproj.bench.problems import clean_window, synthetic_series
from ssnproj.bench.readers import DataError, read_series

# The plant, in units of the mean load and of hours.
RENEWABLES, POWER, CAPACITY, GRID = 1.4, 0.18, 0.55, 2.2


def nearest_schedule(nominal: np.ndarray, net: np.ndarray, renewable: np.ndarray) -> np.ndarray:
    """A schedule's rows are battery power (positive to discharge), charge, grid import and curtailment."""
    schedule = cp.Variable(nominal.shape)
    power, charge, imported, curtailed = (schedule[k] for k in range(4))
    constraints = [
        charge[0] == CAPACITY / 2 - power[0],
        charge[1:] == charge[:-1] - power[1:],
        charge[-1] == CAPACITY / 2,
        power + imported - curtailed == net,
        cp.abs(power) <= POWER,
        schedule[1:] >= 0,
        charge <= CAPACITY,
        imported <= GRID,
        curtailed <= renewable,
    ]
    problem = cp.Problem(cp.Minimize(cp.sum_squares(schedule - nominal)), constraints)
    problem.solve(solver="SSNPROJ")
    if problem.status != cp.OPTIMAL:
        raise SystemExit(f"No schedule for this plant: the problem is {problem.status}")
    print(f"{problem.solver_stats.num_iters} Newton steps for {schedule.size:,} variables")
    return np.asarray(schedule.value)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("series", nargs="?", type=Path, help="a CSV file with a row for each hour")
    parser.add_argument("--hours", type=int, help="the horizon (default: a week, or the file if shorter)")
    parser.add_argument("--output", type=Path, default="battery_schedule.png")
    args = parser.parse_args()
    try:
        series = read_series(args.series) if args.series else synthetic_series(max(args.hours or 0, 168))
        hours = min(168, len(series)) if args.hours is None else args.hours
        if hours < 2:
            parser.error("at least two hours are needed")
        load, solar, wind = clean_window(series, hours).T
    except DataError as error:
        parser.error(str(error))
    if not load.mean() > 0:
        parser.error("the mean load must be positive")

    renewable = RENEWABLES * (solar + wind) / load.mean()
    net = load / load.mean() - renewable
    power = 1.5 * POWER * np.tanh(4 * (net - uniform_filter1d(net, 24)))  # discharge above the day's mean
    nominal = np.array([power, CAPACITY / 2 - power.cumsum(), net - power, (-net).clip(0)])
    schedule = nearest_schedule(nominal, net, renewable)

    figure = Figure(figsize=(10, 7), layout="constrained")
    panels = figure.subplots(4, sharex=True)
    names = ["battery power", "state of charge", "grid import", "curtailment"]
    for panel, name, before, after in zip(panels, names, nominal, schedule, strict=True):
        panel.plot(before, color="tab:orange", lw=1, label="nominal")
        panel.plot(after, color="tab:blue", label="nearest feasible")
        panel.set_ylabel(name)
    panels[-1].set_xlabel("hour")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
    figure.savefig(args.output)
    print(f"Saved {args.output}")


if __name__ == "__main__":
    main()
