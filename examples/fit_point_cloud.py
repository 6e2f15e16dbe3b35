"""Fit a closed curve to a noisy cloud of points, with the cost of exact transport as the loss.

The points come in no order, and nothing says which part of the curve each belongs to. The plan decides that.
"""

import argparse
from pathlib import Path

import torch
from matplotlib.figure import Figure

import ssnproj
import ssnproj.torch

HARMONICS, SAMPLES, POINTS = 7, 120, 240
SHOWN = (0, 10, 30, 100)


def noisy_flower() -> torch.Tensor:
    angle = 2 * torch.pi * (torch.randperm(POINTS) + torch.rand(POINTS))[:, None] / POINTS
    outline = (1 + 0.35 * torch.sin(5 * angle)) * torch.cat([1.3 * angle.cos(), angle.sin()], 1)
    return outline + 0.03 * torch.randn(POINTS, 2)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, default="fit_point_cloud.png")
    output = parser.parse_args().output

    torch.manual_seed(0)
    cloud = noisy_flower()
    angles = 2 * torch.pi * torch.outer(torch.arange(SAMPLES) / SAMPLES, torch.arange(HARMONICS))
    waves = torch.cat([angles.cos(), angles.sin()], 1)
    coefficients = torch.zeros(2 * HARMONICS, 2)
    coefficients[[0, 1, HARMONICS + 1]] = torch.tensor([[-1, 0.8], [0.3, 0], [0, 0.3]])  # A small circle, off centre.
    optimiser = torch.optim.SGD([coefficients.requires_grad_()], lr=0.08)
    source, target = torch.full((SAMPLES,), 1 / SAMPLES), torch.full((POINTS,), 1 / POINTS)

    figure = Figure(figsize=(12, 2.9), layout="constrained")
    panels = dict(zip(SHOWN, figure.subplots(1, len(SHOWN), sharex=True, sharey=True), strict=True))
    for step in range(SHOWN[-1] + 1):
        curve = waves @ coefficients
        loss = ssnproj.torch.transport_cost(ssnproj.Distances(curve, cloud), source, target)
        if step in panels:
            print(f"step {step:3}  loss {loss.item():.4f}")
            panels[step].scatter(*cloud.T.numpy(), s=8, color="0.55")
            panels[step].fill(*curve.detach().T.numpy(), fill=False, color="C3", linewidth=2)
            panels[step].set(title=f"Step {step}", xticks=[], yticks=[], aspect="equal")
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
    figure.savefig(output, dpi=80)
    print(f"Saved {output}")


if __name__ == "__main__":
    main()
