"""`Projection`: a module that holds the set."""

import dataclasses
import gc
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
from ssnproj.batch.reports import OnFailure, check_on_failure
from ssnproj.problem.arguments import Sets, as_given, members
from ssnproj.projection import Projector
from ssnproj.projections import is_small
from ssnproj.sets import Ball
from ssnproj.settings import Options, Settings, Unpack
from ssnproj.torch.function import projected
from ssnproj.torch.transforms import graph_break, refuse_export, refuse_script

# Kept beside the layers and not in them, so that a pickle or a copy holds none of it.
_PREPARED: WeakKeyDictionary[Projector, tuple[dict[str, Any], list[str], Settings, Memory]] = WeakKeyDictionary()


class Projection(torch.nn.Module):
    """Projects the last dimension of a tensor onto {Ax = b, x in K}. The arguments are those of `Projector`.

    An `nn.Parameter` among them, or inside K, becomes a parameter of the layer, and a buffer of a module is read anew
    at each call. All else is copied, and stays fixed. `on_failure` is as for `ssnproj.torch.project`.
    """

    # For pickles of earlier releases.
    on_failure: OnFailure = "raise"
    _followed: tuple[tuple[str, dict[str, Any], str], ...] = ()
    """For each argument that is a buffer: its name here, the buffers of its module, and its name there."""

    def __init__(
        self,
        A: Any = None,
        b: Any = None,
        K: Sets = None,
        *,
        weights: Any = None,
        metric: Any = None,
        on_failure: OnFailure = "raise",
        **settings: Unpack[Options],
    ) -> None:
        super().__init__()
        self.on_failure = check_on_failure(on_failure)
        require_fixed_limits(Settings.parse(settings))
        if any(isinstance(member, Ball) for member in members(K)):
            raise no_ball()
        arguments = {"A": A, "b": b, "K": K, "weights": weights, "metric": metric}
        self.projector = Projector(**_replace(arguments, self._adopt), **settings)

    @graph_break
    def forward(self, c: torch.Tensor, b: torch.Tensor | None = None, *, linear: Any = None) -> torch.Tensor:
        """c has shape (..., n). A b of shape (..., m) replaces the layer's own, and `linear` adds linear'x.

        Both broadcast against c.
        """
        refuse_export(c)
        given = {"c": c} if b is None else {"c": c, "b": b}
        for name, tensor in given.items():
            if not isinstance(tensor, torch.Tensor) or tensor.ndim == 0:
                raise InputError(f"{name} must be a tensor with at least one dimension")
        arguments, names, settings, memory = _prepared(self.projector, c.shape[-1])
        # By attribute, since a parametrization, pruning or a replica takes a parameter out of the module's own list.
        live = {name: getattr(self, name) for name in names if hasattr(self, name)}
        live |= {name: buffers[key] for name, buffers, key in self._followed}
        if live:
            arguments = _replace(
                arguments, lambda name, value: _shaped_like(value, live[name]) if name in live else value
            )
            if arguments["metric"] is not None:  # A metric that began as a diagonal was kept as weights.
                arguments["weights"] = None
        arguments = arguments | {"b": arguments["b"] if b is None else b, "linear": linear}
        return projected(c, arguments, settings, memory, self.on_failure)

    def extra_repr(self) -> str:
        return f"{self.projector!r}, on_failure={self.on_failure!r}"

    __prepare_scriptable__ = refuse_script

    def _adopt(self, name: str, value: Any) -> Any:
        """Registers a parameter or a buffer, and gives the present value of any tensor."""
        if isinstance(value, torch.nn.Parameter):
            self.register_parameter(name, value)
        elif isinstance(value, torch.Tensor) and value.requires_grad:
            raise InputError(
                f"{name} requires a gradient, but a layer would keep a fixed copy: make it an nn.Parameter, detach it,"
                " or call ssnproj.torch.project"
            )
        elif isinstance(value, torch.Tensor) and (place := _place_of_buffer(value)):
            self._followed += ((name, *place),)
        elif getattr(value, "_is_buffer", False):  # An `nn.Buffer` that no module has yet.
            self.register_buffer(name, value, value.persistent)
        if not isinstance(value, torch.Tensor):
            return value
        if value.is_complex():
            raise InputError(f"{name} must hold real numbers, not {value.dtype}")
        value = value.detach().cpu()
        if value.layout is torch.strided or value.ndim != 2:
            return value.to_dense().double().numpy()
        entries = value.to_sparse_coo().coalesce().double()
        return sp.coo_array((entries.values().numpy(), tuple(entries.indices().numpy())), tuple(value.shape))


def _place_of_buffer(tensor: torch.Tensor) -> tuple[dict[str, Any], str] | None:
    """The buffers of the module that has this one, and its name.

    To keep the tensor would not do, since `Module.to` replaces it. Nor does it know its module, so all are searched.
    """
    modules = (vars(each).get("_buffers", {}) for each in gc.get_objects() if issubclass(type(each), torch.nn.Module))
    return next(((buffers, key) for buffers in modules for key, each in buffers.items() if each is tensor), None)


def _shaped_like(read: Any, tensor: torch.Tensor) -> torch.Tensor:
    """A layer's vector may be a column, which would otherwise be taken for a batch."""
    return tensor.flatten() if np.ndim(read) == 1 and tensor.ndim > 1 and tensor.numel() == read.size else tensor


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
