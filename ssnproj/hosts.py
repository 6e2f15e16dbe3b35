"""All that the adapters of CVXPY and qpsolvers use. It is not public."""

from .arrays import Indices, Vector
from .canon.inputs import InputError, as_matrix, as_rows, as_vector, stack, to_scipy
from .canon.names import name_rows
from .canon.qp import QP, Hessian, NotAProjection, scatter
from .canon.solution import Solution
from .canon.solver import Solver
from .settings import SettingError, Settings
from .status import Status

__all__ = [
    "QP",
    "Hessian",
    "Indices",
    "InputError",
    "NotAProjection",
    "SettingError",
    "Settings",
    "Solution",
    "Solver",
    "Status",
    "Vector",
    "as_matrix",
    "as_rows",
    "as_vector",
    "name_rows",
    "scatter",
    "stack",
    "to_scipy",
]
