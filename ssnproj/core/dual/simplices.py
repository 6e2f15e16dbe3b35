"""Simplex rows. They share no column, so minimising phi over their multipliers is the projection onto K."""

from ..._kernels import Matrix
from ...arrays import Indices


class Simplices:
    def __init__(self, A: Matrix, rows: Indices) -> None:
        self.rows = rows
        self.by_row = (A if rows.size == A.rows else A.take_rows(rows)).transposed()
