"""The best feasible solution."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._terms.columns import Columns
from .evidence import Known, Point
from .master import is_feasible


@dataclass(frozen=True)
class Incumbent:
    """A feasible solution: the master's point, the oracle's own, or both."""

    objective: float = math.inf
    cancelled: float = 0.0  # the sum of the magnitudes of the objective's terms
    columns: Columns | None = None
    point: Point | None = None
    solution: Any = None


def zero_level(restricted: Known, cancelled: float) -> float:
    """The magnitude below which an objective is zero, for the purpose of a relative gap."""
    return 1e-6 * max(restricted.least_cost, cancelled)


def as_incumbent(restricted: Known, point: Point, tol: float) -> Incumbent | None:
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
