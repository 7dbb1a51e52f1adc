"""Early bounds for a master without a convexity row."""

import math

import numpy as np

from .._methods.restricted import Restricted
from .._proof.master import outside_blocks

_INSIDE = 1 - 1e-11  # so that rounding leaves the best column unattractive
# A guess is worth an oracle call if it is this much above the last one asked about,
_GROWTH = 1.25
# or if it would shrink a relative gap below the first number by the second.
_FIRST_GAP, _GAIN = 0.2, 4.0
_MOST_RETRIES = 3  # of a refuted guess, each with the column that refuted it


class Farley:
    """Shrinks the duals until no known column is attractive, as in Farley's bound.

    That is a proof only if all columns cost the same, which the loop cannot know. So it is a
    guess, which the oracle is asked to confirm whenever it would be a much better bound.
    """

    def __init__(self, restricted: Restricted) -> None:
        self._restricted = restricted
        self._guess, self._duals = -math.inf, np.zeros(0)
        self._gap_to_beat, self._guess_to_beat = _FIRST_GAP, 0.0
        self._n_refuted = 0

    def observe(self, duals: np.ndarray, reduced: np.ndarray, *, was_guess: bool) -> None:
        """Take in an answer without a bound, and all columns' reduced costs at its duals."""
        self._n_refuted = self._n_refuted + 1 if was_guess else 0
        costs = self._restricted.cost_factor * self._restricted.pool.costs
        attractive = reduced < 0
        costs, reduced = costs[attractive], reduced[attractive]
        if not len(costs) or costs.min() <= 0:
            return
        shrunk = duals * (_INSIDE * (costs / (costs - reduced)).min())
        guess, _ = outside_blocks(self._restricted, shrunk)
        if guess > self._guess:
            self._guess, self._duals = guess, shrunk

    def duals_to_confirm(
        self, bound: float, upper: float, tol: float, is_last: bool
    ) -> np.ndarray | None:
        """The best guess's duals, if they are worth the next oracle call."""
        if self._guess <= bound:
            return None
        gap = math.inf
        if 0 < abs(upper) < math.inf:
            gap = max(upper - self._guess, 0.0) / abs(upper)
        is_better = gap < self._gap_to_beat or self._guess > self._guess_to_beat
        if not (is_last or is_better or 0 < self._n_refuted <= _MOST_RETRIES):
            return None
        self._guess_to_beat = max(self._guess_to_beat, _GROWTH * self._guess)
        self._guess = -math.inf
        if gap < self._gap_to_beat:
            # One more try is always due when it would end the run.
            self._gap_to_beat = max(gap / _GAIN, tol) if gap > tol else gap / _GAIN
        return self._duals
