"""The result of the core's solve, and the record of the best found so far."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ._columns import Column, Columns, select
from ._proofs import is_feasible
from ._restricted import Point, Restricted
from ._result import Result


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
    """

    columns: Columns = field(repr=False)
    weights: np.ndarray | None = field(default=None, repr=False)
    variable_values: np.ndarray | None = field(default=None, repr=False)
    duals: np.ndarray | None = field(default=None, repr=False)
    solution: Any = field(default=None, repr=False)

    def used(self, least: float = 0.0) -> Iterator[tuple[Column, float]]:
        """The columns whose weight exceeds `least`, with their weights, heaviest first."""
        weights = np.zeros(0) if self.weights is None else self.weights
        order = np.argsort(-weights, kind="stable")[: np.count_nonzero(weights > least)]
        return zip(select(self.columns, order), weights[order].tolist(), strict=True)


@dataclass(frozen=True)
class Incumbent:
    """A feasible solution: the master's point, the oracle's own, or both."""

    objective: float = math.inf
    cancelled: float = 0.0  # the sum of the magnitudes of the objective's terms
    columns: Columns | None = None
    point: Point | None = None
    solution: Any = None


def zero_level(restricted: Restricted, cancelled: float) -> float:
    """The magnitude below which an objective is zero, for the purpose of a relative gap."""
    return 1e-6 * max(restricted.least_cost, cancelled)


def as_incumbent(restricted: Restricted, point: Point, tol: float) -> Incumbent | None:
    """The point, if it is feasible and owes next to nothing to tolerances and rounding."""
    if not is_feasible(restricted, point):
        return None
    master, columns = restricted.master, restricted.columns
    terms = columns.costs * point.weights
    objective = master.offset + terms.sum() + master.variables.costs @ point.variable_values
    cancelled = abs(master.offset) + np.abs(terms[columns.blocks >= 0]).sum()
    gain = restricted.cost_weight * np.abs(point.duals) @ point.violation
    gain += 2e-16 * restricted.cost_weight * np.abs(terms[columns.blocks < 0]).sum()
    if gain > max(0.02 * tol, 1e-12) * max(abs(objective), zero_level(restricted, cancelled)):
        return None
    return Incumbent(restricted.sign * float(objective), float(cancelled), columns, point)
