"""A fitted function on an encoded table."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from .._kernels.crew import Crew
from .._kernels.metric import MetricKernels, tiles

_STRIP_ROWS = 128


@dataclass(frozen=True)
class Function:
    """``Σ_k weights[k] K_k(x, centres) @ alpha + bias``, with a column for each output."""

    kernels: MetricKernels
    weights: np.ndarray
    centres: np.ndarray  # the training rows, scaled by the relevances
    alpha: np.ndarray
    bias: np.ndarray

    @classmethod
    def from_data(cls, data: dict[str, Any]) -> Self:
        arrays = {name: value for name, value in data.items() if name != "kernels"}
        return cls(MetricKernels(**data["kernels"]), **arrays)

    def as_data(self) -> dict[str, Any]:
        return vars(self) | {"kernels": dict(vars(self.kernels))}

    def __call__(self, table: np.ndarray, crew: Crew) -> np.ndarray:
        def of_strip(top: int, crew: Crew) -> np.ndarray:
            strip = self.kernels.scaled(table[:, top : top + _STRIP_ROWS])
            total = np.tile(self.bias, (strip.shape[1], 1))
            for tile in tiles(strip.shape[1], len(self.alpha)):
                distances = self.kernels.distances(strip, self.centres[:, tile])
                total += self.kernels.weighted_sum(self.weights, distances) @ self.alpha[tile]
            return total

        return np.vstack(crew.map(of_strip, range(0, table.shape[1], _STRIP_ROWS)))
