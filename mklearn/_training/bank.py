"""The training kernels: as thin factors, or computed in tiles as they are needed."""

import copy
import warnings
from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
from scipy.linalg import blas

from .._kernels.crew import Crew
from .._kernels.families import Called, Family, families
from .._kernels.kernel import Kernel
from .._kernels.loops import mirror, packed_times, submatrix
from .._kernels.low_rank import factors
from .._kernels.products import Coefficients, add_products
from .._kernels.sources import Checked, Held, Packed, fixed_sample
from .._kernels.table import Table, origin_of, take

_POLYNOMIALS = ("linear", "cosine", "poly")
_MOST_MEASURED = 20_000  # rows; with more, a fixed sample gives a kernel's mean
_STRIPS = 8  # at least this many strips cover a triangle with little to spare
_STRIP_ROWS = (128, 1024)  # the least that repays a call, and the most between threads' meetings
_COMBINED_ROWS = 128  # of a strip of the combined kernel: enough for a fast matrix product
_LEAST_SINGLE = 1001  # rows: a larger sum is bound by memory, and is held in single precision
_ROUNDING = 1e-15  # of a kernel's typical value: the error of a sum over it, for each unit of alpha
_LEAST_VARIANCE = 1e-12  # of the diagonal: anything less is rounding
_MOST_PACKED = 1000  # rows of a triangle that stays in the cache while it is read out of order
_PASS_GAIN = 8  # an entry costs this much less in one pass over a triangle than when picked
_HELD_COST = 0.05  # hold a base that has more columns than this for each row, and than the next
_LEAST_HELD_COST = 100  # columns; fewer are multiplied about as fast as memory is read


