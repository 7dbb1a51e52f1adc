"""Penalties on violated rows, which keep every restricted master feasible."""

import numpy as np

from .._methods.restricted import Point, Restricted
from .progress import Progress

_MAX_RAISES = 40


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
        if not point.violation.any():
            return 0.0
        return self._restricted.charge(point, self.values(point.duals))

    def pressed(self, point: Point, share: float) -> np.ndarray:
        """The violated rows whose dual is beyond a share of the penalty."""
        return (point.violation > 0) & (np.abs(point.duals) > share * self.values(point.duals))

    def bind(self, point: Point, progress: Progress, tol: float) -> bool:
        """Whether the penalised problem is nearly solved while its point still violates rows."""
        gap, size = progress.gap, progress.cost_size
        if (
            progress.lower > -np.inf and not progress.guesses
        ):  # the oracle's own solution may be ahead
            gap = max(gap, point.cost + self.charge(point) - progress.lower)
        solved = gap < tol * size and self.n_raises < _MAX_RAISES / 2
        if solved and self.pressed(point, 0.5).any():
            return True
        hard = self.pressed(point, 0.9)
        paid = np.abs(point.duals[hard]) @ point.violation[hard]
        dry = (
            progress.idle and progress.tolerance < 1e-4
        )  # a heuristic oracle gives no gap to go by
        return bool(gap < paid / 2 or (dry and paid > 100 * progress.tolerance * size))

    def lift(self, rows: np.ndarray) -> bool:
        """Raise the penalties of some rows. Returns False once that has been tried enough."""
        if self._values is not None:
            raised = np.where(rows, 10 if self.n_raises < 5 else 100, 1) * self._values
            scales = self._restricted.scales  # the first columns may have had no cost to go by
            self._values = np.maximum(raised, scales.typical_cost / scales.rows)
        self.n_raises += 1
        return self.n_raises <= _MAX_RAISES
