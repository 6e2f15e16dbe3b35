"""The solution as a differentiable function of the standard form.

`_Solve` finds the solution and its active set, which is constant under small changes of the data. Given that set, the
solution solves a linear system, `_KktSolve`. Its derivatives are more solves with it, so every order is exact.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from time import perf_counter
from typing import Any

import numpy as np
import torch
from torch import Tensor

from ssnproj.base.errors import Unsupported
from ssnproj.batch.active_sets import active_sets_of, solve_on_active_sets
from ssnproj.batch.answers import Memory, explain, solve
from ssnproj.batch.operators import Form
from ssnproj.batch.problems import Matrices, Vectors
from ssnproj.batch.reading import check_values
from ssnproj.batch.reports import OnFailure, failure
from ssnproj.derivatives.active_set import Rank
from ssnproj.problem.convexity import indefinite_metric
from ssnproj.problem.names import Blocks
from ssnproj.settings import Settings
from ssnproj.torch.transforms import refuse_nested_forward_mode, vectorizable


@dataclass(eq=False)
class Layout:
    """All of a batch but its tensors."""

    forms: Sequence[Form]
    blocks: Blocks
    settings: Settings
    memory: Memory | None
    has_linear: bool
    on_failure: OnFailure


def solution(layout: Layout, values: Sequence[Tensor], vectors: Vectors) -> Tensor:
    """`values` are those of the matrices. All tensors are on the CPU, in double precision."""
    # With the same number of batch dimensions everywhere, `vmap` only has to put one more in front.
    depth = len(Matrices(layout.forms, values).shape_with(*vectors))
    values = [_deepen(tensor, depth + form.rank) for form, tensor in zip(layout.forms, values, strict=True)]
    vectors = Vectors(*(None if vector is None else _deepen(vector, depth + 1) for vector in vectors))
    x, rank, side, multiplier, has_failed = _Solve.apply(
        layout, *(None if t is None else t.detach() for t in (*vectors, *values))
    )

    m = vectors.low.shape[-1]
    is_low = side > 0
    is_active = rank > 0
    rows = torch.where(is_low[..., :m], vectors.low, vectors.high)
    bounds = torch.where(is_low[..., m:], vectors.lower, vectors.upper)
    violated_duals: Any = 0.0
    if vectors.penalty is not None:
        violated_duals = torch.where(side[..., :m] != 0, vectors.penalty, 0.0) * side[..., :m]
    given = torch.cat(
        [torch.where(is_active[..., :m], rows, violated_duals), torch.where(is_active[..., m:], bounds, 0.0)], -1
    )
    x = _KktSolve.apply(layout, rank, x, -multiplier, -vectors.q, given, *values)[0]
    return x if layout.on_failure == "raise" else x.masked_fill(has_failed, torch.nan)  # Which stops their gradients.


class _Solve(torch.autograd.Function):
    """A Function only so that the transforms of `torch.func` hand it plain tensors."""

    @staticmethod
    def forward(layout: Layout, *tensors: Tensor | None) -> tuple[Tensor, ...]:
        arrays = [None if tensor is None else tensor.numpy(force=True) for tensor in tensors]
        count = len(Vectors._fields)
        problems = Matrices(layout.forms, arrays[count:]), Vectors(*arrays[:count])
        check_values(*problems, layout.has_linear)
        try:
            answers = solve(*problems, layout.blocks, layout.settings, perf_counter(), layout.memory)
        except Unsupported:
            raise indefinite_metric() from None
        has_failed = answers.has_failed
        rank, side, multiplier = active_sets_of(*problems, answers)
        if has_failed.any():
            if layout.on_failure == "raise":
                failures = answers.failures()
                reason = explain(*problems, layout.blocks, layout.settings, *next(iter(failures.items())))
                raise failure(RuntimeError, f"the projection of {reason}", failures)
            # A failed item is held at the origin by its bounds, so that its system is regular and its terms are finite.
            answers.x[has_failed] = multiplier[has_failed] = side[has_failed] = 0
            rank[has_failed] = np.repeat([Rank.inactive, Rank.equality], [problems[0].m, problems[0].n])
        return tuple(map(torch.from_numpy, (answers.x, rank, side, multiplier, has_failed[..., None])))

    @staticmethod
    def setup_context(ctx: Any, inputs: Any, output: tuple[Tensor, ...]) -> None:
        ctx.mark_non_differentiable(*output)

    @staticmethod
    def vmap(info: Any, in_dims: tuple[int | None, ...], layout: Layout, *tensors: Tensor | None) -> Any:
        return _Solve.apply(layout, *_mapped(tensors, in_dims[1:])), (0,) * 5


class _KktSolve(torch.autograd.Function):
    """The system of `batch/active_sets.py`. Its solution may be known already, and is then passed in."""

    @staticmethod
    def forward(layout: Layout, rank: Tensor, u: Any, response: Any, *tensors: Tensor) -> tuple[Tensor, ...]:
        if u is not None:
            return u.clone(), response.clone()
        f, given, *values = (tensor.numpy(force=True) for tensor in tensors)
        found = solve_on_active_sets(Matrices(layout.forms, values), rank.numpy(), f, given, layout.settings)
        return tuple(map(torch.from_numpy, found))

    @staticmethod
    def setup_context(ctx: Any, inputs: Any, output: tuple[Tensor, ...]) -> None:
        ctx.layout, rank, _, _, f, given, *values = inputs
        ctx.f_shape = f.shape
        ctx.save_for_backward(rank, given, *output, *values)
        ctx.save_for_forward(rank, given, *output, *values)

    @staticmethod
    @vectorizable
    def backward(ctx: Any, f: Tensor, s: Tensor) -> tuple[Tensor | None, ...]:
        rank, given, u, response, *values = ctx.saved_tensors
        forms = ctx.layout.forms
        wanted = ctx.needs_input_grad[6:]
        f = f + 0 * u.detach()  # An item that is NaN has NaN for its gradients.
        adjoint_u, adjoint_r = _KktSolve.apply(ctx.layout, rank, None, None, f, s, *values)

        def outer(k: int, left: Tensor, right: Tensor) -> Tensor:
            shared = all(size == 1 for size in forms[k].batch(values[k]))
            return _reduce(forms[k].outer(*_aligned(left, right), shared), values[k].shape)

        gradients = [-outer(0, adjoint_u, u) if wanted[0] else None]
        if any(wanted[1:]):
            y, adjoint = torch.where(rank > 0, -response, given), torch.where(rank > 0, -adjoint_r, s)
        for k, (_, _, rows) in enumerate(Matrices(forms, values).blocks(), 1):
            gradients.append(outer(k, y[..., rows], adjoint_u) + outer(k, adjoint[..., rows], u) if wanted[k] else None)
        return None, None, None, None, _reduce(adjoint_u, ctx.f_shape), _reduce(adjoint_r, given.shape), *gradients

    @staticmethod
    @vectorizable
    def jvp(ctx: Any, *tangents: Any) -> tuple[Tensor, Tensor]:
        refuse_nested_forward_mode()
        rank, given, u, response, *values = ctx.saved_tensors
        f, s, *changes = tangents[4:]
        matrices = Matrices(ctx.layout.forms, changes)
        y = torch.where(rank > 0, -response, given)
        f = f - matrices.forms[0].times(changes[0], u)
        drifts = []
        for form, change, rows in matrices.blocks():
            f = f + form.transpose_times(change, y[..., rows])
            drifts.append(form.times(change, u))
        drift = torch.cat([*drifts, torch.zeros_like(u)], -1)
        s = s - torch.where(rank > 0, drift, 0.0)
        change, adjoint_r = _KktSolve.apply(ctx.layout, rank, None, None, f, s, *values)
        return change, adjoint_r + torch.where(rank > 0, 0.0, drift)

    @staticmethod
    def vmap(info: Any, in_dims: tuple[int | None, ...], layout: Layout, *tensors: Tensor | None) -> Any:
        outputs = _KktSolve.apply(layout, *_mapped(tensors, in_dims[1:]))
        return tuple(output.expand(info.batch_size, *output.shape[1:]) for output in outputs), (0, 0)


def _mapped(tensors: Sequence[Tensor | None], dims: Sequence[int | None]) -> list[Tensor | None]:
    def in_front(tensor: Tensor, dim: int | None) -> Tensor:
        return tensor.unsqueeze(0) if dim is None else tensor.movedim(dim, 0)

    return [None if tensor is None else in_front(tensor, dim) for tensor, dim in zip(tensors, dims, strict=True)]


def _deepen(tensor: Tensor, ndim: int) -> Tensor:
    return tensor if tensor.ndim == ndim else tensor[(None,) * (ndim - tensor.ndim)]


def _aligned(left: Tensor, right: Tensor) -> tuple[Tensor, Tensor]:
    batch = torch.broadcast_shapes(left.shape[:-1], right.shape[:-1])
    return left.expand(*batch, left.shape[-1]), right.expand(*batch, right.shape[-1])


def _reduce(gradient: Tensor, shape: torch.Size) -> Tensor:
    return _deepen(gradient, len(shape)).sum_to_size(shape)
