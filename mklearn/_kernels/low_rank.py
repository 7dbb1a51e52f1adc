"""Kernels as thin factors: exact features where there are few, else pivoted Cholesky."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .evaluate import decay, squared_norms
from .kernel import Kernel
from .table import Table, dense, take

_RESIDUAL = 1e-13
_BATCH_CELLS = 2**15


class Factor(NamedTuple):
    """The kernel is ``features.T @ features`` plus a positive semidefinite remainder."""

    place: int
    features: np.ndarray
    remainder: np.ndarray | float = 0.0  # its diagonal


def factors(kernels: Sequence[Kernel], X: Table) -> Iterator[Factor]:
    """Factors of the kernels that have a thin one."""
    gaussians = []
    for k, kernel in enumerate(kernels):
        width = n_columns(kernel, X)
        if kernel.kind == "rbf" and width == 1:
            gaussians.append(k)
        elif width <= max(1, min(X.shape[0] // 2, 1000)) and kernel.kind in ("linear", "cosine"):
            yield Factor(k, _own_features(kernel, X))
        elif kernel.kind == "poly" and width == 1:
            yield Factor(k, _powers(kernel, take(X, kernel.columns).ravel()))
    if not gaussians:
        return
    values = take(X, [(kernels[k].columns or (0,))[0] for k in gaussians])
    values = dense(values).T
    values = (values - values[:, :1]) * np.sqrt([[kernels[k].gamma or 1.0] for k in gaussians])
    order = np.argsort(np.ptp(values, axis=1))  # like spreads have like ranks
    size = max(1, _BATCH_CELLS // X.shape[0])
    for start in range(0, len(order), size):
        batch = order[start : start + size]
        yield from _gaussian_factors(np.array(gaussians)[batch], values[batch])


def n_columns(kernel: Kernel, X: Table) -> int:
    return X.shape[1] if kernel.columns is None else len(kernel.columns)


def _own_features(kernel: Kernel, X: Table) -> np.ndarray:
    X = take(X, kernel.columns)
    features = dense(X).T
    if kernel.kind == "linear":
        return features
    lengths = np.sqrt(squared_norms(X))
    return features / np.where(lengths > 0, lengths, 1.0)


def _powers(kernel: Kernel, x: np.ndarray) -> np.ndarray:
    degree, gamma = kernel.degree, kernel.gamma or 1.0
    terms = [
        math.comb(degree, j) * gamma**j * kernel.coef0 ** (degree - j) for j in range(degree + 1)
    ]
    return (np.vander(x, degree + 1, increasing=True) * np.sqrt(terms)).T


def _gaussian_factors(places: np.ndarray, x: np.ndarray) -> Iterator[Factor]:
    """Pivoted Cholesky of exp(-(x - x')²) for each row of x at once. High ranks are left out."""
    count, n = x.shape
    max_rank = min(max(n // 2, 64), 400)
    features, remainder = np.empty((count, 8, n)), np.ones((count, n))
    for rank in range(max_rank + 1):
        pivots = remainder.argmax(axis=1)
        done = remainder[np.arange(len(x)), pivots] <= _RESIDUAL
        for i in np.flatnonzero(done):
            yield Factor(places[i], features[i, :rank].copy(), np.maximum(remainder[i], 0.0))
        if done.all():
            return
        if done.any():
            places, x, features, remainder, pivots = (
                array[~done] for array in (places, x, features, remainder, pivots)
            )
        if rank == features.shape[1]:
            features = np.concatenate([features, np.empty_like(features)], axis=1)
        each = np.arange(len(x))
        column = decay((x - x[each, pivots, None]) ** 2, 1.0)
        column -= (features[each, :rank, pivots][:, None] @ features[:, :rank])[:, 0]
        column /= np.sqrt(remainder[each, pivots])[:, None]
        features[:, rank] = column
        remainder -= column**2
