"""PyTorch's ways of transforming a function, of which a solve in compiled code can follow only some."""

import functools
import inspect
from collections.abc import Callable
from typing import Any, NoReturn, TypeVar

import torch
from torch._functorch.pyfunctorch import retrieve_current_functorch_interpreter
from torch._subclasses import FakeTensor
from torch.fx.experimental.proxy_tensor import get_innermost_proxy_mode

NO_EXPORT = (
    "ssnproj's layers cannot be exported, traced or scripted, since the solver is no PyTorch operator and needs real"
    " data: export the model without them, or use torch.compile without fullgraph"
)
_OLDER_VMAP = torch._C._dispatch_key_parse("Batched")

Function = TypeVar("Function", bound=Callable[..., Any])


def graph_break(function: Function) -> Function:
    """`torch.compile` runs it as it is. Whatever needs a whole graph says why it cannot have one."""
    takes_reason = "reason" in inspect.signature(torch.compiler.disable).parameters
    eager: Any = torch.compiler.disable(function, **({"reason": NO_EXPORT} if takes_reason else {}))
    eager.__prepare_scriptable__ = refuse_script
    return eager


def refuse_script(*_: object) -> NoReturn:
    raise RuntimeError(NO_EXPORT)


def refuse_export(*values: Any) -> None:
    """A tracer would fail obscurely, or record the answer for its example as a constant."""
    is_traced = torch.jit.is_tracing() or get_innermost_proxy_mode() is not None
    if is_traced or any(isinstance(v, torch.fx.Proxy | FakeTensor) or getattr(v, "is_meta", False) for v in values):
        raise RuntimeError(NO_EXPORT)


def refuse_nested_forward_mode() -> None:
    """PyTorch does not differentiate a Function's `jvp` in forward mode, and would take it to be constant."""
    if _forward_levels() > 1:
        raise RuntimeError("a projection has no forward derivative of a forward derivative: use reverse mode for one")


def _forward_levels() -> int:
    if torch._C._functorch.peek_interpreter_stack() is None:
        return 0
    level = retrieve_current_functorch_interpreter()
    with level.lower():
        return int(level.key() == torch._C._functorch.TransformType.Jvp) + _forward_levels()


def vectorizable(rule: Callable[..., tuple[Any, ...]]) -> Callable[..., tuple[Any, ...]]:
    """For a Function's `backward` or `jvp`.

    `vectorize=True` and `is_grads_batched=True` use an older vmap, which knows nothing of Functions. This takes the
    batch dimension out of its tensors, maps the rule over that with `torch.vmap`, and puts the dimension back.
    """

    @functools.wraps(rule)
    def mapped(ctx: Any, *given: Any) -> tuple[Any, ...]:
        dims = [0 if v is not None and torch._C._dispatch_keys(v).has(_OLDER_VMAP) else None for v in given]
        if 0 not in dims:
            return rule(ctx, *given)
        outputs: list[Any] = []

        def tensors(*one: Any) -> dict[int, torch.Tensor]:
            outputs[:] = mapped(ctx, *one)
            return {k: output for k, output in enumerate(outputs) if output is not None}

        level = torch._C._vmapmode_decrement_nesting() + 1
        try:
            plain = [
                v if d is None else torch._remove_batch_dim(v, level, 1, 0) for v, d in zip(given, dims, strict=True)
            ]
            found = torch.vmap(tensors, tuple(dims))(*plain)
        finally:
            torch._C._vmapmode_increment_nesting()
        return tuple(torch._add_batch_dim(found[k], 0, level) if k in found else None for k in range(len(outputs)))

    return mapped
