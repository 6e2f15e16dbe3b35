"""Comparative benchmarks: test problems, and `compare` and the command `ssnproj-bench`, which time solvers."""

from .comparison import Comparison, compare

__all__ = ["Comparison", "compare"]
