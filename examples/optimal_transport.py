"""Give one picture the colours of another, by exact transport between their pixels in RGB space.

python optimal_transport.py                       # two generated landscapes
python optimal_transport.py first.png second.jpg  # your own pictures
"""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image
from scipy.ndimage import gaussian_filter, median_filter

import ssnproj

# From the top of the sky to the horizon, and from the far hills to the near ones.
NOON = [(0.4, 0.62, 0.95), (0.85, 0.93, 1.0)], [(0.4, 0.58, 0.5), (0.1, 0.35, 0.1)]
DUSK = [(0.72, 0.32, 0.42), (1.0, 0.78, 0.35)], [(0.55, 0.25, 0.35), (0.12, 0.05, 0.15)]


def landscape(sky: list, hills: list, side: int, seed: int) -> np.ndarray:
    rng = np.random.default_rng(seed)
    height = 3 * side // 4
    depth = np.linspace(0, 1, height)[:, None]

    def noise(*scales: float) -> np.ndarray:
        field = gaussian_filter(rng.normal(size=(height, side)), side * np.array(scales))
        return field / field.std()

    def blend(colours: list, share: np.ndarray) -> np.ndarray:
        return colours[0] + share[..., None] * np.subtract(colours[1], colours[0])

    picture = blend(sky, (2 * depth + 0.12 * noise(0.015, 0.08)).clip(0, 1.1))
    for nearness in np.linspace(0, 1, 4):
        ridge = 0.45 + 0.35 * nearness + 0.05 * noise(0, 0.08)[0] + 0.005 * noise(0, 0.01)[0]
        picture = np.where((depth > ridge)[..., None], blend(hills, nearness + 0.04 * noise(0.005, 0.01)), picture)
    return (255 * (picture + 0.008 * rng.normal(size=picture.shape)).clip(0, 1)).astype(np.uint8)


def read(path: Path, side: int) -> np.ndarray:
    with Image.open(path) as picture:
        picture.thumbnail((side, side))
        return np.asarray(picture.convert("RGB"))


def palette(picture: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The distinct colours, the share of the pixels that each has, and each pixel's colour."""
    colours, which, counts = np.unique(picture.reshape(-1, 3), axis=0, return_inverse=True, return_counts=True)
    return colours, counts / counts.sum(), which.reshape(picture.shape[:2])


def recoloured(picture: np.ndarray, matched: np.ndarray) -> np.ndarray:
    """Transport pulls close colours apart, which turns grain into speckle. A median of the change takes that out."""
    change = median_filter(matched - picture, size=(7, 7, 1))
    return np.round(picture + change).clip(0, 255).astype(np.uint8)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("pictures", nargs="*", type=Path, help="two pictures")
    parser.add_argument("--side", type=int, default=128, help="shrink to at most so many pixels a side")
    parser.add_argument("--output", type=Path, default="optimal_transport.png")
    args = parser.parse_args()
    if len(args.pictures) not in (0, 2) or args.side < 4:
        parser.error("give two pictures or none, and a --side of at least 4")
    try:
        pictures = [read(path, args.side) for path in args.pictures]
    except OSError as error:
        parser.error(str(error))
    first, second = pictures or (landscape(*NOON, args.side, seed=1), landscape(*DUSK, args.side, seed=2))

    X, source, in_first = palette(first)
    Y, target, in_second = palette(second)
    result = ssnproj.transport(ssnproj.Distances(X, Y), source, target, reg=0)
    if result.status != "optimal":
        raise SystemExit(result.message)
    plan = result.x
    print(f"The plan uses {plan.nnz:,} of {len(X) * len(Y):,} routes between {len(X):,} and {len(Y):,} colours")

    # Each colour becomes the mean of those that it is matched with. One plan serves both directions.
    panels = {
        "First": first,
        "Second": second,
        "First, in the colours of the second": recoloured(first, (plan @ Y / source[:, None])[in_first]),
        "Second, in the colours of the first": recoloured(second, (plan.T @ X / target[:, None])[in_second]),
    }
    figure = Figure(figsize=(9, 7.4), layout="constrained")
    for axes, (title, picture) in zip(figure.subplots(2, 2).flat, panels.items(), strict=True):
        axes.imshow(picture)
        axes.set(title=title, xticks=[], yticks=[])
    figure.savefig(args.output)
    print(f"Saved {args.output}")


if __name__ == "__main__":
    main()
