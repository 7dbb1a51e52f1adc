"""Generated columns, one at a time and in batches."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from .labels import first_labels, matrix_axes
from .master import Master
from .matrices import as_matrix, as_vector, compress, dense, side_by_side

_MANY_ROWS, _FEW_ENTRIES = 200, 0.05  # single columns this long and this empty are kept sparse


@dataclass(frozen=True, eq=False)
class Column:
    """A point or ray of a block, as the master sees it.

    Parameters
    ----------
    cost : float
    coefficients : array-like of shape (n_rows,)
    block : int, default=0
    ray : bool, default=False
        A ray has no entry in its block's convexity row.
    payload : object, optional
        Comes back with the column's weight in the solution.
    """

    cost: float
    coefficients: Any
    block: int = 0
    ray: bool = False
    payload: Any = None


class Columns:
    """A batch of columns. Iterating over it gives `Column` objects.

    Parameters
    ----------
    costs : array-like of shape (n_columns,)
    matrix : array-like or sparse matrix of shape (n_rows, n_columns)
    blocks : int or array-like of shape (n_columns,), default=0
        Each column's block, or -1 for a ray.
    payloads : sequence of length n_columns, optional
    """

    _labels: Sequence[Any] = ()  # of the rows, from pandas

    def __init__(self, costs: Any, matrix: Any, blocks: Any = 0, payloads: Any = None) -> None:
        vectors = {"costs": costs, "blocks": blocks, "payloads": payloads}
        if isinstance(matrix, list | tuple) or first_labels(matrix, *vectors.values()):
            self._labels = first_labels(matrix)
            matrix, _, columns = matrix_axes(matrix, strict=False)
            costs, blocks, payloads = map(columns.align, vectors, vectors.values())
        self.matrix = as_matrix(matrix, "the columns' matrix of coefficients")
        count = self.matrix.shape[1]
        self.costs = as_vector(costs, count, "the columns' cost")
        self.blocks = _as_blocks(blocks, count)
        if payloads is None:
            self.payloads = np.empty(count, dtype=object)
        elif len(payloads) == count:
            self.payloads = np.fromiter(payloads, dtype=object, count=count)
        else:
            raise ValueError(f"there are {len(payloads)} payloads for {count} columns")

    def __len__(self) -> int:
        return len(self.costs)

    def __iter__(self) -> Iterator[Column]:
        for j, block in enumerate(self.blocks.tolist()):
            entries = dense(self.matrix[:, [j]]).ravel()
            yield Column(float(self.costs[j]), entries, max(block, 0), block < 0, self.payloads[j])

    def __repr__(self) -> str:
        return f"<{len(self)} columns of {self.matrix.shape[0]} rows>"


def _as_blocks(given: Any, count: int) -> np.ndarray:
    if isinstance(given, np.ndarray) and given.dtype == np.intp and given.shape == (count,):
        return given.copy()
    numbers = as_vector(given, count, "the columns' block")
    if (numbers % 1).any():
        raise ValueError("a column's block must be an integer")
    return numbers.astype(np.intp)


def unchecked(costs: np.ndarray, matrix: Any, blocks: np.ndarray, payloads: np.ndarray) -> Columns:
    """A batch of arrays that have been checked already."""
    batch = Columns.__new__(Columns)
    batch.costs, batch.matrix, batch.blocks, batch.payloads = costs, matrix, blocks, payloads
    return batch


def select(columns: Columns, chosen: np.ndarray) -> Columns:
    """The columns at the given indices."""
    costs, blocks, payloads = columns.costs, columns.blocks, columns.payloads
    return unchecked(costs[chosen], columns.matrix[:, chosen], blocks[chosen], payloads[chosen])


def join(first: Columns, second: Columns) -> Columns:
    return unchecked(
        np.concatenate([first.costs, second.costs]),
        side_by_side([first.matrix, second.matrix]),
        np.concatenate([first.blocks, second.blocks]),
        np.concatenate([first.payloads, second.payloads]),
    )


def as_columns(given: Any, master: Master) -> Columns:
    """A batch that fits the master, from None, a `Column`, several of them or a batch."""
    if not isinstance(given, Columns):
        several = given if isinstance(given, Iterable) else [] if given is None else [given]
        given = _gather(list(several), master)
    if (height := given.matrix.shape[0]) != master.n_rows:
        raise ValueError(f"the columns have {height} rows, but the master has {master.n_rows}")
    if given._labels:
        order = master._rows.order("the columns' matrix", given._labels)
        given = unchecked(given.costs, given.matrix[order], given.blocks, given.payloads)
    for block in given.blocks[(given.blocks < -1) | (given.blocks >= max(master.n_blocks, 1))]:
        raise ValueError(f"a column is in block {block}, but there are {master.n_blocks} blocks")
    if master.n_blocks == 0:
        return unchecked(given.costs, given.matrix, np.full(len(given), -1), given.payloads)
    return given


def _gather(columns: list[Any], master: Master) -> Columns:
    n_rows = master.n_rows
    matrix = np.empty((n_rows, len(columns)))
    for j, column in enumerate(columns):
        if not isinstance(column, Column):
            raise TypeError(f"expected a Column, not {type(column).__name__}")
        if (shape := np.shape(column.coefficients)) != (n_rows,):
            raise ValueError(f"a column's coefficients must have shape ({n_rows},), not {shape}")
        matrix[:, j] = master._by_row(column.coefficients, "a column")
    mostly_zero = n_rows > _MANY_ROWS and np.count_nonzero(matrix) < _FEW_ENTRIES * matrix.size
    return Columns(
        [column.cost for column in columns],
        sparse.csc_array(matrix) if mostly_zero else matrix,
        [-1 if column.ray else column.block for column in columns],
        [column.payload for column in columns],
    )


def fingerprints(columns: Columns) -> np.ndarray:
    """A 64-bit hash of each column's block, cost and coefficients, valid within a process."""
    keys = column_keys(columns.costs, columns.blocks, *compress(columns.matrix))
    return np.array(keys, dtype=np.int64)


def column_keys(
    costs: np.ndarray, blocks: np.ndarray, data: np.ndarray, rows: np.ndarray, starts: np.ndarray
) -> list[int]:
    """The `fingerprints` of columns that are compressed already."""
    values, places, prices = data.tobytes(), rows.tobytes(), (costs + 0.0).tobytes()
    return [
        hash((block + 1, prices[8 * j : 8 * j + 8], values[8 * a : 8 * b], places[4 * a : 4 * b]))
        for j, (block, (a, b)) in enumerate(
            zip(blocks.tolist(), pairwise(starts.tolist()), strict=True)
        )
    ]


def block_minima(values: np.ndarray, blocks: np.ndarray, n_blocks: int) -> np.ndarray:
    """The least value among each block's points; infinite where it has none."""
    minima = np.full(n_blocks + 1, np.inf)  # rays fall into the last slot
    np.minimum.at(minima, blocks, values)
    return minima[:-1]
