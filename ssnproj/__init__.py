"""The nearest point of a polyhedron: min |x - c|^2 / 2 with Ax = b and x in K.

The names in `__all__`, and those of `ssnproj.torch`, are the public interface.
"""

import importlib
import pkgutil
from typing import TYPE_CHECKING

# In a checkout this folder shadows the installed package, which is the one with the compiled kernels.
__path__ = pkgutil.extend_path(__path__, __name__)

from ssnproj import legacy
from ssnproj.batch.arrays import BatchResult, project_batch
from ssnproj.files.model import Model
from ssnproj.files.reading import read
from ssnproj.optimal_transport import Distances, Routes, nearest_doubly_stochastic, transport
from ssnproj.optimal_transport.derivative import restore_derivative
from ssnproj.projection import Projector, project
from ssnproj.result import RESTORERS, Result
from ssnproj.sets import Ball, Box, GeneralizedBox, Orthant, Polyhedron, Simplex
from ssnproj.solver import Solver
from ssnproj.status import Status

legacy.register()
RESTORERS["table"] = restore_derivative

__version__ = "0.3.0"

__all__ = [
    "Ball",
    "BatchResult",
    "Box",
    "Distances",
    "GeneralizedBox",
    "Model",
    "Orthant",
    "Polyhedron",
    "Projector",
    "Result",
    "Routes",
    "Simplex",
    "Solver",
    "Status",
    "nearest_doubly_stochastic",
    "project",
    "project_batch",
    "read",
    "transport",
]

if not TYPE_CHECKING:  # A type checker would take any name to exist.

    def __getattr__(name: str) -> object:
        """Two modules are imported when they are first used: PyTorch is optional, and CVXPY is slow to load."""
        if name not in ("torch", "bench"):
            raise AttributeError(f"module 'ssnproj' has no attribute {name!r}")
        return importlib.import_module(f"ssnproj.{name}")
