"""Names rows in messages as the user knows them."""

from ssnproj._kernels import name_rows, ranges

__all__ = ["Blocks", "name_rows", "ranges"]

Blocks = list[tuple[str, int]]
"""The name and the height of each block of rows, in order."""
