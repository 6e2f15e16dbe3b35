"""The ways in which a problem is refused, and in which a user is warned."""

import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_ROOT = os.path.dirname(os.path.dirname(os.path.dirname(__file__)))
_OURS = tuple(os.path.join(_ROOT, name, "") for name in ("ssnproj", "cvxpy_ssnproj", "qpsolvers_backend"))
_IS_QUIET = ContextVar("is_quiet", default=False)


class InputError(ValueError):
    """The data is malformed."""


class Unsupported(InputError):
    """The problem is well formed, but of a kind that another solver should take."""


class WrongAlgorithm(InputError):
    """The algorithm that the settings ask for cannot take the problem."""


@contextmanager
def without_warnings() -> Iterator[None]:
    """For solves whose caller reports on them itself. Unlike a filter of `warnings`, it holds in this thread only."""
    token = _IS_QUIET.set(True)
    try:
        yield
    finally:
        _IS_QUIET.reset(token)


def warn_caller(message: str) -> None:
    """Points at the line that called into the package."""
    if _IS_QUIET.get():
        return
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(_OURS):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)
