"""Kernels as thin factors: exact features where there are few, else pivoted Cholesky."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._data.table import Table, dense, take
from .._kernels.families import Polynomial, polynomial_form
from .._kernels.kernel import Kernel
from .._kernels.loops import gaussian_factor

_RESIDUAL = 1e-14  # of a Gaussian's diagonal: just above the factorisation's own rounding
_LEAST_SPREAD = 1e-4  # gamma times the variance; a flatter Gaussian would drown in that residual
_MOST_RANK = 160  # beyond this, a Gaussian is cheaper to compute anew
_MOST_FEATURES = 1000  # likewise for a linear kernel


class Factor(NamedTuple):
    """The kernel is ``features.T @ features`` to within `error`, after centring.

    `constant` is as in `Family`, and `lost` is what centring takes from the diagonal's mean.
    """

    place: int
    features: np.ndarray
    error: float = 0.0
    constant: float = 0.0
    lost: float = 0.0


def factors(kernels: Sequence[Kernel], X: Table, origin: np.ndarray) -> Iterator[Factor]:
    """Factors of the kernels that have a thin one."""
    n = X.shape[0]
    by_column: dict[int, list[int]] = {}
    for k, kernel in enumerate(kernels):
        width = X.shape[1] if kernel.columns is None else len(kernel.columns)
        if width == 1 and kernel.kind in ("rbf", "linear", "poly"):
            by_column.setdefault((kernel.columns or (0,))[0], []).append(k)
        elif kernel.kind in ("linear", "cosine") and width <= max(1, min(n // 2, _MOST_FEATURES)):
            family = Polynomial(kernel, k, X, origin)
            lost = family.constant + 2 * family.rises(family.features).mean()
            yield Factor(k, dense(family.features).T, constant=family.constant, lost=lost)
    scratch = np.empty((min(n, _MOST_RANK), n))
    for column, places in by_column.items():
        x = np.array(take(X, [column]).ravel())
        variance = (x - x[0]).var()
        for k in places:
            gamma = float(kernels[k].gamma or 1.0)
            if kernels[k].kind != "rbf":
                yield _powers(kernels[k], k, x, origin[column])
            elif not variance:
                yield Factor(k, np.zeros((1, n)), constant=1.0, lost=1.0)
            elif gamma * variance >= _LEAST_SPREAD:
                rank, left = gaussian_factor(x, gamma, _RESIDUAL, scratch)
                if left <= _RESIDUAL:
                    yield Factor(k, scratch[:rank].copy(), error=_RESIDUAL)


def _powers(kernel: Kernel, place: int, x: np.ndarray, origin: float) -> Factor:
    """The features x^j - origin^j, weighted as in the binomial theorem."""
    gamma, coef0, degree = polynomial_form(kernel)
    features = np.empty((degree, len(x)))
    step = rise = x - origin
    lost = constant = (gamma * origin**2 + coef0) ** degree
    for j in range(1, degree + 1):
        term = math.comb(degree, j) * np.float64(gamma) ** j * np.float64(coef0) ** (degree - j)
        features[j - 1] = np.sqrt(term) * rise
        lost += 2 * term * origin**j * rise.sum() / len(x)
        rise = rise * x + origin**j * step
    return Factor(place, features, constant=constant, lost=lost)
