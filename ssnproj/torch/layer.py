"""`Projection`: a module that holds the set."""

import dataclasses
from collections.abc import Callable
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import scipy.sparse as sp
import torch

from ssnproj.base.errors import InputError
from ssnproj.batch.active_sets import require_fixed_limits
from ssnproj.batch.answers import Memory
from ssnproj.batch.reading import no_ball
from ssnproj.problem.arguments import Sets, as_given, members
from ssnproj.projection import Projector
from ssnproj.projections import is_small
from ssnproj.sets import Ball
from ssnproj.settings import Settings
from ssnproj.torch.function import projected

# Kept beside the layers and not in them, so that a pickle or a copy holds none of it.
_PREPARED: WeakKeyDictionary[Projector, tuple[dict[str, Any], list[str], Settings, Memory]] = WeakKeyDictionary()


class Projection(torch.nn.Module):
    """Projects the last dimension of a tensor onto {Ax = b, x in K}. The arguments are those of `Projector`.

    An `nn.Parameter` among them, or inside K, becomes a parameter of the layer. All else is copied, and stays fixed.
    """

    def __init__(
        self, A: Any = None, b: Any = None, K: Sets = None, *, weights: Any = None, metric: Any = None, **settings: Any
    ) -> None:
        super().__init__()
        require_fixed_limits(Settings.parse(settings))
        if any(isinstance(member, Ball) for member in members(K)):
            raise no_ball()
        arguments = {"A": A, "b": b, "K": K, "weights": weights, "metric": metric}
        self.projector = Projector(**_replace(arguments, self._adopt), **settings)

    @torch.compiler.disable
    def forward(self, c: torch.Tensor, b: torch.Tensor | None = None, *, linear: Any = None) -> torch.Tensor:
        """c has shape (..., n). A b of shape (..., m) replaces the layer's own, and `linear` adds linear'x.

        Both broadcast against c.
        """
        given = {"c": c} if b is None else {"c": c, "b": b}
        for name, tensor in given.items():
            if not isinstance(tensor, torch.Tensor) or tensor.ndim == 0:
                raise InputError(f"{name} must be a tensor with at least one dimension")
        arguments, names, settings, memory = _prepared(self.projector, c.shape[-1])
        # By attribute, since a parametrization, pruning or a replica takes a parameter out of the module's own list.
        if any(hasattr(self, name) for name in names):
            arguments = _replace(arguments, lambda name, value: getattr(self, name, value))
            if arguments["metric"] is not None:  # A metric that began as a diagonal was kept as weights.
                arguments["weights"] = None
        return projected(c, arguments | {"b": arguments["b"] if b is None else b, "linear": linear}, settings, memory)

    def _adopt(self, name: str, value: Any) -> Any:
        """Registers a parameter, and gives the present value of any tensor."""
        if isinstance(value, torch.nn.Parameter):
            self.register_parameter(name, value)
        elif isinstance(value, torch.Tensor) and value.requires_grad:
            raise InputError(
                f"{name} requires a gradient, but a layer would keep a fixed copy: make it an nn.Parameter, detach it,"
                " or call ssnproj.torch.project"
            )
        if not isinstance(value, torch.Tensor):
            return value
        if value.is_complex():
            raise InputError(f"{name} must hold real numbers, not {value.dtype}")
        value = value.detach().cpu()
        if value.layout is torch.strided or value.ndim != 2:
            return value.to_dense().double().numpy()
        entries = value.to_sparse_coo().coalesce().double()
        return sp.coo_array((entries.values().numpy(), tuple(entries.indices().numpy())), tuple(value.shape))


def _prepared(projector: Projector, n: int) -> tuple[dict[str, Any], list[str], Settings, Memory]:
    """Its arguments, dense if the problem is small, their names, its settings, and the memory of its last solve."""
    if projector not in _PREPARED:
        projections = projector._accept("c", np.zeros(n))[0]
        arguments = projections.space.arguments
        if is_small(projections.space):
            arguments = _replace(arguments, lambda _, value: value.toarray() if sp.issparse(value) else value)
        names: list[str] = []
        _replace(arguments, lambda name, _: names.append(name))
        _PREPARED[projector] = arguments, names, projections.settings, Memory()
    return _PREPARED[projector]


def _replace(arguments: dict[str, Any], change: Callable[[str, Any], Any]) -> dict[str, Any]:
    """Applies change(name, value) to every array. The lower limit of the first set in K is named K0_lower."""
    K = arguments["K"]
    sets = [
        dataclasses.replace(member, **{name: change(f"K{k}_{name}", value) for name, value in vars(member).items()})
        for k, member in enumerate(members(K))
    ]
    changed = {name: change(name, value) for name, value in arguments.items() if name != "K"}
    return changed | {"K": as_given(sets, isinstance(K, list | tuple))}
