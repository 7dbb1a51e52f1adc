"""Sparse columns for a hot path: SciPy's arrays check more than a small product costs."""

from typing import Any

import numpy as np
from scipy import sparse

from .tiered import tiered


class Compressed:
    """The three arrays of a CSC matrix, with 32-bit indices that are sorted in each column."""

    __array_ufunc__ = None  # so that NumPy leaves ``vector @ self`` to this class

    def __init__(
        self, data: np.ndarray, indices: np.ndarray, indptr: np.ndarray, height: int
    ) -> None:
        self.data, self.indices, self.indptr = data, indices, indptr
        self.shape = height, len(indptr) - 1

    def __matmul__(self, x: np.ndarray) -> np.ndarray:
        product = np.zeros(self.shape[0])
        _add_columns(self.data, self.indices, self.indptr, x, product)
        return product

    def __rmatmul__(self, y: np.ndarray) -> np.ndarray:
        product = np.empty(self.shape[1])
        _dot_columns(self.data, self.indices, self.indptr, y, product)
        return product

    def __abs__(self) -> "Compressed":
        return Compressed(np.abs(self.data), self.indices, self.indptr, self.shape[0])

    def beside(self, other: "Compressed") -> "Compressed":
        return Compressed(
            np.concatenate([self.data, other.data]),
            np.concatenate([self.indices, other.indices]),
            np.concatenate([self.indptr[:-1], other.indptr + self.indptr[-1]]),
            self.shape[0],
        )

    def take(self, columns: np.ndarray, rows: np.ndarray) -> "Compressed":
        """The submatrix of distinct columns, in their given order, and of sorted rows."""
        places = np.full(self.shape[0], -1, np.int32)
        places[rows] = np.arange(len(rows))
        data, indices = np.empty_like(self.data), np.empty_like(self.indices)
        indptr = np.zeros(len(columns) + 1, np.int32)
        _gather(self.data, self.indices, self.indptr, columns, places, data, indices, indptr)
        return Compressed(data[: indptr[-1]], indices[: indptr[-1]], indptr, len(rows))

    def owners(self) -> np.ndarray:
        """The column of each entry."""
        return np.arange(self.shape[1]).repeat(self.indptr[1:] - self.indptr[:-1])

    def toarray(self) -> np.ndarray:
        matrix = np.zeros(self.shape, order="F")
        matrix[self.indices, self.owners()] = self.data
        return matrix

    def tocsc(self) -> sparse.csc_array:
        return sparse.csc_array((self.data, self.indices, self.indptr), shape=self.shape)


def as_scipy(matrix: Any) -> Any:
    """A dense array as it is, and compressed columns as SciPy's."""
    return matrix.tocsc() if isinstance(matrix, Compressed) else matrix


@tiered
def _add_columns(
    data: np.ndarray, indices: np.ndarray, indptr: np.ndarray, x: np.ndarray, product: np.ndarray
) -> None:
    for j in range(len(indptr) - 1):
        weight = x[j]
        for entry in range(np.uint32(indptr[j]), np.uint32(indptr[j + 1])):
            product[np.uint32(indices[entry])] += data[entry] * weight


@tiered
def _dot_columns(
    data: np.ndarray, indices: np.ndarray, indptr: np.ndarray, y: np.ndarray, product: np.ndarray
) -> None:
    for j in range(len(product)):
        total = 0.0
        for entry in range(np.uint32(indptr[j]), np.uint32(indptr[j + 1])):
            total += data[entry] * y[np.uint32(indices[entry])]
        product[j] = total


@tiered
def _gather(
    data: np.ndarray,
    indices: np.ndarray,
    indptr: np.ndarray,
    columns: np.ndarray,
    places: np.ndarray,
    new_data: np.ndarray,
    new_indices: np.ndarray,
    new_indptr: np.ndarray,
) -> None:
    count = 0
    for k in range(len(columns)):
        for entry in range(indptr[columns[k]], indptr[columns[k] + 1]):
            if places[indices[entry]] >= 0:
                new_data[count], new_indices[count] = data[entry], places[indices[entry]]
                count += 1
        new_indptr[k + 1] = count
