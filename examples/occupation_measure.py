"""Imitate an expert with `ssnproj.project`: find the occupation measure nearest to its observed visits.

The world is a grid, and the agent starts at its top left. Visit counts seldom obey the flow balance
of the Markov decision process. Their projection does, and so defines a policy.

python occupation_measure.py             # generated visits
python occupation_measure.py visits.csv  # a count for each cell, as a table or a picture
"""

import argparse
from pathlib import Path

import numpy as np
import scipy.sparse as sp
from matplotlib.figure import Figure

import ssnproj
from ssnproj.bench.readers import DataError, read_image

MOVES = np.array([(-1, 0), (1, 0), (0, -1), (0, 1)])  # up, down, left, right
LONGEST_SIDE = 64  # larger pictures are summed over blocks


def noisy_visits(side: int = 20) -> np.ndarray:
    """Counts along a winding path, with stray ones all over."""
    y, x = np.indices((side, side)) / (side - 1)
    path = np.exp(-(((y - x - 0.25 * np.sin(2 * np.pi * x)) / 0.08) ** 2) - x)
    return np.random.default_rng(0).poisson(0.3 + 20 * path).astype(float)


def coarsened(visits: np.ndarray) -> np.ndarray:
    block = -(-max(visits.shape) // LONGEST_SIDE)
    for axis, length in enumerate(visits.shape):
        visits = np.add.reduceat(visits, np.arange(0, length, block), axis)
    return visits


def flow_balance(shape: tuple[int, ...], gamma: float) -> tuple[sp.csc_array, np.ndarray]:
    """A and b in: what leaves a cell is what starts there, plus gamma times what arrives."""
    places = np.indices(shape).reshape(2, -1, 1) + MOVES.T[:, None]
    arrival = np.ravel_multi_index(tuple(places), shape, mode="clip").ravel()  # walls stop a move
    pairs = np.arange(arrival.size)
    states = arrival.size // len(MOVES)
    leaves, arrives = (
        sp.csc_array((np.ones(pairs.size), (cells, pairs)), shape=(states, pairs.size))
        for cells in (pairs // len(MOVES), arrival)
    )
    return leaves - gamma * arrives, (1 - gamma) * (np.arange(states) == 0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("visits", nargs="?", type=Path, help="a CSV file or a picture")
    parser.add_argument("--gamma", type=float, default=0.99, help="the discount factor")
    parser.add_argument("--output", type=Path, default="occupation_measure.png")
    args = parser.parse_args()
    if not 0 < args.gamma < 1:
        parser.error("--gamma must lie between 0 and 1")
    try:
        visits = coarsened(read_image(args.visits).clip(0)) if args.visits else noisy_visits()
    except DataError as error:
        parser.error(str(error))

    observed = visits / visits.sum()
    c = np.repeat(observed.ravel() / len(MOVES), len(MOVES))  # the moves were not observed
    A, b = flow_balance(visits.shape, args.gamma)
    result = ssnproj.project(c, A, b, ssnproj.Simplex())  # the rows imply the unit sum, which does no harm
    if result.status != "optimal":
        raise SystemExit(result.message)
    print(f"{result.iterations} Newton steps for {c.size:,} state-action pairs")

    measure = result.x.reshape(*visits.shape, len(MOVES))
    occupation = measure.sum(axis=2)
    down, right = (measure @ MOVES).transpose(2, 0, 1) / np.ma.masked_less(occupation, 1e-9)
    figure = Figure(figsize=(10, 5), layout="constrained")
    before, after = figure.subplots(1, 2, subplot_kw={"xticks": [], "yticks": []})
    before.imshow(observed, cmap="Blues", vmin=0)
    before.set_title("observed visits")
    after.imshow(occupation, cmap="Blues", vmin=0, vmax=observed.max())
    after.quiver(right, down, angles="xy", pivot="middle", color="tab:orange")
    after.set_title("nearest occupation measure, with mean moves")
    figure.savefig(args.output)
    print(f"Saved {args.output}")


if __name__ == "__main__":
    main()
