"""Early bounds for a master without a convexity row."""

import math

import numpy as np

from .._methods.restricted import Restricted
from .._proof.master import outside_blocks

_INSIDE = 1 - 1e-11  # so that rounding leaves the best column unattractive
_FIRST_GAP = 0.5  # relative: a worse bound is not worth an oracle call
_GAIN = 4.0  # the factor by which each further call must promise to shrink the gap


class Farley:
    """Shrinks the duals until no known column is attractive, as in Farley's bound.

    That is a proof only if all columns cost the same, which the loop cannot know. So it is a
    guess, which the oracle is asked to confirm whenever it would close most of the gap.
    """

    def __init__(self, restricted: Restricted) -> None:
        self._restricted = restricted
        self._guess, self._duals = -math.inf, np.zeros(0)
        self._gap_to_beat = _FIRST_GAP

    def observe(self, duals: np.ndarray, reduced: np.ndarray) -> float:
        """The guess from an answer, given all columns' reduced costs at its duals."""
        costs = self._restricted.cost_factor * self._restricted.pool.costs
        attractive = reduced < 0
        costs, reduced = costs[attractive], reduced[attractive]
        if not len(costs) or costs.min() <= 0:
            return -math.inf
        shrunk = duals * (_INSIDE * (costs / (costs - reduced)).min())
        guess, _ = outside_blocks(self._restricted, shrunk)
        if guess > self._guess:
            self._guess, self._duals = guess, shrunk
        return guess

    def duals_to_confirm(
        self, bound: float, upper: float, tol: float, is_last: bool
    ) -> np.ndarray | None:
        """The best guess's duals, if they are worth the next oracle call."""
        if self._guess <= bound:
            return None
        gap = math.inf
        if 0 < abs(upper) < math.inf:
            gap = max(upper - self._guess, 0.0) / abs(upper)
        if not (is_last or gap < self._gap_to_beat):
            return None
        self._guess = -math.inf
        # One more try is always due when it would end the run.
        self._gap_to_beat = max(gap / _GAIN, tol) if gap > tol else gap / _GAIN
        return self._duals
