"""Families of kernels that share one matrix, their base: distances, say.

Values are centred, so that no digits go to a column's offset or to a wide Gaussian's constant.
An exponential gives K - 1, and a polynomial K(x, z) - K(x, o) - K(o, z) + K(o, o) for an origin o
among the rows. Under an SVM's constraint on the sum of alpha, the bias makes up the difference.
"""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist
from sklearn.metrics.pairwise import additive_chi2_kernel

from .._data.table import Table, as_given, dense, origin_of, shifted, squared_norms, take
from .kernel import Kernel
from .loops import METRICS, sparse_distances

# Distances from inner products err by rounding times gamma |x|². Beyond this they are summed.
_MOST_EXPANDED = 1e5


class Family:
    """Kernels on the rows of `features`, against any rows that `prepare` has made ready.

    Attributes
    ----------
    places : ndarray
        The kernels' places in their list.
    rates : ndarray
        A kernel's values are ``expm1(-rate * base)``, or the base itself for a rate of 0.
    constant : float
        What centring takes from every value, if the origin is zero.
    cost : float
        The work for an entry of the base, in columns of a dense matrix product.
    """

    places: np.ndarray
    features: Table
    rates = np.zeros(1)
    constant = 0.0
    cost = np.inf

    def prepare(self, X: Table) -> Table:
        raise NotImplementedError

    def base(self, Z: Table, X: Table) -> np.ndarray:
        """A C-ordered matrix with a row for each row of Z. Both tables are prepared."""
        raise NotImplementedError

    def rises(self, X: Table) -> np.ndarray:
        """K(x, o) - K(o, o) for prepared rows."""
        return np.zeros(X.shape[0])

    def diagonal(self) -> np.ndarray:
        """Each row's centred value with itself."""
        return np.zeros(self.features.shape[0])


class Exponentials(Family):
    """Gaussian, Laplacian or chi-squared kernels of any widths, on the same columns."""

    constant = 1.0

    def __init__(self, kernels: Sequence[Kernel], places: Sequence[int], Z: Table) -> None:
        self.places = np.array(sorted(places, key=lambda k: kernels[k].gamma or 0.0))
        self.rates = np.array([kernels[k].gamma for k in self.places], dtype=float)
        self._kind, self._columns = str(kernels[places[0]].kind), kernels[places[0]].columns
        Z = take(Z, self._columns)
        self._origin = None
        if self._kind == "rbf":
            origin = origin_of(Z)
            if self.rates[-1] * squared_norms(shifted(Z, origin)).max() <= _MOST_EXPANDED:
                self._origin = origin
        if self._origin is not None and not sparse.issparse(Z):
            self.cost = Z.shape[1]
        self.features = self._prepared(Z)

    def prepare(self, X: Table) -> Table:
        return self._prepared(take(X, self._columns))

    def _prepared(self, X: Table) -> Table:
        if self._kind == "chi2" and X.min() < 0:
            raise ValueError("the chi2 kernel needs data without negative values")
        if self._origin is None:
            return X
        X = shifted(X, self._origin)
        if sparse.issparse(X):
            return X
        return np.column_stack([X, squared_norms(X), np.ones(len(X))])

    def base(self, Z: Table, X: Table) -> np.ndarray:
        if self._origin is None:
            return distances(self._kind, Z, X)
        if sparse.issparse(Z):
            return squared_norms(Z)[:, None] + squared_norms(X) - 2 * (Z @ X.T).toarray()
        left = -2 * Z  # so that one product gives |z|² + |x|² - 2 z·x
        left[:, -2] = 1.0
        left[:, -1] = Z[:, -2]
        return left @ X.T


