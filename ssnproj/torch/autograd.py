"""The solution as a differentiable function of the standard form.

`_Faces` finds the solution and its face, which no small change of the data alters. On that face the solution is that of
a linear system, `_OnFaces`. The derivatives of the system are more solves with it, so every order is exact.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from time import perf_counter
from typing import Any

import torch
from torch import Tensor
from torch._functorch.pyfunctorch import retrieve_current_functorch_interpreter

from ssnproj.base.errors import Unsupported
from ssnproj.batch.answers import Memory, explain, solve
from ssnproj.batch.faces import faces_of, solve_on_faces
from ssnproj.batch.operators import Form
from ssnproj.batch.problems import Matrices, Vectors
from ssnproj.batch.reading import check_values
from ssnproj.problem.convexity import indefinite_metric
from ssnproj.problem.names import Blocks
from ssnproj.settings import Settings


@dataclass(eq=False)
class Layout:
    """All of a batch but its tensors."""

    forms: Sequence[Form]
    blocks: Blocks
    settings: Settings
    memory: Memory | None
    has_linear: bool


def solution(layout: Layout, values: Sequence[Tensor], vectors: Vectors) -> Tensor:
    """`values` are those of the matrices. All tensors are on the CPU, in double precision."""
    # With the same number of batch dimensions everywhere, `vmap` only has to put one more in front.
    depth = len(Matrices(layout.forms, values).shape_with(*vectors))
    values = [_deepen(tensor, depth + form.rank) for form, tensor in zip(layout.forms, values, strict=True)]
    vectors = Vectors(*(None if vector is None else _deepen(vector, depth + 1) for vector in vectors))
    x, rank, side, multiplier = _Faces.apply(layout, *(None if t is None else t.detach() for t in (*vectors, *values)))

    m = vectors.low.shape[-1]
    is_low = side > 0
    is_held = rank > 0
    rows = torch.where(is_low[..., :m], vectors.low, vectors.high)
    bounds = torch.where(is_low[..., m:], vectors.lower, vectors.upper)
    pulls: Any = 0.0
    if vectors.price is not None:
        pulls = torch.where(side[..., :m] != 0, vectors.price, 0.0) * side[..., :m]
    given = torch.cat([torch.where(is_held[..., :m], rows, pulls), torch.where(is_held[..., m:], bounds, 0.0)], -1)
    return _OnFaces.apply(layout, rank, x, -multiplier, -vectors.q, given, *values)[0]


class _Faces(torch.autograd.Function):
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
        if (index := answers.first_failure()) is not None:
            reason = explain(*problems, layout.blocks, layout.settings, index, answers.end[index])
            raise RuntimeError(f"the projection of {reason}")
        return tuple(map(torch.from_numpy, (answers.x, *faces_of(*problems, answers))))

    @staticmethod
    def setup_context(ctx: Any, inputs: Any, output: tuple[Tensor, ...]) -> None:
        ctx.mark_non_differentiable(*output)

    @staticmethod
    def vmap(info: Any, in_dims: tuple[int | None, ...], layout: Layout, *tensors: Tensor | None) -> Any:
        return _Faces.apply(layout, *_mapped(tensors, in_dims[1:])), (0,) * 4


class _OnFaces(torch.autograd.Function):
    """The system of `batches/faces.py`. Its solution may be known already, and is then passed in."""

    @staticmethod
    def forward(layout: Layout, rank: Tensor, move: Any, response: Any, *tensors: Tensor) -> tuple[Tensor, ...]:
        if move is not None:
            return move.clone(), response.clone()
        force, given, *values = (tensor.numpy(force=True) for tensor in tensors)
        found = solve_on_faces(Matrices(layout.forms, values), rank.numpy(), force, given, layout.settings)
        return tuple(map(torch.from_numpy, found))

    @staticmethod
    def setup_context(ctx: Any, inputs: Any, output: tuple[Tensor, ...]) -> None:
        ctx.layout, rank, _, _, force, given, *values = inputs
        ctx.force_shape = force.shape
        ctx.save_for_backward(rank, given, *output, *values)
        ctx.save_for_forward(rank, given, *output, *values)

    @staticmethod
    def backward(ctx: Any, force: Tensor, pushed: Tensor) -> tuple[Tensor | None, ...]:
        rank, given, move, response, *values = ctx.saved_tensors
        forms = ctx.layout.forms
        wanted = ctx.needs_input_grad[6:]
        force = force + 0 * move.detach()  # An item that is NaN has NaN for its gradients.
        back, answer = _OnFaces.apply(ctx.layout, rank, None, None, force, pushed, *values)

        def outer(k: int, left: Tensor, right: Tensor) -> Tensor:
            shared = all(size == 1 for size in forms[k].batch(values[k]))
            return _reduce(forms[k].outer(*_aligned(left, right), shared), values[k].shape)

        gradients = [-outer(0, back, move) if wanted[0] else None]
        if any(wanted[1:]):
            y, adjoint = torch.where(rank > 0, -response, given), torch.where(rank > 0, -answer, pushed)
        for k, (_, _, rows) in enumerate(Matrices(forms, values).blocks(), 1):
            gradients.append(outer(k, y[..., rows], back) + outer(k, adjoint[..., rows], move) if wanted[k] else None)
        return None, None, None, None, _reduce(back, ctx.force_shape), _reduce(answer, given.shape), *gradients

    @staticmethod
    def jvp(ctx: Any, *tangents: Any) -> tuple[Tensor, Tensor]:
        _refuse_nested_forward_mode()
        rank, given, move, response, *values = ctx.saved_tensors
        force, pushed, *changes = tangents[4:]
        matrices = Matrices(ctx.layout.forms, changes)
        y = torch.where(rank > 0, -response, given)
        force = force - matrices.forms[0].times(changes[0], move)
        drifts = []
        for form, change, rows in matrices.blocks():
            force = force + form.transpose_times(change, y[..., rows])
            drifts.append(form.times(change, move))
        drift = torch.cat([*drifts, torch.zeros_like(move)], -1)
        pushed = pushed - torch.where(rank > 0, drift, 0.0)
        change, answer = _OnFaces.apply(ctx.layout, rank, None, None, force, pushed, *values)
        return change, answer + torch.where(rank > 0, 0.0, drift)

    @staticmethod
    def vmap(info: Any, in_dims: tuple[int | None, ...], layout: Layout, *tensors: Tensor | None) -> Any:
        outputs = _OnFaces.apply(layout, *_mapped(tensors, in_dims[1:]))
        return tuple(output.expand(info.batch_size, *output.shape[1:]) for output in outputs), (0, 0)


def _refuse_nested_forward_mode() -> None:
    """PyTorch does not differentiate a Function's `jvp` in forward mode, and would take it to be constant."""
    if _forward_levels() > 1:
        raise RuntimeError("a projection has no forward derivative of a forward derivative: use reverse mode for one")


def _forward_levels() -> int:
    if torch._C._functorch.peek_interpreter_stack() is None:
        return 0
    level = retrieve_current_functorch_interpreter()
    with level.lower():
        return int(level.key() == torch._C._functorch.TransformType.Jvp) + _forward_levels()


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
