"""Kernels on an encoded table, all of which are functions of two distances.

A coordinate's difference is ``t = min(|x - z|, cap)``, times its relevance. The cap puts all levels
of a category equally far apart. With D = Σ t and Q = Σ t², the kernels are Laplace's exp(-γ D),
Gauss's exp(-γ Q), the additive -D, which gives each column a broken line, and the linear -Q. The
last two are positive semidefinite on coefficients that sum to zero.
"""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from pdcgm_core import compiled

_FAST = {"contract", "reassoc", "nsz", "nnan"}
_TILE_WIDTH = 1024  # a row of both distances stays in the first cache,
_TILE_DEPTH = 64  # and so many coordinates of a tile in the second
_TILE_CELLS = 2**16  # of all kernels' values that are worked on together, for each kernel
_LEAST_EXPONENT = -40.0  # the kernel is below rounding here, and further on is denormal and slow


@dataclass(frozen=True)
class MetricKernels:
    """Plain data. Tables have a row for each coordinate, and are `scaled` by the relevances.

    Attributes
    ----------
    relevances, caps : ndarray of shape (n_coordinates,)
    edges : ndarray of shape (n_views + 1,)
        Where each view's coordinates begin.
    views, powers, gammas : ndarray of shape (n_kernels,)
        A kernel's view, which is `n_views` for all of them together; the power of t, 1 or 2; and
        γ, which is 0 for minus the distance itself.
    """

    relevances: np.ndarray
    caps: np.ndarray
    edges: np.ndarray
    views: np.ndarray
    powers: np.ndarray
    gammas: np.ndarray

    def scaled(self, coordinates: np.ndarray) -> np.ndarray:
        return coordinates * self.relevances[:, None]

    def on(self, chosen: np.ndarray) -> Self:
        """The same kernels on some of the coordinates, in ascending order."""
        edges = chosen.searchsorted(self.edges)
        return replace(
            self, relevances=self.relevances[chosen], caps=self.caps[chosen], edges=edges
        )

    def distances(self, Z: np.ndarray, X: np.ndarray) -> np.ndarray:
        """D and Q, in the tables' precision: shape (n_views, 2, n_Z, n_X).

        Several views are followed by their sum.
        """
        n_views = len(self.edges) - 1
        out = np.zeros((n_views + (n_views > 1), 2, Z.shape[1], X.shape[1]), X.dtype)
        caps = (self.caps * self.relevances).astype(X.dtype)
        _add_distances(np.ascontiguousarray(Z), np.ascontiguousarray(X), caps, self.edges, out)
        if n_views > 1:
            out[:-1].sum(axis=0, out=out[-1])
        return out

    def distance(self, k: int, distances: np.ndarray) -> np.ndarray:
        """That of which kernel k is a function."""
        return distances[self.views[k], self.powers[k] - 1]

    def profile(self, k: int, distance: np.ndarray) -> np.ndarray:
        """Kernel k's values at its own distance."""
        if not self.gammas[k]:
            return -distance
        exponent = distance * -float(self.gammas[k])
        return np.exp(np.maximum(exponent, _LEAST_EXPONENT, out=exponent), out=exponent)

    def values(self, k: int, distances: np.ndarray) -> np.ndarray:
        return self.profile(k, self.distance(k, distances))

    def weighted_sum(self, weights: np.ndarray, distances: np.ndarray) -> np.ndarray:
        total = np.zeros(distances.shape[2:], distances.dtype)
        for k in np.flatnonzero(weights).tolist():
            values = self.values(k, distances)
            values *= float(weights[k])
            total += values
        return total

    def block(self, weights: np.ndarray, Z: np.ndarray, X: np.ndarray, dtype: Any) -> np.ndarray:
        """The weighted sum of the kernels, computed in this precision."""
        out = np.empty((Z.shape[1], X.shape[1]), dtype)
        Z = np.ascontiguousarray(Z, dtype)
        for tile in tiles(Z.shape[1], X.shape[1]):
            out[:, tile] = self.weighted_sum(weights, self.distances(Z, X[:, tile].astype(dtype)))
        return out

    def log_relevance_gradient(self, X: np.ndarray, slopes: np.ndarray) -> np.ndarray:
        """That of a function with these symmetric `slopes` in ``distances(X, X)``."""
        n_views = len(self.edges) - 1
        slopes = slopes[:-1] + slopes[-1] if n_views > 1 else slopes
        caps = (self.caps * self.relevances).astype(X.dtype)
        return _gradient(np.ascontiguousarray(X), caps, self.edges, slopes)


def tiles(height: int, width: int) -> list[slice]:
    """Ranges of columns that cut a matrix into tiles for the processor's cache."""
    step = max(_TILE_CELLS // height, _TILE_DEPTH)
    return [slice(left, left + step) for left in range(0, width, step)]


@compiled(fastmath=_FAST)
def _add_distances(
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
def _gradient(X: np.ndarray, caps: np.ndarray, edges: np.ndarray, slopes: np.ndarray) -> np.ndarray:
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
