"""All that the adapters of CVXPY and qpsolvers use. It is not public."""

from . import batches
from ._kernels import ArrayDoor
from .base.arrays import Indices, Vector
from .base.errors import InputError, Unsupported
from .base.names import ranges
from .base.qp import QP, Hessian, scatter
from .engine.answer import Answer
from .engine.ball import Ball, BallSolution, Head, Tail
from .engine.ball.cones import cone_error
from .engine.edits import with_columns
from .engine.empty.nearest import list_moves
from .engine.empty.roles import Roles
from .engine.session import Session
from .judge.solution import Solution
from .judge.verdict import OPTIMAL
from .reading.inputs import as_hessian, as_matrix, as_problem, as_vector, to_scipy
from .routes.dense import array_door, history_of_pivots
from .settings import SettingError, Settings
from .status import Status

__all__ = [
    "OPTIMAL",
    "QP",
    "Answer",
    "ArrayDoor",
    "Ball",
    "BallSolution",
    "Head",
    "Hessian",
    "Indices",
    "InputError",
    "Roles",
    "Session",
    "SettingError",
    "Settings",
    "Solution",
    "Status",
    "Tail",
    "Unsupported",
    "Vector",
    "array_door",
    "as_hessian",
    "as_matrix",
    "as_problem",
    "as_vector",
    "batches",
    "cone_error",
    "history_of_pivots",
    "list_moves",
    "ranges",
    "scatter",
    "to_scipy",
    "with_columns",
]
