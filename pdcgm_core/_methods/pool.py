"""The generated columns, kept so that adding some costs nothing for the rest."""

import numpy as np
from scipy import sparse

from .._ipm.compressed import Compressed
from .._terms.columns import Columns, column_keys, unchecked
from .._terms.matrices import Matrix, compress

_DENSE_SHARE = 0.25  # of nonzeros, from which BLAS beats sparse loops
_TINY_CELLS = 4000  # up to here a dense product costs less than any set-up


def is_better_dense(n_entries: int, n_rows: int, n_columns: int) -> bool:
    cells = n_rows * n_columns
    return cells <= _TINY_CELLS or n_entries >= _DENSE_SHARE * cells


class _Growing:
    """An array that grows at its end. Views of it stay valid, since no entry is overwritten."""

    def __init__(self, values: np.ndarray) -> None:
        self._buffer = self.values = values

    def extend(self, values: np.ndarray) -> np.ndarray:
        start = len(self.values)
        end = start + len(values)
        if end > len(self._buffer):
            self._buffer = np.empty((2 * end, *self.values.shape[1:]), self.values.dtype)
            self._buffer[:start] = self.values
        self._buffer[start:end] = values
        self.values = self._buffer[:end]
        return self.values


class Pool:
    """Distinct columns. `keep` makes a new pool, so a pool only ever grows.

    Attributes
    ----------
    costs, blocks : ndarray
    ids : ndarray
        A rising number for each column, which no later column takes.
    entries : Compressed
    counts : ndarray
        The points of each block, and last the rays.
    """

    def __init__(self, n_rows: int, n_blocks: int, n_ids: int = 0) -> None:
        self.n_ids, self.counts = n_ids, np.zeros(n_blocks + 1, dtype=np.intp)
        self.costs = np.zeros(0)
        self.blocks = self.ids = np.zeros(0, dtype=np.intp)
        self.entries = Compressed(np.zeros(0), np.zeros(0, np.int32), np.zeros(1, np.int32), n_rows)
        arrays = self.entries.data, self.entries.indices, self.entries.indptr
        self._data, self._indices, self._indptr = map(_Growing, arrays)
        self._costs, self._blocks, self._ids = map(_Growing, (self.costs, self.blocks, self.ids))
        self._payloads = _Growing(np.zeros(0, dtype=object))
        # Users get a dense matrix back as long as they have given only dense ones.
        self._lines: _Growing | None = _Growing(np.zeros((0, n_rows)))
        self._places: dict[int, int] = {}
        self._columns: Columns | None = None

    def __len__(self) -> int:
        return len(self.costs)

    @property
    def matrix(self) -> Matrix:
        """The coefficients in the form that multiplies fastest."""
        if self._lines is not None and is_better_dense(len(self.entries.data), *self.entries.shape):
            return self._lines.values.T
        return self.entries

    @property
    def columns(self) -> Columns:
        if self._columns is None:
            matrix = self.entries.tocsc() if self._lines is None else self._lines.values.T
            self._columns = unchecked(self.costs, matrix, self.blocks, self._payloads.values)
        return self._columns

    def add(self, columns: Columns) -> Compressed:
        """Add the columns that are not there yet, and return the entries of those."""
        height = self.entries.shape[0]
        arrays = compress(columns.matrix)
        entries, places, new = Compressed(*arrays, height), self._places, []
        for j, key in enumerate(column_keys(columns.costs, columns.blocks, *arrays)):
            if key not in places:
                places[key] = len(places)
                new.append(j)
        chosen: np.ndarray | slice = slice(None)
        if len(new) < len(columns):
            chosen = np.array(new, dtype=np.intp)
            entries = entries.take(chosen, np.arange(height))
        if new:
            self._append(columns, chosen, entries, np.arange(self.n_ids, self.n_ids + len(new)))
            self.n_ids += len(new)
        return entries

    def keep(self, kept: np.ndarray) -> "Pool":
        """The pool of the columns where `kept` is true."""
        height, chosen = self.entries.shape[0], np.flatnonzero(kept)
        pool, keys = Pool(height, len(self.counts) - 1, self.n_ids), list(self._places)
        pool._places = {keys[old]: place for place, old in enumerate(chosen.tolist())}
        entries = self.entries.take(chosen, np.arange(height))
        pool._append(self.columns, chosen, entries, self.ids[chosen])
        return pool

    def _append(
        self, columns: Columns, chosen: np.ndarray | slice, entries: Compressed, ids: np.ndarray
    ) -> None:
        ends = entries.indptr[1:] + len(self.entries.data)
        data, indices = self._data.extend(entries.data), self._indices.extend(entries.indices)
        self.entries = Compressed(data, indices, self._indptr.extend(ends), entries.shape[0])
        if sparse.issparse(columns.matrix):
            self._lines = None
        elif self._lines is not None:
            self._lines.extend(columns.matrix.T[chosen])
        self.costs = self._costs.extend(columns.costs[chosen])
        self.blocks = self._blocks.extend(columns.blocks[chosen])
        self.ids = self._ids.extend(ids)
        self._payloads.extend(columns.payloads[chosen])
        np.add.at(self.counts, columns.blocks[chosen], 1)
        self._columns = None
