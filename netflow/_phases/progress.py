"""Whether a series of passes still gets anywhere."""

import math

_SHRINKING = 0.7  # of the error at the last progress
_RISING = 1.01  # times the bound at the last progress: far from the end, the error may grow
_PASSES_A_RISE = 10  # a slower rise is a crawl, which could go on for ever
_MOST_RISES = 1000  # a bound that rises for ever belongs to an infeasible problem
_OF_ALL_PASSES = 0.25  # a long run has earned this much patience


class Progress:
    """Gives up after `patience` passes in which neither the error nor the bound moved much."""

    def __init__(self, patience: int) -> None:
        self._patience = patience
        self._error, self._bound = math.inf, 0.0
        self._n_passes = self._n_rises = self._last_rise = self._last_progress = 0

    def goes_on(self, error: float, bound: float = 0.0) -> bool:
        self._n_passes += 1
        if error < _SHRINKING * self._error:
            self._error = error
            self._last_progress = self._n_passes
        elif self._is_rising(bound):
            self._error, self._bound = error, bound
            self._n_rises += 1
            self._last_progress = self._last_rise = self._n_passes
        return self.idle < max(self._patience, _OF_ALL_PASSES * self._n_passes)

    @property
    def idle(self) -> int:
        return self._n_passes - self._last_progress

    def _is_rising(self, bound: float) -> bool:
        n_due = max((self._n_passes - self._last_rise) / _PASSES_A_RISE, 1.0)
        return bound > _RISING**n_due * self._bound and self._n_rises < _MOST_RISES
