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
        self.waiting = 0

    @property
    def arrays(self) -> tuple[Floats, Floats, Floats]:
        """The transposed inverse, and the columns and rows whose outer products add to it."""
        return self._transposed, self._columns, self._rows

    def commit(self) -> None:
        if self.waiting:
            columns, rows = self._columns[: self.waiting].T, self._rows[: self.waiting].T
            self._transposed = blas.dgemm(
                1.0, columns, rows, 1.0, self._transposed.T, trans_b=True, overwrite_c=True
            ).T
        self.waiting = 0

    def extend(self, rows: Any) -> None:
        """Give the basis these sparse rows, and a unit column for each."""
        self.commit()
        old = len(self._transposed)
        grown = np.eye(old + rows.shape[0])
        grown[:old, :old] = self._transposed
        used = np.unique(rows.tocsr().indices)
        grown[:old, old:] = -self._transposed[:, used] @ rows[:, used].toarray().T
        self._transposed = grown
        self._columns, self._rows = np.zeros((2, len(self._rows), len(grown)))
