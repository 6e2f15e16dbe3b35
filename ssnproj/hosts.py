"""All that the adapters of CVXPY and qpsolvers use. It is not public."""

from . import batches
from ._kernels import ArrayDoor
from .base.arrays import Indices, Vector
from .base.errors import InputError, Unsupported
from .base.names import name_rows
from .base.qp import QP, Hessian, scatter
from .engine.session import Session
from .judge.solution import Solution
from .judge.verdict import OPTIMAL
from .reading.inputs import as_hessian, as_matrix, as_rows, as_vector, stack, to_scipy
from .routes.dense import PackedHistory, array_door
from .settings import SettingError, Settings
from .status import Status

__all__ = [
    "OPTIMAL",
    "QP",
    "ArrayDoor",
    "Hessian",
    "Indices",
    "InputError",
    "PackedHistory",
    "Session",
    "SettingError",
    "Settings",
    "Solution",
    "Status",
    "Unsupported",
    "Vector",
    "array_door",
    "as_hessian",
    "as_matrix",
    "as_rows",
    "as_vector",
    "batches",
    "name_rows",
    "scatter",
    "stack",
    "to_scipy",
]
