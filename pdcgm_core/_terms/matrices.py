"""The few matrix operations that differ between dense arrays and CSC arrays."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

Matrix = Any  # a float64 ndarray or csc_array


def as_matrix(matrix: Any, what: str) -> Matrix:
    """A finite two-dimensional float matrix; a sparse one in canonical CSC form."""
    if sparse.issparse(matrix):
        matrix = sparse.csc_array(matrix, dtype=float)
        if not matrix.has_canonical_format:
            matrix = matrix.copy()
            matrix.sum_duplicates()
    else:
        matrix = np.array(matrix, dtype=float)
    if matrix.ndim != 2:
        raise ValueError(f"{what} must have shape (n_rows, n_columns), not {matrix.shape}")
    if not np.isfinite(matrix.data if sparse.issparse(matrix) else matrix).all():
        raise ValueError(f"{what} holds NaN or infinity")
    return matrix


def as_vector(values: Any, length: int, what: str, *, finite: bool = True) -> np.ndarray:
    """A float vector of the given length, from a vector or a scalar."""
    vector = np.array(values, dtype=float)
    if vector.ndim == 0:
        vector = np.full(length, vector)
    if vector.shape != (length,):
        raise ValueError(f"{what} must have shape ({length},), not {vector.shape}")
    if not (np.isfinite(vector) if finite else ~np.isnan(vector)).all():
        raise ValueError(f"{what} holds NaN" + (" or infinity" if finite else ""))
    return vector


def dense(matrix: Matrix) -> np.ndarray:
    return matrix.toarray() if sparse.issparse(matrix) else matrix


def side_by_side(parts: Sequence[Matrix]) -> Matrix:
    parts = [part for part in parts if part.shape[1]] or parts[:1]
    if len(parts) == 1:
        return parts[0]
    if not any(map(sparse.issparse, parts)):
        return np.hstack(parts)
    return sparse.hstack([sparse.csc_array(part) for part in parts], format="csc")


def nonzeros(matrix: Matrix) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Rows, columns and values of the nonzero entries."""
    if not sparse.issparse(matrix):
        rows, columns = np.nonzero(matrix)
        return rows, columns, matrix[rows, columns]
    columns = np.repeat(np.arange(matrix.shape[1]), np.diff(matrix.indptr))
    stored = matrix.data != 0
    return matrix.indices[stored], columns[stored], matrix.data[stored]


def compress(matrix: Matrix) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The CSC arrays of the nonzero entries: values, their sorted rows, and the columns' starts."""
    if isinstance(matrix, np.ndarray):
        is_entry = matrix.T != 0
        columns, rows = is_entry.nonzero()
        starts = columns.searchsorted(np.arange(matrix.shape[1] + 1))
        return matrix.T[is_entry], rows.astype(np.int32), starts.astype(np.int32)
    if not (matrix.has_sorted_indices and matrix.data.all()):
        matrix = matrix.sorted_indices()
        matrix.eliminate_zeros()
    return matrix.data, np.asarray(matrix.indices, np.int32), np.asarray(matrix.indptr, np.int32)
