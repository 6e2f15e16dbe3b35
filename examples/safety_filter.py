"""A network learns to steer a robot past an obstacle, through a filter that keeps every step safe.

The filter is the nearest velocity u with dh/dt >= -rate * h, where h is the clearance. Each robot has its own
constraint, which depends on where it is, so gradients flow through G and g as well as through the network's output.
"""

import torch

from ssnproj import Box, Polyhedron
from ssnproj.torch import project

torch.manual_seed(0)
GOAL, RADIUS, RATE, DT, STEPS = torch.tensor([2.0, 0.0]), 1.0, 2.0, 0.25, 16
starts = torch.tensor([-2.5, 0.6]) + 0.3 * torch.randn(32, 2)
policy = torch.nn.Sequential(torch.nn.Linear(2, 32), torch.nn.Tanh(), torch.nn.Linear(32, 2))


def safe(position: torch.Tensor, velocity: torch.Tensor) -> torch.Tensor:
    distance = position.norm(dim=-1, keepdim=True)
    barrier = Polyhedron((position / distance)[:, None, :], -RATE * (distance - RADIUS))
    return project(velocity, K=[barrier, Box(-2, 2)])


optimiser = torch.optim.Adam(policy.parameters(), lr=0.02)
for step in range(61):
    path = [starts]
    for _ in range(STEPS):
        path.append(path[-1] + DT * safe(path[-1], policy(path[-1])))
    loss = (path[-1] - GOAL).square().sum(dim=-1).mean()
    optimiser.zero_grad()
    loss.backward()
    optimiser.step()
    if step % 10 == 0:
        clearance = torch.stack(path).norm(dim=-1).min() - RADIUS
        print(f"step {step:2d}: loss {loss.item():.2e}, least clearance {clearance.item():.3f}")
