"""Names rows in messages as the user knows them."""

import numpy as np

from .arrays import Indices

Blocks = list[tuple[str, int]]
"""The name and height of each block of rows, in order."""


def name_rows(blocks: Blocks, rows: Indices) -> str:
    """For example "rows 0-5, 8 of A and row 1 of G"."""
    parts = []
    first = 0
    for name, height in blocks:
        inside = rows[(rows >= first) & (rows < first + height)] - first
        if inside.size:
            parts.append(f"{'row' if inside.size == 1 else 'rows'} {ranges(inside)} of {name}")
        first += height
    return " and ".join(parts[:4]) + (" and others" if len(parts) > 4 else "")


def ranges(indices: Indices, most: int = 8) -> str:
    breaks = np.flatnonzero(np.diff(indices) > 1)
    firsts = indices[np.append(0, breaks + 1)]
    lasts = indices[np.append(breaks, -1)]
    runs = [f"{a}" if a == b else f"{a}-{b}" for a, b in zip(firsts[:most], lasts[:most], strict=True)]
    return ", ".join(runs) + (f", ... ({indices.size} in all)" if firsts.size > most else "")
