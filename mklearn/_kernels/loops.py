"""The compiled loops over kernel values."""

import math

import numpy as np

from pdcgm_core import compiled

METRICS = ("rbf", "laplacian", "chi2")
_MIRROR_STEP = 8  # the numbers in a line of the cache
_LEAST_EXPONENT = -300.0  # below this, products of entries are denormal, and slow
_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest integer in the low bits
_LOG2_E = 1 / math.log(2)
_LN2_HEAD = 0.6931471803691238  # its multiples are exact
_LN2_TAIL = 1.9082149292705877e-10
_TAYLOR = tuple(1 / math.factorial(n) for n in range(12, 0, -1))  # exact to rounding on ±ln(2)/2


@compiled(fastmath={"contract"}, inline="always")
def expm1(x: float) -> float:
    """exp(x) - 1 for x <= 0, without a branch or a call, so that loops over it are vectorised."""
    x = min(max(x, _LEAST_EXPONENT), 0.0)
    rounded = x * _LOG2_E + _ROUNDER
    whole = rounded - _ROUNDER
    rest = x - whole * _LN2_HEAD - whole * _LN2_TAIL
    series = 0.0
    for term in _TAYLOR:
        series = (series + term) * rest
    power = np.int64((np.float64(rounded).view(np.int64) + 1023) << 52).view(np.float64)
    return power * series + (power - 1.0)


@compiled(fastmath={"contract"})
def accumulate(
    base: np.ndarray,
    rates: np.ndarray,
    weights: np.ndarray,
    slots: np.ndarray,
    starts: np.ndarray,
    outputs: np.ndarray,
    coefficients: np.ndarray,
    out: np.ndarray,
    first: int,
) -> None:
    """Add ``weights[k] * C.T @ K[k]`` to ``out[:, slots[k], first:]``, for each kernel k.

    K[k] is ``expm1(-rates[k] * base)``, or `base` itself for a rate of 0. C is a CSR matrix.
    """
    width = base.shape[1]
    values = np.empty(width)
    for j in range(base.shape[0]):
        row, last_rate = base[j], 0.0
        for k in range(len(rates)):
            rate = rates[k]
            if rate == 0.0:
                for i in range(width):
                    values[i] = row[i]
            elif rate == 2 * last_rate:  # the square of the last kernel
                for i in range(width):
                    values[i] *= values[i] + 2.0
            else:
                for i in range(width):
                    values[i] = expm1(-rate * row[i])
            last_rate = rate
            for entry in range(starts[j], starts[j + 1]):
                factor = weights[k] * coefficients[entry]
                if factor != 0.0:
                    target = out[outputs[entry], slots[k], first : first + width]
                    for i in range(width):
                        target[i] += factor * values[i]


