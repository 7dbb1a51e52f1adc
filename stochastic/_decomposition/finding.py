"""What a strategy has proven."""

import math
from dataclasses import dataclass, replace

import numpy as np

from pdcgm_core import Status, relative_gap

from .._modelling.model import Kind, Model

TIME_IS_UP = Status.TIME_LIMIT, "the time limit was reached"
KEYBOARD = Status.INTERRUPTED, "stopped by a keyboard interrupt"


@dataclass(frozen=True, eq=False)
class Finding:
    """In the user's units, as a minimisation. Under a risk, `x` ends with the threshold.

    `zero` is the floor of the gap's divisor, and `prices` has every row's dual if they are known.
    `y` has the recourse behind `cost` if it was kept, which is each scenario's best if `is_y_best`.
    """

    status: Status
    message: str
    x: np.ndarray | None = None
    cost: float = math.inf
    bound: float = -math.inf
    zero: float = 0.0
    prices: np.ndarray | None = None
    strategy: str = "decompose"
    y: np.ndarray | None = None
    is_y_best: bool = True

    @property
    def gap(self) -> float:
        return relative_gap(self.cost, self.bound, self.zero)

    def closed(self, tol: float) -> "Finding":
        """The same as optimal if its gap is within `tol`, whatever stopped it."""
        if self.gap > tol:
            return self
        return replace(self, status=Status.OPTIMAL, message=f"the gap is within {tol:g}")


def least_cost(model: Model, units: np.ndarray, unit: float) -> float:
    """The least nonzero cost of a scaled model in the user's units; a random one by its mean."""
    is_cost = model.entries[:, 0] == Kind.COST
    costs = model.costs.copy()
    if is_cost.any():
        costs[model.entries[is_cost, 2]] = model.expected().realize(np.zeros(1, int))[1][0, is_cost]
    sizes = np.abs(costs * unit / units)
    return float(sizes[sizes > 0].min(initial=math.inf))
