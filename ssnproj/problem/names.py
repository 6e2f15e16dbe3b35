"""Names rows in messages as the user knows them. `cpp/problem/names.hpp` has examples."""

from ssnproj._kernels import LEADING, name_certificate, name_row, name_rows, ranges, weights_in

__all__ = ["LEADING", "Blocks", "name_certificate", "name_row", "name_rows", "ranges", "weights_in"]

Blocks = list[tuple[str, int]]
"""The name and the height of each block of rows, in order."""
