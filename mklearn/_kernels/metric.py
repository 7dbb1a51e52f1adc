"""Kernels on an encoded table, all of which are functions of two distances.

A coordinate's difference is ``t = min(|x - z|, cap)``, times its relevance. The cap puts all levels
of a category equally far apart. With D = Σ t and Q = Σ t², the kernels are Laplace's exp(-γ D),
Gauss's exp(-γ Q), the additive -D, which gives each column a broken line, and the linear -Q. The
last two are positive semidefinite on coefficients that sum to zero.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from . import metric_loops as loops

_TILE_CELLS = 2**16  # both distances of a tile stay in the second cache
_TILE_WIDTH = 2048  # long rows repay the start of a loop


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
        loops.add_distances(np.ascontiguousarray(Z), np.ascontiguousarray(X), caps, self.edges, out)
        if n_views > 1:
            out[:-1].sum(axis=0, out=out[-1])
        return out

    def distance(self, k: int, distances: np.ndarray) -> np.ndarray:
        """That of which kernel k is a function."""
        return distances[self.views[k], self.powers[k] - 1]

    def profile(self, k: int, distance: np.ndarray) -> np.ndarray:
        """Kernel k's values at its own distance."""
        out = np.empty(distance.shape, distance.dtype)
        loops.profile(distance.ravel(), self.gammas[k], out.ravel())
        return out

    def values(self, k: int, distances: np.ndarray) -> np.ndarray:
        return self.profile(k, self.distance(k, distances))

    def weighted_sum(self, weights: np.ndarray, distances: np.ndarray) -> np.ndarray:
        return loops.weighted_sum(*self._operands(distances), weights.astype(distances.dtype))

    def add_products(
        self, distances: np.ndarray, alpha: np.ndarray, out: np.ndarray, top: int, left: int
    ) -> None:
        """For a tile of the symmetric kernels that begins in row `top` and column `left`."""
        loops.add_products(*self._operands(distances), alpha, out, top, left)

    def block(self, weights: np.ndarray, Z: np.ndarray, X: np.ndarray, dtype: Any) -> np.ndarray:
        """The weighted sum of the kernels, computed in this precision."""
        out = np.empty((Z.shape[1], X.shape[1]), dtype)
        Z, X = Z.astype(dtype, copy=False), X.astype(dtype, copy=False)
        for rows, columns in tiles(*out.shape):
            out[rows, columns] = self.weighted_sum(
                weights, self.distances(Z[:, rows], X[:, columns])
            )
        return out

    def log_relevance_gradient(self, X: np.ndarray, slopes: np.ndarray) -> np.ndarray:
        """That of a function with these symmetric `slopes` in ``distances(X, X)``."""
        n_views = len(self.edges) - 1
        slopes = slopes[:-1] + slopes[-1] if n_views > 1 else slopes
        caps = (self.caps * self.relevances).astype(X.dtype)
        return loops.relevance_gradient(np.ascontiguousarray(X), caps, self.edges, slopes)

    def _operands(self, distances: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        stacked = distances.reshape(-1, *distances.shape[2:])
        return stacked, 2 * self.views + self.powers - 1, self.gammas


def tiles(height: int, width: int) -> Iterator[tuple[slice, slice]]:
    """The rows and the columns of tiles that cover a matrix."""
    step = _TILE_CELLS // max(min(width, _TILE_WIDTH), 1)
    for left, top in itertools.product(range(0, width, _TILE_WIDTH), range(0, height, step)):
        yield slice(top, top + step), slice(left, min(left + _TILE_WIDTH, width))
