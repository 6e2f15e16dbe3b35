"""All that the adapters of CVXPY and qpsolvers use. It is not public."""

from . import batches
from ._kernels import ArrayDoor
from .arrays import Indices, Vector
from .canon.inputs import InputError, NotAProjection, as_hessian, as_matrix, as_rows, as_vector, stack, to_scipy
from .canon.names import name_rows
from .canon.solution import Solution
from .canon.verdict import OPTIMAL
from .core.dense import PackedHistory, array_door
from .core.qp import QP, Hessian, scatter
from .settings import SettingError, Settings
from .solver import Solver
from .status import Status

__all__ = [
    "OPTIMAL",
    "QP",
    "ArrayDoor",
    "Hessian",
    "Indices",
    "InputError",
    "NotAProjection",
    "PackedHistory",
    "SettingError",
    "Settings",
    "Solution",
    "Solver",
    "Status",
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