class Bank:
    """Normalised kernels on the training rows. All are centred, as in `Family`.

    Parameters
    ----------
    kernels : list of Kernel
        Resolved ones.
    X : table, or ndarray of shape (n, n, n_kernels) of precomputed kernels
    normalize : {"variance", "trace", None}
    budget : float
        Bytes for factors and held matrices.
    centred : bool
        Whether polynomials may be measured from the mean row, as they may if alpha sums to zero.

    Attributes
    ----------
    scales : ndarray
        What each kernel is multiplied by. Zero for one that has nothing to divide by.
    constants, errors : ndarray
        Before scaling: what centring took from each kernel, and how far off an entry may be.
    factored, edges, features : ndarray
        Kernel ``factored[i]`` has the columns ``edges[i]:edges[i + 1]`` of the features.
    direct : ndarray
        The other kernels.
    """

    def __init__(
        self,
        kernels: list[Kernel],
        X: Table,
        normalize: str | None,
        budget: float,
        centred: bool,
        crew: Crew,
    ) -> None:
        self.kernels, self.n_samples = kernels, X.shape[0]
        self.origin = _origin(kernels, X) if centred and X.ndim == 2 else np.zeros(X.shape[1])
        self.constants, self.errors = np.zeros((2, len(kernels)))
        # Means of the centred diagonal, of what centring took from it, and of all centred entries.
        self._diagonals, self._lost, self._means = np.zeros((3, len(kernels)))
        self._families: list[Family] = []
        with np.errstate(over="ignore", invalid="ignore"):  # `_normalise` names the kernel
            # Factors exist twice while they are put together.
            self._factor([] if X.ndim == 3 else kernels, X, budget / 2, crew)
            self.direct = np.setdiff1d(np.arange(len(kernels)), self.factored)
            self._slots = np.zeros(len(kernels), dtype=np.intp)
            self._slots[self.direct] = np.arange(len(self.direct))
            self._adopt(self._sources(X), budget - self.features.nbytes, crew)
            self._measure(crew)
            self.scales = self._normalise(normalize)
        self.errors += _ROUNDING * np.maximum(self._diagonals, np.abs(self._means))
        polynomials = [k for k, kernel in enumerate(kernels) if kernel.kind in _POLYNOMIALS]
        if polynomials and not centred and normalize == "variance":
            # Measured from zero, the variance of a column with a large offset is lost in rounding.
            twin = Bank([kernels[k] for k in polynomials], X, normalize, budget, True, crew)
            self.scales[polynomials] = twin.scales

    @property
    def nbytes(self) -> int:
        held = (family.matrix for family in self._families if isinstance(family, Held | Packed))
        return self.features.nbytes + sum(matrix.nbytes for matrix in held)

    def combine(
        self, weights: np.ndarray, rows: np.ndarray, crew: Crew, negligible: float = 0.0
    ) -> np.ndarray:
        """The weighted sum of the kernels on some rows, less features of a `negligible` trace.

        Kernels of zero weight cost nothing.
        """
        weights = weights * self.scales
        shares = weights[self.factored].repeat(self.ranks)
        used = shares.nonzero()[0]
        traces = shares[used] * self._squares[used] * len(rows)
        order = traces.argsort()
        used = np.sort(used[order[traces[order].cumsum() > negligible]])
        features = submatrix(self.features, rows, used)
        features *= np.sqrt(shares[used])
        if len(rows) >= _LEAST_SINGLE:
            features = features.astype(np.float32)
        out = np.empty((len(rows), len(rows)), features.dtype)
        settings: dict[str, Any] = {"weights": weights, "slots": np.zeros_like(self._slots)}

        tiled = self._merged(weights) if self._is_most(len(rows) ** 2) else self._families

        def fill(top: int, crew: Crew) -> None:
            """A strip of the lower triangle, and its mirror image."""
            end = top + _COMBINED_ROWS
            np.matmul(features[top:end], features[:end].T, out=out[top:end, :end])
            identity = Coefficients.identity(rows[top:end])
            add_products(out[top:end, None], tiled, identity, rows[:end], crew=crew, **settings)
            mirror(out, top, min(end, len(rows)))

        crew.map(fill, range(0, len(rows), _COMBINED_ROWS)[::-1])
        return out

    def products(
        self, coefficients: Coefficients, n_outputs: int, rows: np.ndarray, crew: Crew
    ) -> np.ndarray:
        """The direct kernels' products before scaling: shape (n_outputs, n_direct, len(rows))."""
        out = np.zeros((n_outputs, len(self.direct), len(rows)))
        ones = np.ones(len(self.kernels))
        tiled = self._families
        if n_outputs == 1 and self._is_most(len(coefficients.rows) * len(rows)):
            tiled = [family for family in tiled if not isinstance(family, Packed)]
            sources = coefficients.rows.repeat(np.diff(coefficients.starts))
            vector = np.bincount(sources, coefficients.values, minlength=self.n_samples)
            for family in self._families:
                if isinstance(family, Packed):
                    out[0, self._slots[family.places[0]]] = packed_times(family.matrix, vector)[
                        rows
                    ]
        add_products(out, tiled, coefficients, rows, weights=ones, slots=self._slots, crew=crew)
        return out

    def _is_most(self, n_entries: int) -> bool:
        """Whether one pass over a packed kernel is cheaper than picking so many entries."""
        return n_entries * _PASS_GAIN >= self.n_samples**2

    def _merged(self, weights: np.ndarray) -> list[Family]:
        """The families, with all packed ones added to the heaviest of them."""
        others = [family for family in self._families if not isinstance(family, Packed)]
        packed = [each for each in self._families if isinstance(each, Packed)]
        packed = [each for each in packed if weights[each.places[0]]]
        if len(packed) < 2:
            return self._families
        merged = copy.copy(max(packed, key=lambda each: weights[each.places[0]]))
        merged.matrix = np.zeros_like(merged.matrix)
        for each in packed:
            share = weights[each.places[0]] / weights[merged.places[0]]
            merged.matrix = blas.daxpy(each.matrix, merged.matrix, a=share)
        return [*others, merged]

    def _factor(self, kernels: list[Kernel], X: Table, budget: float, crew: Crew) -> None:
        found = []
        for factor in factors(kernels, X, self.origin):
            crew.check()
            budget -= factor.features.nbytes
            if budget < 0:
                break
            found.append(factor)
        self.factored = np.array([factor.place for factor in found], dtype=np.intp)
        self.ranks = np.array([len(factor.features) for factor in found], dtype=np.intp)
        self.edges = np.append(0, np.cumsum(self.ranks))
        self.features = np.empty((self.n_samples, self.edges[-1]))
        self._squares = np.zeros(self.edges[-1])  # each feature's mean square
        if not found:
            return
        np.concatenate([factor.features for factor in found], out=self.features.T)
        self.errors[self.factored] = [factor.error for factor in found]
        self.constants[self.factored] = [factor.constant for factor in found]
        self._lost[self.factored] = [factor.lost for factor in found]
        self._squares = np.einsum("ij,ij->j", self.features, self.features) / self.n_samples
        self._diagonals[self.factored] = np.add.reduceat(self._squares, self.edges[:-1])
        means = self.features.mean(axis=0)
        self._means[self.factored] = np.add.reduceat(means**2, self.edges[:-1])

    def _sources(self, X: Table) -> Iterable[Family]:
        if X.ndim == 3:
            for k, kernel in enumerate(self.kernels):
                yield Checked(partial(_given_block, X[:, :, k]), k, self.n_samples, kernel.name)
            return
        for family in families(self.kernels, self.direct, X, self.origin):
            if isinstance(family, Called):
                k = family.places[0]
                block = partial(_called_block, family)
                yield Checked(block, k, self.n_samples, self.kernels[k].name)
            else:
                yield family

    def _adopt(self, sources: Iterable[Family], budget: float, crew: Crew) -> None:
        """Take each family's diagonal, and hold those that are dear while the budget lasts."""
        n, shifts = self.n_samples, {}
        for family in sources:
            crew.check()
            self.constants[family.places] = family.constant
            self._diagonals[family.places] = family.diagonal().mean()
            self._lost[family.places] = family.constant + 2 * family.rises(family.table).mean()
            matrix = None
            if isinstance(family, Checked):
                matrix, family.whole = family.whole, None
                if family.shift:
                    shifts[self.kernels[family.places[0]].name] = family.shift
            is_lone = len(family.rates) == 1 and family.rates[0] > 0
            if is_lone and n <= _MOST_PACKED and budget >= 4 * n**2:
                family = Packed(family)
                budget -= family.matrix.nbytes
            elif family.cost > max(_HELD_COST * n, _LEAST_HELD_COST) and budget >= 8 * n**2:
                family = Held(family, crew, matrix)
                budget -= 8 * n**2
            self._families.append(family)
        if shifts:
            others = f", as are {len(shifts) - 1} more" if len(shifts) > 1 else ""
            warnings.warn(
                f"kernel {next(iter(shifts))} is slightly indefinite{others}, so up to "
                f"{max(shifts.values()):.3g} was added to the training diagonal",
                stacklevel=2,
            )

    def _measure(self, crew: Crew) -> None:
        """The direct kernels' mean entries, from the lower triangle."""
        sample = fixed_sample(self.n_samples, _MOST_MEASURED)
        step = int(np.clip(len(sample) // _STRIPS, *_STRIP_ROWS))
        if all(isinstance(family, Packed) for family in self._families):
            step = len(sample)  # one pass
        for top in range(0, len(sample), step):
            sources = sample[: top + step]
            counts = np.where(np.arange(len(sources)) < top, 2.0, 1.0)
            sums = self.products(Coefficients.vector(sources, counts), 1, sources[top:], crew)
            self._means[self.direct] += sums[0].sum(axis=1) / len(sample) ** 2

    def _normalise(self, normalize: str | None) -> np.ndarray:
        for k in np.flatnonzero(~np.isfinite(self._diagonals + self._lost + self._means)):
            raise ValueError(f"kernel {self.kernels[k].name} overflows: scale the data")
        if normalize is None:
            return np.ones(len(self.kernels))
        if normalize == "variance":
            divisors = self._diagonals - self._means
        else:
            divisors = self.n_samples * (self._diagonals + self._lost)
        alive = divisors > np.maximum(_LEAST_VARIANCE * self._diagonals, np.finfo(float).tiny)
        return alive / np.where(alive, divisors, 1.0)


def _origin(kernels: list[Kernel], X: Table) -> np.ndarray:
    """The mean row, on the columns that polynomial kernels use."""
    used = [kernel.columns for kernel in kernels if kernel.kind in _POLYNOMIALS]
    if None in used:
        return origin_of(take(X, None))
    origin = np.zeros(X.shape[1])
    if columns := sorted({j for each in used for j in each}):
        origin[columns] = origin_of(take(X, columns))
    return origin


def _given_block(matrix: np.ndarray, Z: np.ndarray, X: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(matrix[np.ix_(Z, X)], dtype=float)


def _called_block(family: Called, Z: np.ndarray, X: np.ndarray) -> np.ndarray:
    return family.base(family.table[Z], family.table[X])
