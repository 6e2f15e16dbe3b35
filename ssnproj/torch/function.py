"""`project` for tensors."""

from typing import Any

import numpy as np
import torch

from ssnproj.base.errors import InputError
from ssnproj.batch.active_sets import require_fixed_limits
from ssnproj.batch.answers import Memory
from ssnproj.batch.operators import Sparse
from ssnproj.batch.reading import BatchReader
from ssnproj.batch.reports import OnFailure, check_on_failure
from ssnproj.problem.arguments import Sets
from ssnproj.problem.inputs import as_array
from ssnproj.settings import Options, Settings, Unpack
from ssnproj.torch.autograd import Layout, solution
from ssnproj.torch.transforms import graph_break, refuse_export


@graph_break
def project(
    c: torch.Tensor,
    A: Any = None,
    b: Any = None,
    K: Sets = None,
    *,
    weights: Any = None,
    metric: Any = None,
    linear: Any = None,
    on_failure: OnFailure = "raise",
    **settings: Unpack[Options],
) -> torch.Tensor:
    """The x of `project_batch`, differentiable in every tensor among the arguments and inside K.

    The solve runs on the CPU in double precision, and x has the type and the device of c. An item with NaN or an
    overflow in its data is NaN. One that has no solution raises `RuntimeError`, whose `failures` has the status of
    each such item. With on_failure="nan" it is NaN instead, and passes back a gradient of zero.
    """
    refuse_export(c)
    if not isinstance(c, torch.Tensor) or c.ndim == 0:
        raise InputError("c must be a tensor with at least one dimension")
    arguments = {"A": A, "b": b, "K": K, "weights": weights, "metric": metric, "linear": linear}
    return projected(c, arguments, Settings.parse(settings), None, check_on_failure(on_failure))


def projected(
    c: torch.Tensor, arguments: dict[str, Any], settings: Settings, memory: Memory | None, on_failure: OnFailure
) -> torch.Tensor:
    require_fixed_limits(settings)
    read = _TensorReader(c, **arguments)
    layout = Layout(read.matrices.forms, read.blocks, settings, memory, arguments["linear"] is not None, on_failure)
    x = solution(layout, read.matrices.values, read.vectors)
    # A copy, because the backward pass needs x as it is, and the caller may change it in place.
    return x.to(c.device, c.dtype if c.is_floating_point() else torch.get_default_dtype(), copy=True)


class _TensorReader(BatchReader):
    xp = torch

    def array(self, name: str, value: Any) -> torch.Tensor:
        if not isinstance(value, torch.Tensor):
            if isinstance(value, list | tuple) and any(getattr(entry, "requires_grad", False) for entry in value):
                raise InputError(f"{name} is a list of tensors, which would get no gradient: stack them")
            return torch.from_numpy(np.array(as_array(name, value, limited=False)))
        if value.is_complex():
            raise InputError(f"{name} must hold real numbers, not {value.dtype}")
        return (value if value.layout is torch.strided else value.to_dense()).to("cpu", torch.float64)

    def sparse(self, name: str, value: Any) -> tuple[Sparse, Any] | None:
        if not isinstance(value, torch.Tensor):
            return super().sparse(name, value)
        if value.layout is torch.strided:
            return None
        entries = value.to_sparse_coo().coalesce()
        if entries.ndim != 2 or entries.dense_dim():
            raise InputError(f"{name} is sparse, and so must be one matrix, but has shape {tuple(value.shape)}")
        rows, cols = entries.indices().cpu().numpy()
        return Sparse((value.shape[0], value.shape[1]), rows, cols), self.array(name, entries.values())
