"""Penalties on violated rows, which keep every restricted master feasible."""

import numpy as np

from ._restricted import Point, Restricted


class Penalties:
    """One price a row for its artificial columns, and so a box around the duals.

    No answer rests on their size: they rise while the duals press against them, and a point that
    needs an artificial is never reported.
    """

    def __init__(self, restricted: Restricted) -> None:
        self._restricted = restricted
        self._values: np.ndarray | None = None
        self.n_raises = 0

    def values(self, duals: np.ndarray) -> np.ndarray:
        """The current penalties. The first call sets them, from the columns and duals at hand."""
        restricted, scales = self._restricted, self._restricted.scales
        if not restricted.cost_weight:
            return 1 / scales.rows
        if self._values is None:
            guess = restricted.master.penalty or 10 * scales.typical_cost / scales.rows
            self._values = np.maximum(guess, 3 * np.abs(duals))
        return self._values

    def charge(self, point: Point) -> float:
        """What the point pays for violating held rows."""
        violated = self._restricted.held & (point.violation > 0)
        prices = self.values(point.duals)[violated]
        return float(np.where(np.isinf(prices), 0.0, prices) @ point.violation[violated])

    def pressed(self, point: Point, share: float) -> np.ndarray:
        """The violated rows whose dual is beyond a share of the penalty."""
        return (point.violation > 0) & (np.abs(point.duals) > share * self.values(point.duals))

    def lift(self, rows: np.ndarray) -> None:
        if self._values is not None:
            self._values = np.where(rows, 10 if self.n_raises < 5 else 100, 1) * self._values
        self.n_raises += 1
