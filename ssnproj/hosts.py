"""All that the adapters of CVXPY and qpsolvers use. It is not public."""

from ssnproj import batch
from ssnproj._kernels import negated, residuals
from ssnproj.base.arrays import Indices, Mask, Vector
from ssnproj.base.errors import InputError, Unsupported, WrongAlgorithm, without_warnings
from ssnproj.derivatives.system import ActiveSetSystem
from ssnproj.driver import run
from ssnproj.infeasibility.nearest import list_moves
from ssnproj.infeasibility.roles import Roles
from ssnproj.monitor.monitor import Monitor
from ssnproj.problem.cones import heads, without_cones
from ssnproj.problem.form import Hessian, Problem, scatter
from ssnproj.problem.inputs import as_hessian, as_matrix, as_problem, as_vector, to_scipy
from ssnproj.problem.names import LEADING, Blocks, ranges, weights_in
from ssnproj.settings import Options, SettingError, Settings, Unpack
from ssnproj.status import Status
from ssnproj.termination.solution import Solution
from ssnproj.termination.statuses import is_infeasible_by_rounding
from ssnproj.workspace import Workspace, given_start, have_equal_data

__all__ = [
    "LEADING",
    "ActiveSetSystem",
    "Blocks",
    "Hessian",
    "Indices",
    "InputError",
    "Mask",
    "Monitor",
    "Options",
    "Problem",
    "Roles",
    "SettingError",
    "Settings",
    "Solution",
    "Status",
    "Unpack",
    "Unsupported",
    "Vector",
    "Workspace",
    "WrongAlgorithm",
    "as_hessian",
    "as_matrix",
    "as_problem",
    "as_vector",
    "batch",
    "given_start",
    "have_equal_data",
    "heads",
    "is_infeasible_by_rounding",
    "list_moves",
    "negated",
    "ranges",
    "residuals",
    "run",
    "scatter",
    "to_scipy",
    "weights_in",
    "without_cones",
    "without_warnings",
]
