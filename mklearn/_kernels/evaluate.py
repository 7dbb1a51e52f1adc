"""Kernel matrices between two sets of rows."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist
from sklearn.metrics.pairwise import additive_chi2_kernel, manhattan_distances

from .kernel import Kernel
from .table import Table, dense, take

_BLOCK_CELLS = 2**18
_LEAST_EXPONENT = -300.0  # below this, products of entries are denormal, and slow


def row_blocks(n_rows: int, n_columns: int) -> list[slice]:
    """Slices of rows whose matrices stay in the processor's cache."""
    step = max(32, _BLOCK_CELLS // max(n_columns, 1))
    return [slice(start, min(start + step, n_rows)) for start in range(0, n_rows, step)]


def decay(distances: np.ndarray, gamma: Any) -> np.ndarray:
    exponents = distances * -gamma
    return np.exp(np.maximum(exponents, _LEAST_EXPONENT, out=exponents), out=exponents)


def squared_norms(X: Table) -> np.ndarray:
    return X.multiply(X).sum(axis=1) if sparse.issparse(X) else np.einsum("ij,ij->i", X, X)


def own_distances(kernel: Kernel, X: Table) -> np.ndarray:
    """The distances between the rows of X that an exponential kernel decays with."""
    X = take(X, kernel.columns)
    return getattr(_Pair(X, _Side(X)), str(kernel.kind))


class Evaluator:
    """Resolved kernels against the fixed rows Z. Kernels on the same columns share distances."""

    def __init__(self, kernels: Sequence[Kernel], Z: Table) -> None:
        self._kernels = kernels
        self._groups: dict[tuple[Any, bool], list[int]] = {}
        for k, kernel in enumerate(kernels):
            self._groups.setdefault((kernel.columns, not callable(kernel.kind)), []).append(k)
        self._sides = {key: _Side(take(Z, key[0], numeric=key[1])) for key in self._groups}

    def matrices(self, X: Table) -> Iterator[tuple[int, np.ndarray]]:
        """Each kernel's place in the list, and a new matrix between the rows of X and Z."""
        for (columns, numeric), members in self._groups.items():
            pair = _Pair(take(X, columns, numeric=numeric), self._sides[columns, numeric])
            for k in members:
                yield k, pair.matrix(self._kernels[k])


class _Side:
    def __init__(self, Z: Table) -> None:
        self.Z = Z

    @cached_property
    def centred(self) -> tuple[Any, Table, np.ndarray]:
        """An origin among the rows, so that distances lose no digits; Z from it; Z's norms."""
        if sparse.issparse(self.Z):
            return None, self.Z, squared_norms(self.Z)
        origin = self.Z.mean(axis=0)
        return origin, self.Z - origin, squared_norms(self.Z - origin)


class _Pair:
    def __init__(self, X: Table, side: _Side) -> None:
        if sparse.issparse(X) != sparse.issparse(side.Z):
            X = dense(X) if sparse.issparse(X) else sparse.csr_array(X)
        self._X, self._Z, self._side = X, side.Z, side

    def matrix(self, kernel: Kernel) -> np.ndarray:
        if callable(kernel.kind):
            return self._called(kernel.kind, kernel.name)
        if kernel.kind == "linear":
            return self.inner.copy()
        if kernel.kind == "cosine":
            lengths = np.sqrt(np.outer(squared_norms(self._X), squared_norms(self._Z)))
            return self.inner / np.where(lengths > 0, lengths, 1.0)
        if kernel.kind == "poly":
            power = base = kernel.gamma * self.inner + kernel.coef0
            for _ in range(kernel.degree - 1):
                power = power * base
            return power
        return decay(getattr(self, kernel.kind), kernel.gamma)

    @cached_property
    def inner(self) -> np.ndarray:
        return dense(self._X @ self._Z.T)

    @cached_property
    def rbf(self) -> np.ndarray:
        if self._X.shape[1] <= 4:
            return cdist(self._X, self._Z, "sqeuclidean")
        origin, Z, norms = self._side.centred
        X = self._X if origin is None else self._X - origin
        distances = dense((-2 * X) @ Z.T)
        distances += norms
        distances += squared_norms(X)[:, None]
        return np.maximum(distances, 0.0, out=distances)

    @cached_property
    def laplacian(self) -> np.ndarray:
        return manhattan_distances(self._X, self._Z)

    @cached_property
    def chi2(self) -> np.ndarray:
        X, Z = np.array(dense(self._X)), np.array(dense(self._Z))  # it needs writable arrays
        if min(X.min(), Z.min()) < 0:
            raise ValueError("the chi2 kernel needs data without negative values")
        return -additive_chi2_kernel(X, Z)

    def _called(self, function: Any, name: str | None) -> np.ndarray:
        matrix = np.array(dense(function(self._X, self._Z)), dtype=float)
        if matrix.shape != (shape := (self._X.shape[0], self._Z.shape[0])):
            raise ValueError(f"kernel {name} must return shape {shape}, not {matrix.shape}")
        if not np.isfinite(matrix).all():
            raise ValueError(f"kernel {name} returned NaN or infinity")
        return matrix
