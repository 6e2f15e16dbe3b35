"""Names rows in messages as the user knows them."""

from itertools import accumulate, pairwise

from ssnproj.base.arrays import Indices

Blocks = list[tuple[str, int]]
"""The name and height of each block of rows, in order."""


def name_rows(blocks: Blocks, rows: Indices) -> str:
    """For example "rows 0-5, 8 of A and row 1 of G". The rows increase."""
    parts = []
    first = 0
    ends = rows.searchsorted(list(accumulate((height for _, height in blocks), initial=0))).tolist()
    for (name, height), (begin, end) in zip(blocks, pairwise(ends), strict=True):
        if end > begin:
            parts.append(f"{'row' if end == begin + 1 else 'rows'} {ranges(rows[begin:end] - first)} of {name}")
        first += height
    return " and ".join(parts[:4]) + (" and others" if len(parts) > 4 else "")


def ranges(indices: Indices, most: int = 8) -> str:
    breaks = (indices[1:] - indices[:-1] > 1).nonzero()[0][:most].tolist()
    spans = [(indices[a + 1], indices[b]) for a, b in pairwise([-1, *breaks, -1])][:most]
    runs = [f"{a}" if a == b else f"{a}-{b}" for a, b in spans]
    return ", ".join(runs) + (f", ... ({indices.size} in all)" if len(breaks) == most else "")
