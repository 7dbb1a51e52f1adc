"""The values that an objective with whole costs can take."""

import math
from dataclasses import dataclass

import numpy as np

NEAR_STEP = 1e-6  # of a step: a bound this little above one may owe that to an oracle's rounding
ROUNDING = 1e-12  # the same, relative to a large bound
MOST_DOUBT = 0.5  # of a step: with more, the steps are lost in the bound's last digits
LARGEST_WHOLE = 2.0**53  # beyond it every float is whole, whatever was meant


@dataclass(frozen=True)
class Steps:
    """Every solution costs ``offset + size * k`` for a whole k. A size of 0 says nothing."""

    size: float = 0.0
    offset: float = 0.0

    def round_up(self, bound: float) -> float:
        """The least cost that a solution can have if none costs less than `bound`."""
        if not self.size or not math.isfinite(bound):
            return bound
        doubt = NEAR_STEP + ROUNDING * (abs(bound) + abs(self.offset)) / self.size
        if doubt >= MOST_DOUBT:
            return bound
        return self.offset + self.size * math.ceil((bound - self.offset) / self.size - doubt)


def whole_steps(costs: np.ndarray, integer: np.ndarray, offset: float = 0.0) -> Steps:
    """The steps of ``offset + costs @ x``, if only integer columns have costs, and whole ones."""
    if costs[~integer].any() or (costs % 1).any() or (np.abs(costs) >= LARGEST_WHOLE).any():
        return Steps()
    return Steps(float(np.gcd.reduce(costs.astype(np.int64))), offset)
