"""The compiled loops of `MetricKernels`. Each works in the precision of its arrays."""

import math

import numpy as np

from pdcgm_core import compiled

from .loops import expm1

_FAST = {"contract", "reassoc", "nsz", "nnan"}
_TILE_WIDTH = 2048  # a row of both distances stays in the first cache,
_TILE_DEPTH = 64  # and so many coordinates of a tile in the second
_LEAST_EXPONENT = np.float32(-40)  # in base 2: far below rounding, and products are not denormal
_ROUNDER = np.float32(1.5 * 2**23)  # adding it leaves the nearest integer in the low bits
_TAYLOR = tuple(np.float32(math.log(2) ** n / math.factorial(n)) for n in range(6, -1, -1))


@compiled(fastmath={"contract"}, inline="always")
def _exp2(x: np.float32) -> np.float32:
    """2 to a power of at most 0, in single precision, so that loops over it are vectorised."""
    x = max(x, _LEAST_EXPONENT)
    rounded = x + _ROUNDER
    rest = x - (rounded - _ROUNDER)
    series = np.float32(0)
    for term in _TAYLOR:
        series = series * rest + term
    return series * np.int32((np.float32(rounded).view(np.int32) + 127) << 23).view(np.float32)


@compiled(fastmath={"contract"})
def profile(distances: np.ndarray, gamma: float, out: np.ndarray) -> None:
    """exp(-gamma d) for a vector of distances, or -d if gamma is 0."""
    if gamma == 0:
        for i in range(len(out)):
            out[i] = -distances[i]
    elif out.itemsize == 4:
        rate = np.float32(-gamma / math.log(2))
        for i in range(len(out)):
            out[i] = _exp2(rate * np.float32(distances[i]))
    else:
        for i in range(len(out)):
            out[i] = 1.0 + expm1(-gamma * distances[i])


@compiled(fastmath=_FAST)
def weighted_sum(
    distances: np.ndarray, places: np.ndarray, gammas: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """Kernel k is a function of ``distances[places[k]]``."""
    out = np.zeros(distances.shape[1:], distances.dtype)
    values = np.empty(out.shape[1], out.dtype)
    for i in range(len(out)):
        total = out[i]
        for k in range(len(places)):
            weight = weights[k]
            if weight != 0:
                profile(distances[places[k], i], gammas[k], values)
                for j in range(len(values)):
                    total[j] += weight * values[j]
    return out


@compiled(fastmath=_FAST)
def add_products(
    distances: np.ndarray,
    places: np.ndarray,
    gammas: np.ndarray,
    alpha: np.ndarray,
    out: np.ndarray,
    top: int,
    left: int,
) -> None:
    """Add a tile of each kernel times `alpha` to `out`, and its mirror image if it has one.

    `alpha` has shape (n_outputs, n_rows), and `out` a further first axis for the kernels.
    """
    values = np.empty(distances.shape[2])
    right = left + len(values)
    for k in range(len(places)):
        for i in range(distances.shape[1]):
            profile(distances[places[k], i], gammas[k], values)
            for output in range(len(alpha)):
                across, target = alpha[output, left:right], out[k, output, left:right]
                factor, total = alpha[output, top + i] * (left != top), 0.0
                for j in range(len(values)):
                    total += values[j] * across[j]
                    target[j] += values[j] * factor
                out[k, output, top + i] += total


@compiled(fastmath=_FAST)
def add_distances(
    Z: np.ndarray, X: np.ndarray, caps: np.ndarray, edges: np.ndarray, out: np.ndarray
) -> None:
    for view in range(len(edges) - 1):
        for left in range(0, X.shape[1], _TILE_WIDTH):
            right = left + _TILE_WIDTH
            for top in range(edges[view], edges[view + 1], _TILE_DEPTH):
                end = min(top + _TILE_DEPTH, edges[view + 1])
                rest = end - (end - top) % 4
                for i in range(Z.shape[1]):
                    sums, squares = out[view, 0, i, left:right], out[view, 1, i, left:right]
                    for j in range(top, rest, 4):  # four at a time, or the sums' traffic dominates
                        x0, x1 = X[j, left:right], X[j + 1, left:right]
                        x2, x3 = X[j + 2, left:right], X[j + 3, left:right]
                        z0, z1, z2, z3 = Z[j, i], Z[j + 1, i], Z[j + 2, i], Z[j + 3, i]
                        c0, c1, c2, c3 = caps[j], caps[j + 1], caps[j + 2], caps[j + 3]
                        for k in range(len(sums)):
                            t0, t1 = min(abs(z0 - x0[k]), c0), min(abs(z1 - x1[k]), c1)
                            t2, t3 = min(abs(z2 - x2[k]), c2), min(abs(z3 - x3[k]), c3)
                            sums[k] += (t0 + t1) + (t2 + t3)
                            squares[k] += (t0 * t0 + t1 * t1) + (t2 * t2 + t3 * t3)
                    for j in range(rest, end):
                        x0, z0, c0 = X[j, left:right], Z[j, i], caps[j]
                        for k in range(len(sums)):
                            t0 = min(abs(z0 - x0[k]), c0)
                            sums[k] += t0
                            squares[k] += t0 * t0


@compiled(fastmath=_FAST)
def relevance_gradient(
    X: np.ndarray, caps: np.ndarray, edges: np.ndarray, slopes: np.ndarray
) -> np.ndarray:
    """From the lower triangle, in single precision."""
    out = np.zeros(len(X))
    for view in range(len(edges) - 1):
        for top in range(edges[view], edges[view + 1], _TILE_DEPTH):
            for i in range(X.shape[1]):
                in_sum, in_squares = slopes[view, 0, i], slopes[view, 1, i]
                for j in range(top, min(top + _TILE_DEPTH, edges[view + 1])):
                    x, own, cap, total = X[j], X[j, i], caps[j], np.float32(0)
                    for k in range(i):
                        t = min(abs(own - x[k]), cap)
                        total += t * (in_sum[k] + (t + t) * in_squares[k])
                    out[j] += 2 * total
    return out
