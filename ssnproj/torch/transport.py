"""The optimal transport cost as a differentiable loss.

By the envelope theorem, its gradient with respect to the costs is the plan, and with respect to the marginals the
potentials. So the backward pass solves no linear system.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from torch import Tensor

from ssnproj.base.errors import InputError, Unsupported
from ssnproj.base.tolerances import SINGLE_PRECISION
from ssnproj.batch.reports import OnFailure, check_on_failure
from ssnproj.optimal_transport import Distances, Routes
from ssnproj.optimal_transport.batch import Optima, Problems, solve_all
from ssnproj.optimal_transport.marginals import as_number
from ssnproj.problem.inputs import as_array
from ssnproj.problem.labels import matching_labels
from ssnproj.settings import Options, Settings, Unpack
from ssnproj.torch.transforms import graph_break, refuse_export, vectorizable


@graph_break
def transport_cost(
    cost: Tensor | Distances,
    source: Any,
    target: Any,
    reg: float = 0,
    *,
    mass: Any = None,
    reg_m: float | None = None,
    on_failure: OnFailure = "raise",
    **settings: Unpack[Options],
) -> Tensor:
    """The `objective` of `transport`, differentiable in the cost or its points, in the masses and in `mass`.

    Leading dimensions are a batch, and are broadcast. A zero mass pads a shorter cloud. The solve runs on the CPU in
    double precision, and the value has the type and the device of the cost. An item with NaN in its data is NaN. One
    that has no solution raises `RuntimeError`, or with on_failure="nan" is NaN and passes back a gradient of zero.
    """
    if isinstance(cost, Routes):
        raise InputError("cost must be a tensor or Distances: forbid a route by an infinite cost")
    if mass is not None and reg_m is not None:
        raise InputError("mass and reg_m exclude each other: the marginals are either limits or penalised")
    metric = cost.metric if isinstance(cost, Distances) else None
    given = {"X": cost.X, "Y": cost.Y} if isinstance(cost, Distances) else {"cost": cost}
    given |= {"source": source, "target": target, "mass": 0.0 if mass is None else mass}
    refuse_export(*given.values())
    matching_labels({}, {"cost": cost, "source": source, "target": target}, is_batch=True)
    precision = sum(_precision(each) for each in (source, target, mass) if each is not None)
    *costs, source, target, _ = tensors = [_as_tensor(name, value) for name, value in given.items()]
    if costs[0].ndim < 2 or 0 in costs[0].shape[-2:]:
        raise InputError(f"cost must be a matrix with at least one entry, but has shape {tuple(costs[0].shape)}")
    m, n = cost.shape if isinstance(cost, Distances) else costs[0].shape[-2:]
    for name, masses, size in (("source", source, m), ("target", target, n)):
        if masses.shape[-1:] != (size,):
            raise InputError(f"{name} has shape {tuple(masses.shape)}, where the last dimension must be {size}")

    ranks = [2] * len(costs) + [1, 1, 0]
    batches = [tuple(tensor.shape[: tensor.ndim - rank]) for tensor, rank in zip(tensors, ranks, strict=True)]
    try:
        batch = np.broadcast_shapes(*batches)
    except ValueError:
        shapes = ", ".join(f"{name} {shape}" for name, shape in zip(given, batches, strict=True) if shape)
        raise InputError(f"the batches do not broadcast: {shapes}") from None
    reg_m = None if reg_m is None else _as_constant("reg_m", reg_m, positive=True)
    options = _Options(
        metric,
        _as_constant("reg", reg),
        reg_m,
        mass is not None,
        precision,
        Settings.parse(settings),
        check_on_failure(on_failure),
    )
    expanded = [tensor.expand(batch + tensor.shape[len(own) :]) for tensor, own in zip(tensors, batches, strict=True)]
    value = _Cost.apply(options, *expanded)[0]
    if on_failure == "nan":
        value = value.masked_fill(value == math.inf, math.nan)  # Which stops the gradient too.
    like = next((each for each in given.values() if isinstance(each, Tensor)), value)
    return value.to(like.device, like.dtype if like.is_floating_point() else torch.get_default_dtype())


@dataclass(eq=False)
class _Options:
    metric: str | None
    reg: float
    reg_m: float | None
    is_partial: bool
    precision: float
    settings: Settings
    on_failure: OnFailure


class _Cost(torch.autograd.Function):
    """Maps the cost or point clouds, `source`, `target` and `mass` to the optimal value and its gradient in each."""

    @staticmethod
    def forward(options: _Options, *tensors: Tensor) -> tuple[Tensor, ...]:
        batch = tuple(tensors[-1].shape)
        *costs, source, target, mass = (
            np.ascontiguousarray(tensor.detach().numpy()).reshape(math.prod(batch), *tensor.shape[len(batch) :])
            for tensor in tensors
        )
        moved = mass if options.is_partial else None
        problems = Problems(tuple(costs), options.metric, source, target, moved, options.reg, options.reg_m)
        optima = solve_all(problems.evened(options.precision), options.settings, batch, options.on_failure)
        gradients = [*_cost_gradients(problems, optima), *optima.gradients]
        for gradient in gradients:
            gradient[np.isnan(optima.objective)] = np.nan
        shapes = [batch, *(tensor.shape for tensor in tensors)]
        arrays = zip([optima.objective, *gradients], shapes, strict=True)
        return tuple(torch.from_numpy(array.reshape(shape)) for array, shape in arrays)

    @staticmethod
    def setup_context(ctx: Any, inputs: Any, output: tuple[Tensor, ...]) -> None:
        ctx.set_materialize_grads(False)
        ctx.save_for_backward(*output[1:])

    @staticmethod
    @vectorizable
    def backward(ctx: Any, weight: Tensor | None, *second_order: Tensor | None) -> tuple[Tensor | None, ...]:
        if any(each is not None for each in second_order):
            raise Unsupported("transport_cost has no second derivatives")
        return None, *(
            weight[(..., *[None] * (gradient.ndim - weight.ndim))] * gradient if needed and weight is not None else None
            for gradient, needed in zip(ctx.saved_tensors, ctx.needs_input_grad[1:], strict=True)
        )

    @staticmethod
    def vmap(info: Any, in_dims: Any, options: _Options, *tensors: Tensor) -> tuple[Any, tuple[int, ...]]:
        stacked = [
            tensor.expand(info.batch_size, *tensor.shape) if dim is None else tensor.movedim(dim, 0)
            for tensor, dim in zip(tensors, in_dims[1:], strict=True)
        ]
        return _Cost.apply(options, *stacked), (0,) * (1 + len(tensors))


def _cost_gradients(problems: Problems, optima: Optima) -> list[np.ndarray]:
    """The gradient in the cost matrix (the plan), or in the two point clouds. Coincident points contribute zero."""
    count, m = problems.source.shape
    n = problems.target.shape[1]
    if problems.metric is None:
        plans = np.zeros((count, m * n))
        plans[optima.items, optima.cells] = optima.amounts
        return [plans]
    i, j = np.divmod(optima.cells, n)
    ends = [torch.from_numpy(optima.items * size + node) for size, node in ((m, i), (n, j))]
    X, Y = (torch.from_numpy(cloud.reshape(-1, cloud.shape[-1])) for cloud in problems.costs)
    terms = X.index_select(0, ends[0]) - Y.index_select(0, ends[1])
    if problems.metric == "sqeuclidean":
        terms *= 2
    elif problems.metric == "cityblock":
        terms = terms.sign()
    else:
        terms /= terms.norm(dim=1, keepdim=True).clamp(min=torch.finfo(terms.dtype).tiny)
    terms *= torch.from_numpy(optima.amounts)[:, None]
    gradients = torch.zeros_like(X).index_add_(0, ends[0], terms), torch.zeros_like(Y).index_add_(0, ends[1], -terms)
    return [gradient.numpy().reshape(cloud.shape) for gradient, cloud in zip(gradients, problems.costs, strict=True)]


def _as_tensor(name: str, value: Any) -> Tensor:
    if not isinstance(value, Tensor):
        if isinstance(value, list | tuple) and any(getattr(entry, "requires_grad", False) for entry in value):
            raise InputError(f"{name} is a list of tensors, which would get no gradient: stack them")
        return torch.from_numpy(np.array(as_array(name, value, limited=False)))
    if value.is_complex():
        raise InputError(f"{name} must hold real numbers, not {value.dtype}")
    return (value if value.layout is torch.strided else value.to_dense()).to("cpu").to(torch.float64)


def _precision(masses: Any) -> float:
    """The relative error that their type gives to their total. Subnormal entries each add an error of their own."""
    dtype = getattr(masses, "dtype", None)
    if dtype not in (torch.float16, torch.bfloat16, np.float16):
        return SINGLE_PRECISION
    info = torch.finfo(dtype if isinstance(dtype, torch.dtype) else torch.float16)
    return info.eps * (1 + info.tiny * max(masses.shape[-1:], default=1))


def _as_constant(name: str, value: Any, positive: bool = False) -> float:
    if isinstance(value, Tensor) and value.requires_grad:
        raise InputError(f"{name} must be a number: it gets no gradient")
    return as_number(name, value.item() if isinstance(value, Tensor) and value.ndim == 0 else value, positive)
