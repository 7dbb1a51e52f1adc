"""Querying part of the way from the best point to the master's, which swings when x is wide."""

import numpy as np

from .pricer import NOTHING, Priced

_FIRST_STEP = 0.3  # of the way
_LEAST_STEP = 0.2  # shorter ones take too many iterations to get anywhere
_GROWTH = 1.5  # of the step after a point at which the cost was still falling
_SHRINKAGE = 0.6  # and after any other


class Steadier:
    """Moves query points towards the best one so far."""

    def __init__(self) -> None:
        self._centre = NOTHING
        self._step = _FIRST_STEP

    def moved(self, point: np.ndarray) -> np.ndarray:
        if self._centre is NOTHING:
            return point
        return self._centre.point + self._step * (point - self._centre.point)

    def miss(self) -> None:
        """The moved point's cuts have left the master's point standing."""
        self._step = 1.0

    def note(self, priced: Priced, slopes: np.ndarray) -> None:
        """Take in a priced point, and the slopes of the total cost there."""
        if self._centre is not NOTHING:
            if slopes @ (priced.point - self._centre.point)[1:] < 0:
                self._step = min(_GROWTH * self._step, 1.0)
            else:
                self._step = max(_SHRINKAGE * self._step, _LEAST_STEP)
        if priced.cost < self._centre.cost:
            self._centre = priced
