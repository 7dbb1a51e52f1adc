"""The normal matrix of many sparse columns, with the convexity rows eliminated."""

import numpy as np
from numba.extending import register_jitable

from .._parallel.compiling import compiled
from .compressed import Compressed


def sparse_gram(
    matrix: Compressed, theta: np.ndarray, edges: np.ndarray, heaviest: np.ndarray
) -> np.ndarray:
    """Its lower triangle, as a dense array."""
    upper = np.zeros((matrix.shape[0], matrix.shape[0]))
    _accumulate(upper, matrix.indptr, matrix.indices, matrix.data, theta, edges, heaviest)
    return upper.T


@compiled
def _accumulate(
    upper: np.ndarray,
    indptr: np.ndarray,
    indices: np.ndarray,
    data: np.ndarray,
    theta: np.ndarray,
    edges: np.ndarray,
    heaviest: np.ndarray,
) -> None:
    n_rows = len(upper)
    rows, values = np.empty(n_rows, np.int32), np.empty(n_rows)
    summed, touched, last_block = np.zeros(n_rows), np.empty(n_rows, np.int32), np.full(n_rows, -1)
    for j in range(edges[0]):
        _add_outer(upper, indices, data, indptr[j], indptr[j + 1], theta[j])
    for block in range(len(heaviest)):
        pivot = heaviest[block]
        is_pair = edges[block + 1] - edges[block] == 2
        total, n_touched = theta[pivot], 0
        for j in range(edges[block], edges[block + 1]):
            if j == pivot:
                continue
            count = _subtract(indptr, indices, data, j, pivot, rows, values)
            total += theta[j]
            if is_pair:
                _add_outer(upper, rows, values, 0, count, theta[j] * theta[pivot] / total)
                continue
            _add_outer(upper, rows, values, 0, count, theta[j])
            for p in range(count):
                row = np.uint32(rows[p])
                if last_block[row] != block:
                    last_block[row], summed[row], touched[n_touched] = block, 0.0, row
                    n_touched += 1
                summed[row] += theta[j] * values[p]
        _sort(touched, n_touched, last_block, block)
        for p in range(n_touched):
            values[p] = summed[touched[p]]
        _add_outer(upper, touched, values, 0, n_touched, -1.0 / total)


@register_jitable(inline="always")
def _add_outer(
    upper: np.ndarray, rows: np.ndarray, values: np.ndarray, start: int, end: int, weight: float
) -> None:
    for p in range(np.uint32(start), np.uint32(end)):
        row, scaled = np.uint32(rows[p]), weight * values[p]
        for q in range(p, np.uint32(end)):
            upper[row, np.uint32(rows[q])] += scaled * values[q]


@register_jitable(inline="always")
def _subtract(
    indptr: np.ndarray,
    indices: np.ndarray,
    data: np.ndarray,
    first: int,
    second: int,
    rows: np.ndarray,
    values: np.ndarray,
) -> int:
    """Write the nonzeros of the difference of two columns in order, and return their count."""
    p, p_end = indptr[first], indptr[first + 1]
    q, q_end = indptr[second], indptr[second + 1]
    count = 0
    while p < p_end or q < q_end:
        if q == q_end or (p < p_end and indices[p] < indices[q]):
            row, value = indices[p], data[p]
            p += 1
        elif p == p_end or indices[q] < indices[p]:
            row, value = indices[q], -data[q]
            q += 1
        else:
            row, value = indices[p], data[p] - data[q]
            p += 1
            q += 1
        if value != 0.0:
            rows[count], values[count] = row, value
            count += 1
    return count


@register_jitable(inline="always")
def _sort(touched: np.ndarray, count: int, last_block: np.ndarray, block: int) -> None:
    """Put the rows that a block touched in order: few by insertion, many by a scan of all."""
    if count * count > len(last_block):
        place = 0
        for row in range(len(last_block)):
            if last_block[row] == block:
                touched[place] = row
                place += 1
        return
    for p in range(1, count):
        row, q = touched[p], p
        while q and touched[q - 1] > row:
            touched[q] = touched[q - 1]
            q -= 1
        touched[q] = row