@compiled
def submatrix(matrix: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    out = np.empty((len(rows), len(columns)))
    for i in range(len(rows)):
        source = matrix[rows[i]]
        for j in range(len(columns)):
            out[i, j] = source[np.uint64(columns[j])]
    return out


@compiled(fastmath={"contract"})
def pack(strip: np.ndarray, top: int, rate: float, packed: np.ndarray) -> None:
    """Put ``expm1(-rate * strip)``, the rows from `top` on, into a packed lower triangle."""
    for j in range(len(strip)):
        row = top + j
        source, target = strip[j], packed[row * (row + 1) // 2 :]
        for i in range(row + 1):
            target[i] = expm1(-rate * source[i])


@compiled
def unpack(packed: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """A part of the symmetric matrix with this packed lower triangle."""
    out = np.empty((len(rows), len(columns)))
    for i in range(len(rows)):
        row = rows[i]
        for j in range(len(columns)):
            far = max(row, columns[j])
            out[i, j] = packed[np.uint64((far * (far + 1) >> 1) + min(row, columns[j]))]
    return out


@compiled(fastmath={"contract", "reassoc"})
def packed_times(packed: np.ndarray, vector: np.ndarray) -> np.ndarray:
    """That matrix times a vector, in one pass."""
    out = np.zeros(len(vector))
    for row in range(len(vector)):
        values, factor = packed[row * (row + 1) // 2 :], vector[row]
        total = values[row] * factor
        for i in range(row):
            total += values[i] * vector[i]
            out[i] += values[i] * factor
        out[row] += total
    return out


@compiled
def mirror(matrix: np.ndarray, top: int, end: int) -> None:
    """Copy the part of some rows that is left of the diagonal block to above that block."""
    for left in range(0, top, _MIRROR_STEP):
        for i in range(top, end):
            for j in range(np.uint64(left), np.uint64(min(left + _MIRROR_STEP, top))):
                matrix[j, np.uint64(i)] = matrix[np.uint64(i), j]


@compiled
def sparse_distances(Z: tuple, X: tuple, metric: int) -> np.ndarray:
    """Distances between the rows of two sorted CSR matrices, each as (indptr, indices, data)."""
    out = np.empty((len(Z[0]) - 1, len(X[0]) - 1))
    for j in range(out.shape[0]):
        for i in range(out.shape[1]):
            p, p_end = Z[0][j], Z[0][j + 1]
            q, q_end = X[0][i], X[0][i + 1]
            total = 0.0
            while p < p_end or q < q_end:
                in_z = q == q_end or (p < p_end and Z[1][p] <= X[1][q])
                in_x = p == p_end or (q < q_end and X[1][q] <= Z[1][p])
                z = Z[2][p] if in_z else 0.0
                x = X[2][q] if in_x else 0.0
                p += in_z
                q += in_x
                if metric == 0:
                    total += (x - z) ** 2
                elif metric == 1:
                    total += abs(x - z)
                elif x + z > 0:
                    total += (x - z) ** 2 / (x + z)
            out[j, i] = total
    return out


@compiled(fastmath={"contract"})
def gaussian_factor(
    x: np.ndarray, gamma: float, residual: float, out: np.ndarray
) -> tuple[int, float]:
    """Pivoted Cholesky of exp(-gamma (x - x')²) into the rows of `out`.

    Returns the rank and the largest diagonal entry left: above `residual` if `out` is full.
    """
    n = len(x)
    remainder = np.ones(n)
    rank = 0
    while True:
        pivot = 0
        left = 0.0
        for i in range(n):
            if remainder[i] > left:
                pivot, left = i, remainder[i]
        if left <= residual or rank == len(out):
            return rank, left
        new, centre = out[rank], x[pivot]
        for i in range(n):
            new[i] = 1.0 + expm1(-gamma * (x[i] - centre) ** 2)
        for earlier in range(rank):
            old = out[earlier]
            share = old[pivot]
            for i in range(n):
                new[i] -= share * old[i]
        scale = 1 / math.sqrt(left)
        for i in range(n):
            new[i] *= scale
            remainder[i] -= new[i] ** 2
        rank += 1


@compiled(fastmath={"contract"})
def project(features: np.ndarray, rows: np.ndarray, alpha: np.ndarray) -> np.ndarray:
    """``alpha @ features[rows]``, without the copy."""
    out = np.zeros(features.shape[1])
    for i in range(len(rows)):
        if alpha[i] != 0.0:
            row, factor = features[rows[i]], alpha[i]
            for r in range(len(out)):
                out[r] += factor * row[r]
    return out


@compiled(fastmath={"contract", "reassoc"})
def partial_products(
    features: np.ndarray, rows: np.ndarray, vector: np.ndarray, edges: np.ndarray
) -> np.ndarray:
    """``features[rows] @ vector``, separately for each run of columns between two edges."""
    out = np.empty((len(rows), len(edges) - 1))
    for i in range(len(rows)):
        row = features[rows[i]]
        for k in range(len(edges) - 1):
            total = 0.0
            for r in range(np.uint64(edges[k]), np.uint64(edges[k + 1])):
                total += row[r] * vector[r]
            out[i, k] = total
    return out
