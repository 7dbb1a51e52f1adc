"""Which basis a recourse LP starts from: the last scenario's, or its own from an earlier point."""

import highspy

_MEMORY = 2**27  # bytes for stored bases
_SWAP_COST = 8.0  # of installing and factoring a basis, in pivots
_BASIS_OVERHEAD = 400  # bytes, beside one for each row and column
_EXPLORE_EVERY = 16  # choices, of which one tries the other start to keep its mean fresh
_SMOOTHING = 0.2  # the weight of the latest count in a mean


class Starts:
    """Keeps the bases of scenarios that are far apart, and takes the start with fewer pivots."""

    def __init__(self, highs: highspy.Highs) -> None:
        self._highs = highs
        self._bases: dict[int | None, highspy.HighsBasis] = {}
        self._capacity = _MEMORY // (highs.getNumCol() + highs.getNumRow() + _BASIS_OVERHEAD)
        self._pivots = {False: 0.0, True: 0.0}  # recent means, by whether the start was its own
        self._is_own = False
        self._n_choices = 0

    def prepare(self, scenario: int | None) -> None:
        self._is_own = False
        if scenario in self._bases:
            self._n_choices += 1
            is_better = self._pivots[True] + _SWAP_COST < self._pivots[False]
            self._is_own = is_better != (self._n_choices % _EXPLORE_EVERY == 0)
        if self._is_own:
            self._highs.setBasis(self._bases[scenario])

    def record(self, scenario: int | None, pivots: int) -> None:
        """Note an optimal solve, unless the scenario has no number."""
        if scenario is None:
            return
        self._pivots[self._is_own] += _SMOOTHING * (pivots - self._pivots[self._is_own])
        has_room = scenario in self._bases or len(self._bases) < self._capacity
        if has_room and self._pivots[False] > _SWAP_COST:
            self._bases[scenario] = self._highs.getBasis()
        else:
            self._bases.pop(scenario, None)
