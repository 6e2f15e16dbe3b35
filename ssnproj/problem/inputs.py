"""Turns whatever array-like a user passes into clean data, or says what is wrong with it.

The usual types are read by one compiled call, which declines all else. This converts those, or names the fault.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp

from ssnproj._kernels import LARGEST_SIZE, ArrayReader, Matrix, first_invalid
from ssnproj.base.arrays import Vector
from ssnproj.base.errors import InputError
from ssnproj.problem.form import Hessian, Problem
from ssnproj.problem.labels import matching_labels
from ssnproj.sets import SimpleSet

READER = ArrayReader((sp.csc_array, sp.csc_matrix), (sp.csr_array, sp.csr_matrix))


def check_size(name: str, *sizes: int) -> None:
    if max(sizes, default=0) > LARGEST_SIZE:
        raise InputError(f"{name} is too large: rows, columns and entries are each limited to {LARGEST_SIZE}")


def refuse_sets(name: str, value: Any) -> None:
    for member in value if isinstance(value, list | tuple) else [value]:
        if issubclass(kind := member if isinstance(member, type) else type(member), SimpleSet):
            raise InputError(f"{name} must hold numbers, but is a set: project takes that as K={kind.__name__}(...)")


def without_none(limits: Any, no_limit: float) -> Any:
    """None is no limit, as the whole argument or in a list."""
    if isinstance(limits, list | tuple):
        return [entry if type(entry) is float else without_none(entry, no_limit) for entry in limits]
    return no_limit if limits is None else limits


def as_array(name: str, value: Any, limited: bool = True) -> Vector:
    """An aligned float array of any shape, which may be the caller's own."""
    if type(value) is not np.ndarray:
        if value is None:
            raise InputError(f"{name} must be an array of numbers, not None")
        if sp.issparse(value):
            check_size(name, *value.shape)
            value = value.toarray()
        elif np.ma.is_masked(value):
            raise InputError(f"{name} has masked entries")
        try:
            value = np.asarray(value)
        except (TypeError, ValueError) as error:
            raise InputError(f"{name} is not an array of numbers: {error}") from None
    if limited and value.size > LARGEST_SIZE:
        check_size(name, value.size)
    if value.dtype == np.float64 and value.flags.aligned:
        return value
    try:
        if value.dtype.kind in "biufO":
            return value.astype(np.float64)
    except (TypeError, ValueError):
        pass
    refuse_sets(name, value.ravel()[:1].tolist())
    raise InputError(f"{name} must hold real numbers, not {value.dtype}")


def as_vector(name: str, value: Any, size: int | None = None, *, finite: bool = True, fill: bool = False) -> Vector:
    """A flat vector, from a row or a column too. With `fill`, a scalar stands for `size` copies."""
    if READER.is_vector(value, -1 if size is None else size, finite):
        return value
    array = as_array(name, value)
    if array.ndim != 1:
        if array.size and array.size != max(array.shape, default=1):
            hint = ": for a point in each row, use project_batch or Projector.map" if name == "c" else ""
            raise InputError(f"{name} must be a vector, but has shape {array.shape}{hint}")
        array = np.full(size, array) if fill and size is not None and array.ndim == 0 else array.reshape(-1)
    if size is not None and array.size != size:
        raise InputError(f"{name} has {array.size} entries where {size} are expected")
    array = np.ascontiguousarray(array)
    if (k := first_invalid(array, finite)) >= 0:
        raise InputError(f"{name}[{k}] is {array[k]}")
    return array


def as_matrix(name: str, value: Any, cols: int) -> Matrix:
    """A copy in the kernels' format. A flat vector is one row."""
    if (matrix := READER.matrix(value, cols)) is not None:
        return matrix
    is_sparse = type(value) is not np.ndarray and sp.issparse(value)
    if not is_sparse:
        value = as_array(name, value)
    if len(value.shape) < 2:
        value = value.reshape((0, cols) if value.shape == (0,) else (1, -1))
    if len(value.shape) != 2 or value.shape[1] != cols:
        raise InputError(f"{name} has shape {value.shape}, but there are {cols} variables")
    check_size(name, *value.shape)
    if is_sparse:
        matrix = _from_sparse(name, value)
    else:
        matrix = Matrix.from_dense(value if value.flags.forc and value.flags.aligned else np.array(value))
    if (p := matrix.first_invalid()) >= 0:
        raise InputError(
            f"{name}[{matrix.index[p]}, {np.searchsorted(matrix.start, p, 'right') - 1}] is {matrix.value[p]}"
        )
    return matrix


