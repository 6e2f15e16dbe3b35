"""All that the adapters of CVXPY and qpsolvers use. It is not public."""

from ssnproj import batch
from ssnproj._kernels import ArrayDoor
from ssnproj.algorithms.active_set.dual import array_door, history_of_pivots
from ssnproj.ball import BallSolution, Head, NormConstraint, Tail
from ssnproj.ball.cones import cone_error
from ssnproj.base.arrays import Indices, Vector
from ssnproj.base.errors import InputError, Unsupported
from ssnproj.driver import Session
from ssnproj.engine.answer import Answer
from ssnproj.infeasibility.nearest import list_moves
from ssnproj.infeasibility.roles import Roles
from ssnproj.problem.edits import with_columns
from ssnproj.problem.form import Hessian, Problem, scatter
from ssnproj.problem.inputs import as_hessian, as_matrix, as_problem, as_vector, to_scipy
from ssnproj.problem.names import ranges
from ssnproj.settings import SettingError, Settings
from ssnproj.status import Status
from ssnproj.termination.solution import Solution
from ssnproj.termination.statuses import OPTIMAL

__all__ = [
    "OPTIMAL",
    "Answer",
    "ArrayDoor",
    "BallSolution",
    "Head",
    "Hessian",
    "Indices",
    "InputError",
    "NormConstraint",
    "Problem",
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
    "batch",
    "cone_error",
    "history_of_pivots",
    "list_moves",
    "ranges",
    "scatter",
    "to_scipy",
    "with_columns",
]
