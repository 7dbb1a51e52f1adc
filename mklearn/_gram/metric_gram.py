"""The `Gram` operator of a table's kernels, which are recomputed whenever they are needed."""

from typing import Any

import numpy as np

from .._data.sampling import fixed_sample
from .._kernels.crew import Crew
from .._kernels.metric import MetricKernels, tiles

_STRIP_ROWS = 128  # little of such a strip is above the diagonal
_MEASURED_ROWS = 128  # give a kernel's size


class MetricGram:
    """`table` has a row for each coordinate, already scaled by the relevances."""

    def __init__(self, kernels: MetricKernels, table: np.ndarray, scales: np.ndarray) -> None:
        self._kernels, self.table, self.scales = kernels, table, scales
        sample = table[:, fixed_sample(table.shape[1], _MEASURED_ROWS)]
        distances = kernels.distances(sample, sample)
        values = (kernels.values(k, distances) for k in range(len(scales)))
        self.variances = np.array([each[0, 0] - each.mean() for each in values])
        # Each coordinate's difference adds one rounding to a distance.
        sizes = np.where(kernels.gammas > 0, 1.0, self.variances)
        self.errors = np.finfo(float).eps * (len(table) + 1) * sizes

    @property
    def nbytes(self) -> int:
        return self.table.nbytes

    def diagonal(self, weights: np.ndarray) -> float:
        return float((weights * self.scales) @ self.variances)

    def block(
        self, weights: np.ndarray, rows: np.ndarray, columns: np.ndarray, dtype: Any, crew: Crew
    ) -> np.ndarray:
        Z, X = self.table.take(rows, axis=1), self.table.take(columns, axis=1)
        return self._kernels.block(weights * self.scales, Z, X, dtype)

    def matvec(self, alpha: np.ndarray, rows: np.ndarray, crew: Crew) -> np.ndarray:
        kernels, table = self._kernels, self.table.take(rows, axis=1)
        across, stride = np.ascontiguousarray(alpha.T), _STRIP_ROWS * crew.n_threads

        def of_strips(first: int, crew: Crew) -> np.ndarray:
            """Some strips of the lower triangle, and their mirror images."""
            out = np.zeros((len(self.scales), *across.shape))
            for top in range(first, len(rows), stride):
                crew.check()
                Z = np.ascontiguousarray(table[:, top : top + _STRIP_ROWS])
                kernels.add_products(kernels.distances(Z, Z), across, out, top, top)
                for own, left in tiles(Z.shape[1], top):
                    distances = kernels.distances(Z[:, own], table[:, left])
                    kernels.add_products(distances, across, out, top + own.start, left.start)
            return out

        parts = crew.map(of_strips, range(0, stride, _STRIP_ROWS))
        return np.sum(parts, axis=0).transpose(0, 2, 1) * self.scales[:, None, None]
