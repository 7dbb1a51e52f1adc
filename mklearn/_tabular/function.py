"""A fitted function on an encoded table."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from .._kernels.crew import Crew
from .._kernels.metric import MetricKernels

_STRIP_ROWS = 64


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
            return (
                self.kernels.block(self.weights, strip, self.centres, float) @ self.alpha
                + self.bias
            )

        return np.vstack(crew.map(of_strip, range(0, table.shape[1], _STRIP_ROWS)))
