"""The training kernels: as factors, as matrices, or recomputed by blocks."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from scipy.linalg import blas

from .._kernels.definite import make_kernel
from .._kernels.evaluate import Evaluator, row_blocks
from .._kernels.kernel import Kernel
from .._kernels.low_rank import factors, n_columns
from .._kernels.table import Table


def in_threads(function: Callable[[Any], Any], items: Sequence[Any], n_threads: int) -> list[Any]:
    if n_threads == 1 or len(items) == 1:
        return list(map(function, items))
    with ThreadPoolExecutor(n_threads) as pool:
        return list(pool.map(function, items))


class Bank:
    """Normalised kernels on the training rows.

    Parameters
    ----------
    kernels : list of Kernel
        Resolved ones.
    X : table, or ndarray of shape (n, n, n_kernels) of precomputed kernels
    normalize : {"variance", "trace", None}
    budget : float
        Bytes for built-in kernels. The user's own are always held.

    Attributes
    ----------
    scales : ndarray
        What each kernel is multiplied by. Zero for one that has nothing to divide by.
    """

    def __init__(
        self, kernels: list[Kernel], X: Table, normalize: str | None, budget: float, n_threads: int
    ) -> None:
        self.kernels, self.n_threads = kernels, n_threads
        self._X, self.n_samples = X, X.shape[0]
        self._traces, self._sums = np.zeros((2, len(kernels)))
        self._held: dict[int, np.ndarray] = {}
        with np.errstate(over="ignore", invalid="ignore"):  # `_normalise` names the kernel
            budget -= self._factor([] if X.ndim == 3 else kernels, budget)
            self._hold_the_users()
            rest = sorted(set(range(len(kernels))) - set(self._factored) - set(self._held))
            wide = [k for k in rest if n_columns(kernels[k], X) > 1]
            room = int(min(budget / (8 * self.n_samples**2), len(wide)))
            self._held |= {k: np.empty((self.n_samples, self.n_samples)) for k in wide[:room]}
            self._recomputed = [k for k in rest if k not in self._held]
            self._measure(rest)
            self.scales = self._normalise(normalize)

    @property
    def nbytes(self) -> int:
        matrices = sum(matrix.nbytes for matrix in self._held.values())
        return self._features.nbytes + self._slack.nbytes + matrices

    def combine(self, weights: np.ndarray, out: np.ndarray) -> None:
        """Write the weighted sum of the kernels. Those of zero weight cost nothing."""
        weights = weights * self.scales
        roots = np.repeat(np.sqrt(weights[self._factored]), self._ranks)
        used = np.flatnonzero(roots)
        features = self._features.take(used, axis=1)
        features *= roots[used]
        # One symmetric product halves the work, but a thin one is faster by blocks, in cache.
        thin = len(used) < 100
        if not thin:
            np.matmul(features, features.T, out=out)
        held = [k for k in self._held if weights[k]]
        recomputed = [k for k in self._recomputed if weights[k]]
        evaluator = self._evaluator(recomputed, self._X)

        def add(rows: slice) -> None:
            if thin:
                np.matmul(features[rows], features.T, out=out[rows])
            for k in held:
                blas.daxpy(self._held[k][rows].ravel(), out[rows].ravel(), a=weights[k])
            for place, block in evaluator.matrices(self._X[rows]):
                blas.daxpy(block.ravel(), out[rows].ravel(), a=weights[recomputed[place]])

        in_threads(add, row_blocks(self.n_samples, self.n_samples), self.n_threads)

    def products(
        self, rows: np.ndarray, alpha: np.ndarray, wanted: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """``alpha @ K @ alpha`` and ``(K @ alpha)[wanted]`` for each kernel K on the given rows."""
        squares, images = np.zeros(len(self.kernels)), np.zeros((len(wanted), len(self.kernels)))
        if not len(rows):
            return squares, images
        full = np.bincount(rows, alpha, minlength=self.n_samples)
        few = len(rows) < self.n_samples / 4
        if len(self._factored):
            projections = alpha @ self._features[rows] if few else full @ self._features
            squares[self._factored] = np.add.reduceat(projections**2, self._starts)
            terms = self._features[rows[wanted]]
            terms *= projections
            images[:, self._factored] = np.add.reduceat(terms, self._starts, axis=1)
        for k, matrix in self._held.items():
            image = matrix[np.ix_(rows, rows)] @ alpha if few else _symmetric(matrix, full)[rows]
            squares[k], images[:, k] = image @ alpha, image[wanted]
        if self._recomputed:
            image = self._recompute_images(rows, alpha)
            squares[self._recomputed], images[:, self._recomputed] = alpha @ image, image[wanted]
        return np.maximum(squares, 0.0) * self.scales, images * self.scales

    def truncation(self, rows: np.ndarray, values: np.ndarray) -> np.ndarray:
        """A number t(values) a kernel, such that its factor misses ``a @ K @ b`` by ≤ t(a) t(b)."""
        errors = np.zeros(len(self.kernels))
        errors[self._factored] = self._slack @ np.bincount(
            rows, np.abs(values), minlength=self.n_samples
        )
        return errors * np.sqrt(self.scales)

    def _factor(self, kernels: list[Kernel], budget: float) -> int:
        found, spent = [], 0
        for factor in factors(kernels, self._X):
            if spent + (size := factor.features.nbytes + 8 * self.n_samples) > budget:
                break
            found.append(factor)
            spent += size
        self._factored = np.array([factor.place for factor in found], dtype=np.intp)
        self._ranks = np.array([len(factor.features) for factor in found], dtype=np.intp)
        self._starts = np.cumsum(self._ranks) - self._ranks
        self._features = np.empty((self.n_samples, self._ranks.sum()))
        self._slack = np.empty((len(found), self.n_samples))
        for i, (start, factor) in enumerate(zip(self._starts.tolist(), found, strict=True)):
            self._features[:, start : start + len(factor.features)] = factor.features.T
            self._slack[i] = factor.remainder
        np.sqrt(self._slack, out=self._slack)
        if found:
            squares = np.einsum("ij,ij->j", self._features, self._features)
            sums = self._features.sum(axis=0) ** 2
            self._traces[self._factored] = np.add.reduceat(squares, self._starts)
            self._sums[self._factored] = np.add.reduceat(sums, self._starts)
        return spent

    def _hold_the_users(self) -> None:
        for k, kernel in enumerate(self.kernels):
            if self._X.ndim == 3:
                matrix = self._X[:, :, k].astype(float, order="C")
            elif callable(kernel.kind):
                _, matrix = next(self._evaluator([k], self._X).matrices(self._X))
            else:
                continue
            make_kernel(matrix, kernel.name)
            self._held[k] = np.ascontiguousarray(matrix)
            self._traces[k], self._sums[k] = matrix.trace(), matrix.sum()

    def _measure(self, places: list[int]) -> None:
        """One pass over the built-in kernels that have no factor: sum them, and fill the held."""
        evaluator = self._evaluator(places, self._X)

        def visit(rows: slice) -> np.ndarray:
            totals = np.zeros((2, len(places)))
            for place, block in evaluator.matrices(self._X[rows]):
                totals[:, place] = block.trace(rows.start), block.sum()
                if places[place] in self._held:
                    self._held[places[place]][rows] = block
            return totals

        totals = in_threads(visit, row_blocks(self.n_samples, self.n_samples), self.n_threads)
        self._traces[places], self._sums[places] = np.sum(totals, axis=0)

    def _normalise(self, normalize: str | None) -> np.ndarray:
        for k in np.flatnonzero(~np.isfinite(self._traces + self._sums)):
            raise ValueError(f"kernel {self.kernels[k].name} overflows: scale the data")
        if normalize is None:
            return np.ones(len(self.kernels))
        divisors, diagonals = self._traces, self._traces / self.n_samples
        if normalize == "variance":
            divisors = diagonals - self._sums / self.n_samples**2
        alive = divisors > 1e-12 * diagonals
        return alive / np.where(alive, divisors, 1.0)

    def _recompute_images(self, rows: np.ndarray, alpha: np.ndarray) -> np.ndarray:
        X = self._X[rows]
        evaluator = self._evaluator(self._recomputed, X)
        images = np.empty((len(rows), len(self._recomputed)))

        def fill(part: slice) -> None:
            for place, block in evaluator.matrices(X[part]):
                images[part, place] = block @ alpha

        in_threads(fill, row_blocks(len(rows), len(rows)), self.n_threads)
        return images

    def _evaluator(self, places: Iterable[int], Z: Table) -> Evaluator:
        return Evaluator([self.kernels[k] for k in places], Z)


def _symmetric(matrix: np.ndarray, vector: np.ndarray) -> np.ndarray:
    return blas.dsymv(1.0, matrix.T, vector)