def as_hessian(name: str, value: Any, n: int) -> Hessian:
    """A symmetric matrix. A diagonal entry that is negative by rounding becomes zero."""
    if (hessian := READER.hessian(value, n)) is None:
        P = as_matrix(name, value, n)
        if P.rows != n:
            raise InputError(f"{name} has shape {(P.rows, n)}, but there are {n} variables")
        if (hessian := READER.hessian(P, n)) is None:
            raise InputError(f"{name} is not symmetric: give both of its triangles")
    return hessian


def as_problem(P: Any, q: Any, G: Any, h: Any, A: Any, b: Any, lb: Any, ub: Any) -> Problem:
    """The problem with Ax = b and Gx <= h, whose rows are those of A above those of G. P may not be convex."""
    if (problem := READER.problem(P, q, G, h, A, b, lb, ub)) is not None:
        return problem
    matching_labels({}, {"P": P, "q": q, "G": G, "h": h, "A": A, "b": b, "lb": lb, "ub": ub})
    q = as_vector("q", q)
    n = q.size
    P = as_hessian("P", P, n)
    A, b = as_rows(("A", "b"), A, b, n, finite=True) or (None, np.zeros(0))
    G, h = as_rows(("G", "h"), G, h, n, finite=False) or (None, np.zeros(0))
    lower = np.full(n, -np.inf) if lb is None else as_vector("lb", lb, n, finite=False, fill=True)
    upper = np.full(n, np.inf) if ub is None else as_vector("ub", ub, n, finite=False, fill=True)
    rows = stack([block for block in (A, G) if block is not None], n)
    low, high = np.concatenate([b, np.full(h.size, -np.inf)]), np.concatenate([b, h])
    return Problem(P, q, rows, low, high, lower, upper, is_convex=False)


def _from_sparse(name: str, value: Any) -> Matrix:
    check_size(name, value.nnz)
    by_row = value.format == "csr"
    if not by_row:
        value = value.tocsc()
    start, index = (_narrowed(a) for a in (value.indptr, value.indices))
    entries = np.ascontiguousarray(as_array(name, value.data))
    if start.size != value.shape[not by_row] + 1:
        raise InputError(f"{name} is a malformed sparse matrix: its index pointers are invalid")
    try:
        matrix = Matrix.from_columns(value.shape[by_row], start, index, entries)
    except ValueError as error:
        raise InputError(f"{name} is a malformed sparse matrix: {error}") from None
    return matrix.transposed() if by_row else matrix


def _narrowed(indices: Any) -> Any:
    """In 32 bits. An index that is out of range stays so."""
    return np.ascontiguousarray(indices if indices.itemsize <= 4 else indices.clip(-1, LARGEST_SIZE + 1), np.int32)


def as_rows(names: tuple[str, str], matrix: Any, vector: Any, cols: int, finite: bool) -> tuple[Matrix, Vector] | None:
    """A constraint matrix with its right-hand side, or None if both are absent."""
    if matrix is None and vector is None:
        return None
    if matrix is None or vector is None:
        given, missing = names if vector is None else names[::-1]
        raise InputError(f"{given} is given without {missing}")
    rows = as_matrix(names[0], matrix, cols)
    return rows, as_vector(names[1], vector, rows.rows, finite=finite)


def stack(blocks: list[Matrix], cols: int) -> Matrix:
    if len(blocks) == 1:
        return blocks[0]
    check_size("the constraint matrix", sum(block.entries for block in blocks), sum(block.rows for block in blocks))
    return Matrix.stack(blocks) if blocks else Matrix.from_dense(np.zeros((0, cols)))


def to_scipy(matrix: Matrix) -> sp.csc_array:
    arrays = (np.array(a) for a in (matrix.value, matrix.index, matrix.start))
    return sp.csc_array(tuple(arrays), shape=(matrix.rows, matrix.cols))
