"""Projection as a layer of a PyTorch model."""

from typing import Any

import numpy as np
import torch

from .canon.region import Sets
from .projection import Projector
from .result import Result
from .status import Status

__all__ = ["Projection"]


class Projection(torch.nn.Module):
    """Projects the last dimension of a tensor onto {Ax = b, x in K}. The arguments are those of `Projector`.

    The solve runs on the CPU in double precision. The output has the input's type and device.
    """

    def __init__(self, A: Any = None, b: Any = None, K: Sets = None, *, weights: Any = None, **settings: Any) -> None:
        super().__init__()
        self.projector = Projector(_numpy(A), _numpy(b), K, weights=_numpy(weights), **settings)

    def forward(self, c: torch.Tensor, b: torch.Tensor | None = None) -> torch.Tensor:
        """c has shape (..., n). A b of shape (..., m) replaces the layer's own, and broadcasts against c."""
        for name, tensor in (("c", c), ("b", c if b is None else b)):
            if not isinstance(tensor, torch.Tensor) or tensor.ndim == 0:
                raise ValueError(f"{name} must be a tensor with at least one dimension")
        if b is not None:
            batch = torch.broadcast_shapes(c.shape[:-1], b.shape[:-1])
            c, b = c.expand(*batch, c.shape[-1]), b.expand(*batch, b.shape[-1])
        return _Project.apply(self.projector, c, b)


class _Project(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, projector: Projector, c: torch.Tensor, b: torch.Tensor | None) -> torch.Tensor:
        points, sides = _rows(c), None if b is None else _rows(b)
        if len(points) == 1:
            results = [projector.project(points[0], None if sides is None else sides[0])]
        else:
            results = projector.map(points, b=sides)
        for k, result in enumerate(results):
            if result.status not in (Status.optimal, Status.inaccurate):
                raise RuntimeError(f"the projection of item {k} ended as {result.status}: {result.message}")
        ctx.results, ctx.c, ctx.b = results, _template(c), None if b is None else _template(b)
        return _tensor([result.x for result in results], ctx.c)

    @staticmethod
    @torch.autograd.function.once_differentiable
    def backward(ctx: Any, dx: torch.Tensor) -> tuple[None, torch.Tensor, torch.Tensor | None]:
        results: list[Result] = ctx.results
        rows = _rows(dx)
        finite = np.isfinite(rows).all(axis=1)  # An overflow is passed on as NaN, as loss scaling expects.
        pairs = [
            result.vjp(row) if ok else (np.full(row.size, np.nan), np.full(result.y.size, np.nan))
            for result, row, ok in zip(results, rows, finite, strict=True)
        ]
        db = None if ctx.b is None else _tensor([pair[1] for pair in pairs], ctx.b)
        return None, _tensor([pair[0] for pair in pairs], ctx.c), db


_Template = tuple[torch.Size, torch.dtype, torch.device]


def _template(tensor: torch.Tensor) -> _Template:
    return (tensor.shape, tensor.dtype if tensor.is_floating_point() else torch.get_default_dtype(), tensor.device)


def _tensor(rows: list[np.ndarray], template: _Template) -> torch.Tensor:
    shape, dtype, device = template
    return torch.from_numpy(np.array(rows)).reshape(shape).to(device, dtype)


def _rows(tensor: torch.Tensor) -> np.ndarray:
    return _numpy(tensor).reshape(tensor.shape[:-1].numel(), tensor.shape[-1])


def _numpy(value: Any) -> Any:
    if not isinstance(value, torch.Tensor):
        return value
    return value.detach().to_dense().to("cpu", torch.float64).numpy()
