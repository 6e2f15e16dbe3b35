"""Projection as a function of tensors, and as a layer of a PyTorch model."""

from .function import project
from .layer import Projection

Projection.__module__ = __name__  # The name under which layers are pickled.

__all__ = ["Projection", "project"]
