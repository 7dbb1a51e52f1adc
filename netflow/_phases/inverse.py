"""The inverse of a basis, for thousands of pivots on a few thousand rows."""

from typing import Any

import numpy as np
from scipy.linalg import blas

from .._modelling.values import Floats


class Inverse:
    """A dense inverse whose rank-one updates wait until `commit` applies them in one product.

    It starts with no rows. At most `capacity` updates may wait.
    """

    def __init__(self, capacity: int) -> None:
        self._transposed = np.zeros((0, 0))
        self._columns, self._rows = np.zeros((2, capacity, 0))
        self._waiting = 0

    def times(self, vector: Floats) -> Floats:
        """The product with a vector that is mostly zeros."""
        places, count = vector.nonzero()[0], self._waiting
        values = vector[places]
        late = (self._rows[:count, places] @ values) @ self._columns[:count]
        return values @ self._transposed[places] + late

    def row(self, index: int) -> Floats:
        count = self._waiting
        return self._transposed[:, index] + self._columns[:count, index] @ self._rows[:count]

    def update(self, column: Floats, row: Floats) -> None:
        """Add the outer product."""
        self._columns[self._waiting], self._rows[self._waiting] = column, row
        self._waiting += 1

    def commit(self) -> None:
        if self._waiting:
            columns, rows = self._columns[: self._waiting].T, self._rows[: self._waiting].T
            self._transposed = blas.dgemm(
                1.0, columns, rows, 1.0, self._transposed.T, trans_b=True, overwrite_c=True
            ).T
        self._waiting = 0

    def discard(self) -> None:
        self._waiting = 0

    def extend(self, rows: Any) -> None:
        """Give the basis these sparse rows, and a unit column for each. Nothing may be waiting."""
        old = len(self._transposed)
        grown = np.eye(old + rows.shape[0])
        grown[:old, :old] = self._transposed
        used = np.unique(rows.tocsr().indices)
        grown[:old, old:] = -self._transposed[:, used] @ rows[:, used].toarray().T
        self._transposed = grown
        self._columns, self._rows = np.zeros((2, len(self._rows), len(grown)))
