"""Projection as a function of tensors and as a layer of a PyTorch model, and the cost of transport as a loss."""

from ssnproj.torch.function import project
from ssnproj.torch.layer import Projection
from ssnproj.torch.transport import transport_cost

Projection.__module__ = __name__  # The name under which layers are pickled.

__all__ = ["Projection", "project", "transport_cost"]
