"""`Routes`: a cost that allows only some routes."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from ssnproj._kernels import Costs, SparseCosts
from ssnproj.base.arrays import Indices, Vector
from ssnproj.base.errors import InputError
from ssnproj.optimal_transport.costs import Cost
from ssnproj.problem.inputs import as_array, check_size


class Routes(Cost):
    """A cost whose stored entries, zeros included, are the only allowed routes. Duplicate entries add up."""

    def __init__(self, sparse: Any) -> None:
        if not sp.issparse(sparse):
            raise InputError(f"Routes takes a SciPy sparse matrix, not {type(sparse).__name__}")
        if len(sparse.shape) != 2 or not all(sparse.shape):
            raise InputError(f"Routes takes a matrix with rows and columns, but this has shape {sparse.shape}")
        check_size("the matrix of Routes", sum(sparse.shape), sparse.nnz)
        entries = _stored_entries(sparse)
        values = np.array(as_array("the matrix of Routes", entries.data))
        self.sparse = sp.csr_array((values, (entries.row, entries.col)), shape=sparse.shape)
        self.sparse.sum_duplicates()  # SciPy 1.13.0 leaves them.
        self.shape = self.sparse.shape
        self._refuse("the matrix of Routes", np.isnan(self.sparse.data))

    def __repr__(self) -> str:
        return f"<Routes: {self.sparse.nnz} of {self.shape[0]} by {self.shape[1]}>"

    def _as_cost(self, name: str, sign: float) -> "Routes":
        """The cost sign * entry. An entry that becomes +infinity forbids its route, and -infinity is an error."""
        self._refuse(name, sign * self.sparse.data == -np.inf)
        return self if sign > 0 else Routes(-self.sparse)

    def _refuse(self, name: str, is_bad: Any) -> None:
        if is_bad.any():
            k = is_bad.argmax()
            matrix = self.sparse
            i = np.searchsorted(matrix.indptr, k, "right") - 1
            raise InputError(f"{name} has the entry {matrix.data[k]} at [{i}, {matrix.indices[k]}]")

    @property
    def _arc_count(self) -> int:
        return int(self.sparse.nnz)

    def _largest(self) -> float:
        return float(np.abs(self.sparse.data).max(initial=0, where=np.isfinite(self.sparse.data)))

    def _sum_of_squares(self) -> float:
        finite = self.sparse.data[np.isfinite(self.sparse.data)]
        return float(np.einsum("i,i", finite, finite))

    def _dense(self) -> Vector:
        """The dense cost matrix, with infinity where there is no arc."""
        dense = np.full(self.shape, np.inf)
        dense[np.arange(self.shape[0]).repeat(np.diff(self.sparse.indptr)), self.sparse.indices] = self.sparse.data
        return dense

    def _cells(self, rows: Indices, cols: Indices) -> Indices:
        """The stored cells of the given rows and columns, numbered row by row."""
        part = self._part(rows, cols).tocoo()
        return np.asarray(part.row.astype(np.int64) * cols.size + part.col)

    def _kernel(self, rows: Indices, cols: Indices, transposed: bool = False) -> Costs:
        part = self._part(rows, cols).T.tocsr() if transposed else self._part(rows, cols)
        return SparseCosts(part.shape[1], part.indptr.astype(np.int64), part.indices.astype(np.int64), part.data)

    def _transposed(self) -> "Routes":
        return Routes(self.sparse.T)

    def _part(self, rows: Indices, cols: Indices) -> sp.csr_array:
        """The submatrix. `rows` and `cols` must be increasing."""
        return self.sparse if (rows.size, cols.size) == self.shape else self.sparse[rows][:, cols]


def _stored_entries(sparse: Any) -> sp.coo_array:
    try:
        if sparse.format != "dia":
            return sp.coo_array(sparse)
        # SciPy drops explicit zeros when it converts DIA, so convert the entries' positions instead.
        places = np.arange(1, sparse.data.size + 1).reshape(sparse.data.shape)
        entries = sp.coo_array(sp.dia_array((places, sparse.offsets), shape=sparse.shape))
        return sp.coo_array((sparse.data.ravel()[entries.data - 1], (entries.row, entries.col)), shape=sparse.shape)
    except ValueError as error:
        raise InputError(f"the matrix of Routes is malformed: {error}") from None
