"""The normal matrix of many sparse columns, with the convexity rows eliminated."""

import numpy as np
from numba.extending import register_jitable

from .._parallel.compiling import compiled
from .form import Form


class SparseGram:
    """Builds the lower triangle of the sum of ``theta * (a - mean)(a - mean)'`` over columns a.

    The mean is the theta-weighted one of a's block, and zero for a column in no block.
    """

    def __init__(self, form: Form) -> None:
        matrix = form.matrix
        matrix.sort_indices()
        self._form = form
        self._arrays = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32), matrix.data
        self._bounds = np.append(form.first_point + form.starts, form.n_columns)

    def __call__(self, theta: np.ndarray, heaviest: np.ndarray) -> np.ndarray:
        upper = np.zeros((len(self._form.rhs), len(self._form.rhs)))
        _accumulate(upper, *self._arrays, theta, self._bounds, self._form.first_point + heaviest)
        return upper.T


@compiled
def _accumulate(
    upper: np.ndarray,
    indptr: np.ndarray,
    indices: np.ndarray,
    data: np.ndarray,
    theta: np.ndarray,
    bounds: np.ndarray,
    heaviest: np.ndarray,
) -> None:
    n_rows = len(upper)
    rows, values = np.empty((3, n_rows), np.int32), np.empty((3, n_rows))
    for j in range(bounds[0]):
        start, end = indptr[j], indptr[j + 1]
        _add_outer(upper, indices[start:end], data[start:end], theta[j])
    for block in range(len(heaviest)):
        pivot = heaviest[block]
        pivot_rows = indices[indptr[pivot] : indptr[pivot + 1]]
        pivot_values = data[indptr[pivot] : indptr[pivot + 1]]
        pair = bounds[block + 1] - bounds[block] == 2
        total, summed, side = theta[pivot], 0, 0
        for j in range(bounds[block], bounds[block + 1]):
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
