"""The training kernels: as thin factors, or computed in tiles as they are needed."""

import copy
from typing import Any, Self

import numpy as np
from scipy.linalg import blas

from .._data.sampling import fixed_sample
from .._kernels.crew import Crew
from .._kernels.kernel import Kernel
from .._kernels.loops import mirror, packed_times
from .._kernels.products import Coefficients, Source, add_products
from .factors import Factors
from .sources import Packed

_MOST_MEASURED = 20_000  # rows; with more, a fixed sample gives a kernel's mean
_STRIPS = 8  # at least this many strips cover a triangle with little to spare
_STRIP_ROWS = (128, 1024)  # the least that repays a call, and the most between threads' meetings
_COMBINED_ROWS = 128  # of a strip of the combined kernel: enough for a fast matrix product
_LEAST_SINGLE = 1001  # rows: a larger sum is bound by memory, and is held in single precision
_ROUNDING = 1e-15  # of a kernel's typical value: the error of a sum over it, for each unit of alpha
_PASS_GAIN = 8  # an entry costs this much less in one pass over a triangle than when picked


class GramSet:
    """The `Gram` operator of a list of kernels. All are centred, as in `Family`.

    Parameters
    ----------
    kernels : list of Kernel
        Resolved ones.
    factors : Factors
    sources : list of Source
        The kernels that have no factor.
    origin : ndarray
        The row from which polynomials are measured.

    Attributes
    ----------
    direct : ndarray
        The places of the sources' kernels.
    constants, lost : ndarray
        What centring took from each kernel's entries, and from its mean diagonal entry.
    diagonals, means : ndarray
        The means of each centred kernel's diagonal, and of all its entries, before scaling.
    """

    def __init__(
        self,
        kernels: list[Kernel],
        factors: Factors,
        sources: list[Source],
        origin: np.ndarray,
        crew: Crew,
    ) -> None:
        self.kernels, self.factors, self._sources, self.origin = kernels, factors, sources, origin
        self.n_samples, self.scales = len(factors.features), np.ones(len(kernels))
        self.direct = np.setdiff1d(np.arange(len(kernels)), factors.places)
        self._slots = np.zeros(len(kernels), dtype=np.intp)
        self._slots[self.direct] = np.arange(len(self.direct))
        moments = np.zeros((5, len(kernels)))
        self.constants, self.lost, self.diagonals, self.means, self.errors = moments
        moments[:, factors.places] = (
            *(factors.constants, factors.lost, factors.diagonals),
            *(factors.means, factors.errors),
        )
        for source in sources:
            moments[:3, source.places] = np.reshape(source.moments, (3, 1))
        self.means[self.direct] = self._direct_means(crew)
        self.errors += _ROUNDING * np.maximum(self.diagonals, np.abs(self.means))

    def scaled(self, scales: np.ndarray) -> Self:
        """The same kernels, sharing their memory, with other scales."""
        other = copy.copy(self)
        other.scales = scales
        return other

    @property
    def nbytes(self) -> int:
        return self.factors.features.nbytes + sum(source.nbytes for source in self._sources)

    def diagonal(self, weights: np.ndarray) -> float:
        return float((weights * self.scales) @ (self.diagonals - self.means))

    def block(
        self, weights: np.ndarray, rows: np.ndarray, columns: np.ndarray, dtype: Any, crew: Crew
    ) -> np.ndarray:
        weights = weights * self.scales
        features = self.factors.weighted(weights, np.append(rows, columns), 0.0)
        out = features[: len(rows)] @ features[len(rows) :].T
        self._add_sum(out, self._sources, weights, rows, columns, crew)
        return out.astype(dtype, copy=False)

    def principal_block(
        self, weights: np.ndarray, rows: np.ndarray, crew: Crew, negligible: float = 0.0
    ) -> np.ndarray:
        """`block` between rows and themselves at half the work, in single precision if large.

        Features of a `negligible` trace are left out. Kernels of zero weight cost nothing.
        """
        weights = weights * self.scales
        features = self.factors.weighted(weights, rows, negligible)
        if len(rows) >= _LEAST_SINGLE:
            features = features.astype(np.float32)
        out = np.empty((len(rows), len(rows)), features.dtype)
        sources = self._merged(weights) if self._is_most(len(rows) ** 2) else self._sources

        def fill(top: int, crew: Crew) -> None:
            """A strip of the lower triangle, and its mirror image."""
            end = top + _COMBINED_ROWS
            np.matmul(features[top:end], features[:end].T, out=out[top:end, :end])
            self._add_sum(out[top:end], sources, weights, rows[top:end], rows[:end], crew)
            mirror(out, top, min(end, len(rows)))

        crew.map(fill, range(0, len(rows), _COMBINED_ROWS)[::-1])
        return out

    def matvec(self, alpha: np.ndarray, rows: np.ndarray, crew: Crew) -> np.ndarray:
        out = np.empty((len(self.kernels), *alpha.shape))
        features, edges = self.factors.features[rows], self.factors.edges
        for k, first, end in zip(self.factors.places, edges, edges[1:], strict=False):
            out[k] = features[:, first:end] @ (features[:, first:end].T @ alpha)
        at, outputs = alpha.nonzero()
        entries = Coefficients.from_entries(rows[at], np.array(outputs), alpha[at, outputs])
        products = self.direct_products(entries, alpha.shape[1], rows, crew)
        out[self.direct] = products.transpose(1, 2, 0)
        return out * self.scales[:, None, None]

    def direct_products(
        self, coefficients: Coefficients, n_outputs: int, rows: np.ndarray, crew: Crew
    ) -> np.ndarray:
        """The direct kernels' products before scaling: shape (n_outputs, n_direct, len(rows))."""
        out = np.zeros((n_outputs, len(self.direct), len(rows)))
        ones = np.ones(len(self.kernels))
        tiled = self._sources
        if n_outputs == 1 and self._is_most(len(coefficients.rows) * len(rows)):
            tiled = [source for source in tiled if not isinstance(source, Packed)]
            at = coefficients.rows.repeat(np.diff(coefficients.starts))
            vector = np.bincount(at, coefficients.values, minlength=self.n_samples)
            for source in self._sources:
                if isinstance(source, Packed):
                    product = packed_times(source.matrix, vector)
                    out[0, self._slots[source.places[0]]] = product[rows]
        add_products(out, tiled, coefficients, rows, weights=ones, slots=self._slots, crew=crew)
        return out

    def _add_sum(
        self,
        out: np.ndarray,
        sources: list[Source],
        weights: np.ndarray,
        rows: np.ndarray,
        columns: np.ndarray,
        crew: Crew,
    ) -> None:
        identity, slots = Coefficients.identity(rows), np.zeros_like(self._slots)
        add_products(
            out[:, None], sources, identity, columns, weights=weights, slots=slots, crew=crew
        )

    def _is_most(self, n_entries: int) -> bool:
        """Whether one pass over a packed kernel is cheaper than picking so many entries."""
        return n_entries * _PASS_GAIN >= self.n_samples**2

    def _merged(self, weights: np.ndarray) -> list[Source]:
        """The sources, with all packed ones added to the heaviest of them."""
        others = [source for source in self._sources if not isinstance(source, Packed)]
        packed = [each for each in self._sources if isinstance(each, Packed)]
        packed = [each for each in packed if weights[each.places[0]]]
        if len(packed) < 2:
            return self._sources
        merged = copy.copy(max(packed, key=lambda each: weights[each.places[0]]))
        merged.matrix = np.zeros_like(merged.matrix)
        for each in packed:
            share = weights[each.places[0]] / weights[merged.places[0]]
            merged.matrix = blas.daxpy(each.matrix, merged.matrix, a=share)
        return [*others, merged]

    def _direct_means(self, crew: Crew) -> np.ndarray:
        """The direct kernels' mean entries, from the lower triangle."""
        sample, means = fixed_sample(self.n_samples, _MOST_MEASURED), np.zeros(len(self.direct))
        step = int(np.clip(len(sample) // _STRIPS, *_STRIP_ROWS))
        if all(isinstance(source, Packed) for source in self._sources):
            step = len(sample)  # one pass
        for top in range(0, len(sample), step):
            rows = sample[: top + step]
            counts = np.where(np.arange(len(rows)) < top, 2.0, 1.0)
            sums = self.direct_products(Coefficients.vector(rows, counts), 1, rows[top:], crew)
            means += sums[0].sum(axis=1) / len(sample) ** 2
        return means
