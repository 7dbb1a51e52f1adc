"""The thin factors of several kernels, side by side in one matrix."""

from collections.abc import Iterable

import numpy as np

from .._kernels.crew import Crew
from .._kernels.loops import submatrix
from .low_rank import Factor


class Factors:
    """As many of the factors as fit in `budget` bytes.

    Attributes
    ----------
    places, edges, features : ndarray
        Kernel ``places[i]`` has the columns ``edges[i]:edges[i + 1]`` of the features.
    errors, constants, lost : ndarray
        The fields of each `Factor`.
    diagonals, means : ndarray
        Each kernel's mean diagonal entry, and its mean entry.
    """

    def __init__(self, factors: Iterable[Factor], n_rows: int, budget: float, crew: Crew) -> None:
        found = []
        for factor in factors:
            crew.check()
            budget -= 2 * factor.features.nbytes  # they exist twice while they are put together
            if budget < 0:
                break
            found.append(factor)
        self.places = np.array([factor.place for factor in found], dtype=np.intp)
        self.ranks = np.array([len(factor.features) for factor in found], dtype=np.intp)
        self.edges = np.append(0, np.cumsum(self.ranks))
        self.features = np.empty((n_rows, self.edges[-1]))
        if found:
            np.concatenate([factor.features for factor in found], out=self.features.T)
        self.errors = np.array([factor.error for factor in found])
        self.constants = np.array([factor.constant for factor in found])
        self.lost = np.array([factor.lost for factor in found])
        self._squares = np.einsum("ij,ij->j", self.features, self.features) / n_rows
        self.diagonals = self.by_kernel(self._squares)
        self.means = self.by_kernel(self.features.mean(axis=0) ** 2)

    def by_kernel(self, values: np.ndarray) -> np.ndarray:
        """Sums over each kernel's features."""
        return np.add.reduceat(values, self.edges[:-1])

    def by_feature(self, weights: np.ndarray) -> np.ndarray:
        """Each feature's weight, from the weights of all kernels."""
        return weights[self.places].repeat(self.ranks)

    def weighted(self, weights: np.ndarray, rows: np.ndarray, negligible: float) -> np.ndarray:
        """A factor of the weighted sum on some rows, less features of a `negligible` trace."""
        shares = self.by_feature(weights)
        used = shares.nonzero()[0]
        traces = shares[used] * self._squares[used] * len(rows)
        order = traces.argsort()
        used = np.sort(used[order[traces[order].cumsum() > negligible]])
        features = submatrix(self.features, rows, used)
        features *= np.sqrt(shares[used])
        return features