class Polynomial(Family):
    """A linear, cosine or polynomial kernel: (gamma x·z + coef0) ** degree."""

    def __init__(self, kernel: Kernel, place: int, Z: Table, origin: np.ndarray) -> None:
        self.places, self._kernel = np.array([place]), kernel
        self.gamma, coef0, self.degree = polynomial_form(kernel)
        self._origin = self.scaled(take(origin[None], kernel.columns))[0]
        self.constant = self._level = self.gamma * self._origin @ self._origin + coef0
        self.constant **= self.degree
        self.features = self.prepare(Z)
        if self.degree == 1 and not sparse.issparse(self.features):
            self.cost = self.features.shape[1]

    def prepare(self, X: Table) -> Table:
        return shifted(self.scaled(take(X, self._kernel.columns)), self._origin)

    def base(self, Z: Table, X: Table) -> np.ndarray:
        inner = np.ascontiguousarray(dense((self.gamma * Z) @ X.T))
        if self.degree == 1:
            return inner
        return self._powers(inner, self._slopes(Z)[:, None], self._slopes(X))[0]

    def rises(self, X: Table) -> np.ndarray:
        return self._powers(0.0, self._slopes(X), 0.0)[1]

    def diagonal(self) -> np.ndarray:
        slopes = self._slopes(self.features)
        return self._powers(self.gamma * squared_norms(self.features), slopes, slopes)[0]

    def scaled(self, X: Table) -> Table:
        if self._kernel.kind != "cosine":
            return X
        lengths = np.sqrt(squared_norms(X))[:, None]
        lengths[lengths == 0] = 1.0
        return sparse.csr_array(X / lengths) if sparse.issparse(X) else X / lengths

    def _slopes(self, X: Table) -> np.ndarray:
        return self.gamma * (X @ self._origin)

    def _powers(self, inner: Any, a: Any, b: Any) -> tuple[Any, Any]:
        """Of (level + a + b + inner) ** degree, the terms with both rows, and those with a alone.

        They are built a factor at a time, and never as a difference of large powers.
        """
        both, only_a, only_b, neither = inner, a, b, self._level
        whole = inner + (self._level + a) + b
        for _ in range(self.degree - 1):
            both = both * whole + inner * (neither + only_a + only_b) + only_a * b + only_b * a
            only_a = only_a * (self._level + a) + neither * a
            only_b = only_b * (self._level + b) + neither * b
            neither = neither * self._level
        return both, only_a


class Called(Family):
    """The user's function. It gets integers as integers and sparse rows as sparse rows."""

    def __init__(self, kernel: Kernel, place: int, Z: Table, *, as_floats: bool) -> None:
        self.places, self._kernel, self._as_floats = np.array([place]), kernel, as_floats
        self.features = self.prepare(Z)

    def prepare(self, X: Table) -> Table:
        X = as_given(X, self._kernel.columns)
        return take(X, None) if self._as_floats and X.dtype != object else X

    def base(self, Z: Table, X: Table) -> np.ndarray:
        function: Any = self._kernel.kind
        name, shape = self._kernel.name, (X.shape[0], Z.shape[0])
        matrix = np.asarray(dense(function(X, Z)))
        if matrix.shape != shape:
            raise ValueError(f"kernel {name} must return shape {shape}, not {matrix.shape}")
        matrix = np.array(matrix.T, dtype=float, order="C")
        if not np.isfinite(matrix).all():
            raise ValueError(f"kernel {name} returned NaN or infinity")
        return matrix


def families(
    kernels: Sequence[Kernel],
    places: Iterable[int],
    Z: Table,
    origin: np.ndarray,
    *,
    as_floats: bool = False,
) -> Iterable[Family]:
    """The resolved kernels at these places, on the rows of Z."""
    related: dict[Any, list[int]] = {}
    for k in places:
        kernel = kernels[k]
        if callable(kernel.kind):
            yield Called(kernel, k, Z, as_floats=as_floats)
        elif kernel.kind in METRICS:
            related.setdefault((kernel.kind, kernel.columns), []).append(k)
        else:
            yield Polynomial(kernel, k, Z, origin)
    for members in related.values():
        yield Exponentials(kernels, members, Z)


def polynomial_form(kernel: Kernel) -> tuple[float, float, int]:
    """gamma, coef0 and the degree."""
    if kernel.kind == "poly":
        return float(kernel.gamma or 1.0), float(kernel.coef0), kernel.degree
    return 1.0, 0.0, 1


def distances(kind: str, Z: Table, X: Table) -> np.ndarray:
    """What an exponential kernel decays with, summed from the differences themselves."""
    if sparse.issparse(Z):
        return sparse_distances(_sorted_rows(Z), _sorted_rows(X), METRICS.index(kind))
    if kind == "chi2":
        return -additive_chi2_kernel(np.array(Z), np.array(X))  # it needs writable arrays
    return cdist(Z, X, "sqeuclidean" if kind == "rbf" else "cityblock")


def _sorted_rows(X: Table) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    X = X.copy()
    X.sum_duplicates()
    return X.indptr.astype(np.intp), X.indices.astype(np.intp), X.data
