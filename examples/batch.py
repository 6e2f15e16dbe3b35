"""Many scenarios at once with `Projector.map`: share a demand among generators, near their preferred outputs."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np

import ssnproj

if __name__ == "__main__":
    rng = np.random.default_rng(0)
    capacity = rng.uniform(1, 3, 500)
    dispatch = ssnproj.Projector(np.ones((1, 500)), [600.0], ssnproj.Box(0, capacity))

    preferred = rng.uniform(0, 3, (20, 500))
    demands = np.linspace(500, 1070, 20)[:, None]  # The last two exceed the total capacity.
    results = dispatch.map(preferred, b=demands)
    for demand, result in zip(demands[-4:, 0], results[-4:], strict=True):
        print(f"demand {demand:6.1f}: {result.status}")

    # Any executor will do, and so will a Dask Client.
    with ProcessPoolExecutor(2) as pool:
        again = dispatch.map(preferred, pool, b=demands)
    print(f"{sum(a.status == b.status for a, b in zip(results, again, strict=True))} of 20 agree on processes")
