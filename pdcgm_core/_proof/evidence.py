"""What the checks of a master are shown."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from .._terms.columns import Columns
from .._terms.master import Master
from .._terms.matrices import Matrix


@dataclass(frozen=True)
class Point:
    """A primal-dual point of the restricted master, as a minimisation."""

    weights: np.ndarray
    variable_values: np.ndarray
    duals: np.ndarray
    block_duals: np.ndarray
    activity: np.ndarray
    violation: np.ndarray
    cost: float  # infinite while a block has no point


class Known(Protocol):
    """A master and the columns that have been generated for it."""

    master: Master
    columns: Columns
    sign: float
    cost_weight: float
    limit_sizes: np.ndarray
    variable_matrix: Matrix
    scales: Any

    @property
    def cost_factor(self) -> float: ...

    @property
    def least_cost(self) -> float: ...

    def priced(self, columns: Columns, duals: np.ndarray) -> np.ndarray: ...
