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
    rows, values = np.empty((3, n_rows), np.int32), np.empty((3, n_rows))
    for j in range(edges[0]):
        start, end = indptr[j], indptr[j + 1]
        _add_outer(upper, indices[start:end], data[start:end], theta[j])
    for block in range(len(heaviest)):
        pivot = heaviest[block]
        pivot_rows = indices[indptr[pivot] : indptr[pivot + 1]]
        pivot_values = data[indptr[pivot] : indptr[pivot + 1]]
        pair = edges[block + 1] - edges[block] == 2
        total, summed, side = theta[pivot], 0, 0
        for j in range(edges[block], edges[block + 1]):
            if j == pivot:
                continue
            start, end = indptr[j], indptr[j + 1]
            count = _merge(
                indices[start:end], data[start:end], pivot_rows, pivot_values, -1.0,
                rows[2], values[2],
            )  # fmt: skip
            total += theta[j]
            weight = theta[j] * theta[pivot] / total if pair else theta[j]
            _add_outer(upper, rows[2, :count], values[2, :count], weight)
            if not pair:
                summed = _merge(
                    rows[side, :summed], values[side, :summed], rows[2, :count],
                    values[2, :count], theta[j], rows[1 - side], values[1 - side],
                )  # fmt: skip
                side = 1 - side
        _add_outer(upper, rows[side, :summed], values[side, :summed], -1.0 / total)


@register_jitable
def _add_outer(upper: np.ndarray, rows: np.ndarray, values: np.ndarray, weight: float) -> None:
    for p in range(len(rows)):
        target, scaled = upper[rows[p]], weight * values[p]
        for q in range(p, len(rows)):
            target[np.uint32(rows[q])] += scaled * values[q]


@register_jitable
def _merge(
    a_rows: np.ndarray,
    a: np.ndarray,
    b_rows: np.ndarray,
    b: np.ndarray,
    factor: float,
    rows: np.ndarray,
    values: np.ndarray,
) -> int:
    """Write the nonzeros of ``a + factor * b`` in order, and return their count."""
    p = q = count = 0
    while p < len(a) or q < len(b):
        if q == len(b) or (p < len(a) and a_rows[p] < b_rows[q]):
            row, value = a_rows[p], a[p]
            p += 1
        elif p == len(a) or b_rows[q] < a_rows[p]:
            row, value = b_rows[q], factor * b[q]
            q += 1
        else:
            row, value = a_rows[p], a[p] + factor * b[q]
            p += 1
            q += 1
        if value != 0.0:
            rows[count], values[count] = row, value
            count += 1
    return count
