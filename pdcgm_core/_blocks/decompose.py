"""A block LP cut into the master's part and the blocks."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from .._lp.model import LinearModel
from .problem import MASTER, BlockLP


@dataclass(frozen=True, eq=False)
class Block:
    """A block's own model, its entries in the linking rows, and how many such blocks there are."""

    model: LinearModel
    linking: sparse.csc_array
    multiplicity: int


@dataclass(frozen=True, eq=False)
class Decomposition:
    """The parts of a block LP, and where their columns came from.

    `master` holds the linking rows, the model's own first, and the master's columns. ``places[k]``
    has a row of the model's column numbers for each of the identical blocks ``blocks[k]``, and
    ``row_places[k]`` one of its row numbers.
    """

    master: LinearModel
    master_places: np.ndarray
    blocks: list[Block]
    places: list[np.ndarray]
    row_places: Sequence[np.ndarray] = ()

    @property
    def multiplicity(self) -> np.ndarray:
        return np.array([block.multiplicity for block in self.blocks], dtype=float)


def decompose(problem: BlockLP, relax: bool) -> Decomposition:
    """Cut the model up, with copies for linking columns, and merge identical blocks."""
    model, row_blocks, column_blocks, origins = _with_copies(problem)
    integer = model.integer & (not relax)
    linking_rows = np.flatnonzero(row_blocks == MASTER)
    linking = sparse.csc_array(model.matrix[linking_rows])

    def part(rows: np.ndarray, columns: np.ndarray, matrix: sparse.sparray) -> LinearModel:
        limits = model.row_lower[rows], model.row_upper[rows]
        bounds = model.lower[columns], model.upper[columns]
        return LinearModel(model.costs[columns], matrix, *limits, *bounds, integer[columns])

    rows_of, columns_of = _groups(row_blocks), _groups(column_blocks)
    none = np.empty(0, dtype=int)
    in_master = columns_of.pop(MASTER, none)
    kinds: dict[tuple[bytes, ...], tuple[LinearModel, sparse.csc_array]] = {}
    labels: dict[tuple[bytes, ...], list[int]] = {}
    for label, columns in columns_of.items():
        rows = rows_of.setdefault(label, none)
        own = part(rows, columns, _submatrix(model.matrix, rows, columns))
        shared = linking[:, columns]
        key = _fingerprint(own, shared)
        kinds.setdefault(key, (own, shared))
        labels.setdefault(key, []).append(label)
    return Decomposition(
        part(linking_rows, in_master, linking[:, in_master]),
        origins[in_master],
        [Block(*kinds[key], len(same)) for key, same in labels.items()],
        [np.array([origins[columns_of[label]] for label in same]) for same in labels.values()],
        [np.array([rows_of[label] for label in same]) for same in labels.values()],
    )


def _with_copies(problem: BlockLP) -> tuple[LinearModel, np.ndarray, np.ndarray, np.ndarray]:
    """An equivalent model in which no column is in the rows of a block other than its own.

    Also gives its rows' and columns' blocks, and the column that each of its columns stands for.
    """
    model, entries = problem.model, problem.model.matrix.tocoo()
    m, n = entries.shape
    entry_blocks = problem.row_blocks[entries.row]
    inside = entry_blocks != MASTER
    labelled = np.flatnonzero(problem.column_blocks >= 0)
    meetings = np.c_[
        np.r_[entries.col[inside], labelled],
        np.r_[entry_blocks[inside], problem.column_blocks[labelled]],
    ]
    pairs, pair_of = np.unique(meetings, axis=0, return_inverse=True)
    in_master = (np.bincount(pairs[:, 0], minlength=n) != 1) | (problem.column_blocks == MASTER)
    is_copy = in_master[pairs[:, 0]]
    copied, count = pairs[is_copy, 0], int(is_copy.sum())

    owners = np.full(n, MASTER)
    owners[pairs[~is_copy, 0]] = pairs[~is_copy, 1]
    targets = np.where(is_copy, n + np.cumsum(is_copy) - 1, pairs[:, 0])
    columns = entries.col.astype(np.int64)
    columns[inside] = targets[pair_of.ravel()[: inside.sum()]]
    ties, ones, zeros = np.arange(count), np.ones(count), np.zeros(count)
    where = np.r_[entries.row, m + ties, m + ties], np.r_[columns, n + ties, copied]
    origins = np.r_[np.arange(n), copied]
    wider = LinearModel(
        np.r_[model.costs, zeros],
        sparse.coo_array((np.r_[entries.data, ones, -ones], where), shape=(m + count, n + count)),
        np.r_[model.row_lower, zeros],
        np.r_[model.row_upper, zeros],
        model.lower[origins],
        model.upper[origins],
        model.integer[origins],
    )
    row_blocks = np.r_[problem.row_blocks, np.full(count, MASTER)]
    return wider, row_blocks, np.r_[owners, pairs[is_copy, 1]], origins


def _submatrix(matrix: sparse.csc_array, rows: np.ndarray, columns: np.ndarray) -> sparse.coo_array:
    """As ``matrix[rows][:, columns]`` for sorted rows, without a pass over all other rows."""
    entries = matrix[:, columns].tocoo()
    places = np.searchsorted(rows, entries.row)
    kept = np.append(rows, -1)[places] == entries.row
    where = places[kept], entries.col[kept]
    return sparse.coo_array((entries.data[kept], where), shape=(len(rows), len(columns)))


def _groups(labels: np.ndarray) -> dict[int, np.ndarray]:
    order = np.argsort(labels, kind="stable")
    distinct, starts = np.unique(labels[order], return_index=True)
    return dict(zip(distinct.tolist(), np.split(order, starts)[1:], strict=True))


def _fingerprint(own: LinearModel, shared: sparse.csc_array) -> tuple[bytes, ...]:
    arrays = [own.costs, own.row_lower, own.row_upper, own.lower, own.upper, own.integer]
    for matrix in (own.matrix, shared):
        arrays += [matrix.indptr, matrix.indices, matrix.data]
    return tuple(array.tobytes() for array in arrays)
