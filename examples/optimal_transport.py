"""Move one image's mass onto another's with `ssnproj.transport`, and draw it on its way.

python optimal_transport.py                       # two generated shapes
python optimal_transport.py first.png second.jpg  # pictures, or tables of numbers in CSV
"""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image
from scipy.ndimage import gaussian_filter
from scipy.spatial.distance import cdist

import ssnproj
from ssnproj.bench.readers import DataError, read_image


def shapes(side: int) -> list[np.ndarray]:
    """A ring, and a cross."""
    y, x = np.meshgrid(*2 * [np.linspace(-1, 1, side)], indexing="ij")
    ring = np.exp(-(((np.hypot(x, y) - 0.7) / 0.15) ** 2))
    cross = np.exp(-((np.minimum(abs(x - y), abs(x + y)) / 0.2) ** 2) - 2 * (x**4 + y**4))
    return [ring, cross]


def resized(image: np.ndarray, side: int) -> np.ndarray:
    picture = Image.fromarray(image.clip(0).astype(np.float32))
    return np.asarray(picture.resize((side, side), Image.Resampling.BOX), float)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("images", nargs="*", type=Path, help="two images; bright pixels hold the mass")
    parser.add_argument("--side", type=int, default=32, help="resample to so many pixels a side")
    parser.add_argument("--reg", type=float, default=0.1, help="weight of the quadratic term")
    parser.add_argument("--output", type=Path, default="optimal_transport.png")
    args = parser.parse_args()
    if len(args.images) not in (0, 2) or args.side < 2 or not args.reg > 0:
        parser.error("give two images or none, a --side of at least 2 and a positive --reg")
    try:
        images = [resized(read_image(path), args.side) for path in args.images] or shapes(args.side)
    except DataError as error:
        parser.error(str(error))

    source, target = (image.ravel() / image.sum() for image in images)
    pixels = np.indices((args.side, args.side)).reshape(2, -1).T
    cost = cdist(pixels, pixels, "sqeuclidean")
    result = ssnproj.transport(cost / cost.max(), source, target, args.reg)
    if result.status != "optimal":
        raise SystemExit(result.message)
    plan = result.x.tocoo()
    print(f"{result.iterations} Newton steps; the plan uses {plan.nnz:,} of {cost.size:,} routes")

    figure = Figure(figsize=(12, 2.8), layout="constrained")
    edges = np.linspace(-0.5, args.side - 0.5, 5 * args.side + 1)  # finer than the pixels, then smoothed
    for panel, t in zip(figure.subplots(1, 5), np.linspace(0, 1, 5), strict=True):
        places = (1 - t) * pixels[plan.row] + t * pixels[plan.col]
        frame, _ = np.histogramdd(places, [edges, edges], weights=plan.data)
        panel.imshow(gaussian_filter(frame, 3.5), cmap="magma", vmin=0)
        panel.set(title=f"t = {t:g}", xticks=[], yticks=[])
    figure.savefig(args.output)
    print(f"Saved {args.output}")


if __name__ == "__main__":
    main()
