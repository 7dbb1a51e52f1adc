"""The result of the core's solve."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .columns import Column, Columns, select
from .result import Result


@dataclass(frozen=True, kw_only=True, eq=False)
class Solution(Result):
    """A `Result` with the master's solution.

    Attributes
    ----------
    columns : Columns
        The master's columns when it had its best feasible point, or its last ones.
    weights, variable_values : ndarray or None
        That point: the columns' weights and the master-only variables.
    duals : ndarray or None
        The duals that prove `bound`, or that prove infeasibility.
    solution : object
        The oracle's own solution, if it is the one that has the value `objective`.
    is_start : ndarray of bool or None
        Which of `columns` the solve started from. All of those are there.
    stage : str or None
        After `solve_integer`, which of its stages found the weights.
    """

    columns: Columns = field(repr=False)
    weights: np.ndarray | None = field(default=None, repr=False)
    variable_values: np.ndarray | None = field(default=None, repr=False)
    duals: np.ndarray | None = field(default=None, repr=False)
    solution: Any = field(default=None, repr=False)
    is_start: np.ndarray | None = field(default=None, repr=False)
    stage: str | None = field(default=None, repr=False)

    def used(self, least: float = 0.0) -> Iterator[tuple[Column, float]]:
        """The columns whose weight exceeds `least`, with their weights, heaviest first."""
        weights = np.zeros(0) if self.weights is None else self.weights
        order = np.argsort(-weights, kind="stable")[: np.count_nonzero(weights > least)]
        return zip(select(self.columns, order), weights[order].tolist(), strict=True)
