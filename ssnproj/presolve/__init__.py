"""Presolve and postsolve. Each rule has a header in `cpp/presolve/`, with its postsolve beside it."""

from ssnproj.presolve.presolver import Level, presolve

__all__ = ["Level", "presolve"]
