"""Training kernels that are read by row number: the user's own, and those held in memory."""

from collections.abc import Callable

import numpy as np

from .crew import Crew
from .definite import make_kernel
from .families import Family
from .loops import pack, submatrix, unpack
from .table import Table

_MOST_CHECKED = 2000  # rows whose eigenvalues take about a second
_STRIP_CELLS = 2**20  # of a matrix are filled between two looks at the clock
_PACKED_ROWS = 64  # of a strip: it stays in the cache, and little of it is above the diagonal
_DIAGONAL_STEP = 128  # rows of each block that a diagonal is cut from


def fixed_sample(n_rows: int, size: int) -> np.ndarray:
    """All rows if they are few enough, and else the same random ones every time."""
    if n_rows <= size:
        return np.arange(n_rows)
    return np.sort(np.random.default_rng(0).choice(n_rows, size, replace=False))


class Held(Family):
    """A family whose base is computed once."""

    cost = 0.0

    def __init__(self, family: Family, crew: Crew, matrix: np.ndarray | None = None) -> None:
        n = family.table.shape[0]
        self.places, self.rates, self.table = family.places, family.rates, np.arange(n)
        self.matrix = np.empty((n, n)) if matrix is None else matrix
        step = max(_STRIP_CELLS // n, 1)

        def fill(top: int, crew: Crew) -> None:
            crew.check()
            end = top + step
            strip = family.base(family.table[top:end], family.table[:end])
            self.matrix[:end, top:end] = strip.T
            self.matrix[top:end, :end] = strip

        if matrix is None:
            crew.map(fill, range(0, n, step))

    def base(self, Z: Table, X: Table) -> np.ndarray:
        return submatrix(self.matrix, Z, X)


class Packed(Family):
    """The values of a family's one exponential, held as a triangle: for many views of few rows."""

    cost = 0.0

    def __init__(self, family: Family) -> None:
        n = family.table.shape[0]
        self.places, self.table = family.places, np.arange(n)
        self.matrix = np.empty(n * (n + 1) // 2)
        for top in range(0, n, _PACKED_ROWS):
            end = top + _PACKED_ROWS
            strip = family.base(family.table[top:end], family.table[:end])
            pack(strip, top, family.rates[0], self.matrix)

    def base(self, Z: Table, X: Table) -> np.ndarray:
        return unpack(self.matrix, Z, X)


class Checked(Family):
    """A callable or precomputed kernel, checked on a sample and then repaired as it is read.

    Attributes
    ----------
    whole : ndarray or None
        The repaired matrix, if the sample was all rows.
    """

    def __init__(
        self, block: Callable[[Table, Table], np.ndarray], place: int, n: int, name: str | None
    ) -> None:
        self.places, self.table, self._block = np.array([place]), np.arange(n), block
        sample = fixed_sample(n, _MOST_CHECKED)
        matrix = block(sample, sample)
        self._skewed, self.shift = make_kernel(matrix, name)
        self.shift *= n / len(sample)  # rounding's eigenvalues grow at most as the trace does
        self.whole = matrix if len(sample) == n else None

    def base(self, Z: Table, X: Table) -> np.ndarray:
        matrix = self._block(Z, X)
        if self._skewed:
            matrix += self._block(X, Z).T
            matrix /= 2
        if self.shift:
            matrix[Z[:, None] == X] += self.shift
        return matrix

    def diagonal(self) -> np.ndarray:
        if self.whole is not None:
            return self.whole.diagonal()
        parts = np.split(self.table, range(_DIAGONAL_STEP, len(self.table), _DIAGONAL_STEP))
        return np.concatenate([self.base(rows, rows).diagonal() for rows in parts])
