"""A network whose outputs are portfolios: they sum to one, and no holding is negative or above 40%."""

import numpy as np
import torch

import ssnproj
from ssnproj.torch import Projection

torch.manual_seed(0)
portfolio = Projection(np.ones((1, 5)), [1.0], ssnproj.Box(0, 0.4))
features = torch.randn(32, 3)
targets = portfolio(0.1 * features @ torch.randn(3, 5))

model = torch.nn.Sequential(torch.nn.Linear(3, 5), portfolio)
torch.nn.init.zeros_(model[0].weight)  # Far outside the set, the projection is flat and passes no gradient.
optimiser = torch.optim.Adam(model.parameters(), lr=0.05)
for step in range(61):
    loss = torch.nn.functional.mse_loss(model(features), targets)
    optimiser.zero_grad()
    loss.backward()
    optimiser.step()
    if step % 20 == 0:
        print(f"step {step:2d}: loss {loss.item():.2e}")
