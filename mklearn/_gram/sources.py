"""Training kernels that are not computed from features: the user's own, and those in memory."""

from collections.abc import Callable
from functools import partial

import numpy as np

from .._data.sampling import fixed_sample
from .._kernels.crew import Crew
from .._kernels.loops import pack, submatrix, unpack
from .._kernels.products import Moments, Source
from .definite import make_kernel

_MOST_CHECKED = 2000  # rows whose eigenvalues take about a second
_STRIP_CELLS = 2**20  # of a matrix are filled between two looks at the clock
_PACKED_ROWS = 64  # of a strip: it stays in the cache, and little of it is above the diagonal
_DIAGONAL_STEP = 128  # rows of each block that a diagonal is cut from


class Held(Source):
    """A source whose base is computed once, unless it is given as `matrix`."""

    cost = 0.0

    def __init__(self, source: Source, n: int, crew: Crew, matrix: np.ndarray | None) -> None:
        self.places, self.rates, self.moments = source.places, source.rates, source.moments
        self.matrix = np.empty((n, n)) if matrix is None else matrix
        self.nbytes = self.matrix.nbytes
        step = max(_STRIP_CELLS // n, 1)

        def fill(top: int, crew: Crew) -> None:
            crew.check()
            end = min(top + step, n)
            strip = source.against(np.arange(end))(np.arange(top, end))
            self.matrix[:end, top:end] = strip.T
            self.matrix[top:end, :end] = strip

        if matrix is None:
            crew.map(fill, range(0, n, step))

    def against(self, columns: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        return lambda rows: submatrix(self.matrix, rows, columns)


class Packed(Source):
    """The values of a source's one exponential, held as a triangle: for many views of few rows."""

    cost = 0.0

    def __init__(self, source: Source, n: int) -> None:
        self.places, self.moments = source.places, source.moments
        self.matrix = np.empty(n * (n + 1) // 2)
        self.nbytes = self.matrix.nbytes
        for top in range(0, n, _PACKED_ROWS):
            end = min(top + _PACKED_ROWS, n)
            strip = source.against(np.arange(end))(np.arange(top, end))
            pack(strip, top, source.rates[0], self.matrix)

    def against(self, columns: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        return lambda rows: unpack(self.matrix, rows, columns)


class Checked(Source):
    """A callable or precomputed kernel, checked on a sample and then repaired as it is read.

    Attributes
    ----------
    whole : ndarray or None
        The repaired matrix, if the sample was all rows.
    """

    def __init__(
        self,
        block: Callable[[np.ndarray, np.ndarray], np.ndarray],
        place: int,
        n: int,
        name: str | None,
    ) -> None:
        self.places, self.name, self._block = np.array([place]), name, block
        sample = fixed_sample(n, _MOST_CHECKED)
        matrix = block(sample, sample)
        self._skewed, self.shift = make_kernel(matrix, name)
        self.shift *= n / len(sample)  # rounding's eigenvalues grow at most as the trace does
        self.whole = matrix if len(sample) == n else None
        self.moments = Moments(0.0, 0.0, self._diagonal(n).mean())

    def against(self, columns: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        return partial(self._repaired, columns=columns)

    def _repaired(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        matrix = self._block(rows, columns)
        if self._skewed:
            matrix += self._block(columns, rows).T
            matrix /= 2
        if self.shift:
            matrix[rows[:, None] == columns] += self.shift
        return matrix

    def _diagonal(self, n: int) -> np.ndarray:
        if self.whole is not None:
            return self.whole.diagonal()
        parts = np.split(np.arange(n), range(_DIAGONAL_STEP, n, _DIAGONAL_STEP))
        return np.concatenate([self._repaired(rows, rows).diagonal() for rows in parts])
