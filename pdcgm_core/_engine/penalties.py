"""Penalties on violated rows, which keep every restricted master feasible."""

import math

import numpy as np

from .._methods.restricted import Restricted
from .._proof.evidence import Point
from .progress import Progress

# First penalties are a typical cost over a row's size, times a factor. A tight box steadies the
# duals, and a loose one leaves the master infeasible for long, one row after another.
_OF_A_RAY = 10.0  # without blocks, the typical cost is that of one column
_OF_ALL_BLOCKS = 3.0  # with them it is the total, which the rows share: over their count's root
_OF_FIRST_DUALS = 3.0

_GENTLE_RAISES, _GENTLE, _STEEP = 5, 10, 100  # the first raises, and the two factors
_MAX_RAISES = 40

_NEAR, _AGAINST = 0.5, 0.9  # of its penalty: a dual that may be held back, and one that is
_PAID_SHARE = 0.5  # a gap below this share of the penalties paid is not worth closing
_DRY_TOLERANCE = 1e-4  # an idle oracle at this ε has nothing left to give,
_DRY_PAYMENT = 100  # so that penalties of this many ε are real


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
        restricted = self._restricted
        if not restricted.cost_weight:
            return 1 / restricted.scales.rows
        if self._values is None:
            guess = restricted.master.penalty or self._guess()
            self._values = np.maximum(guess, _OF_FIRST_DUALS * np.abs(duals))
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
        if not self.pressed(point, _NEAR).any():
            return False
        gap, size = progress.gap, progress.cost_size
        if progress.lower > -np.inf and not progress.guesses:
            # The oracle's own solution may be ahead of the master's.
            gap = max(gap, point.cost + self.charge(point) - progress.lower)
        if gap < tol * size and self.n_raises < _MAX_RAISES / 2:
            return True
        hard = self.pressed(point, _AGAINST)
        paid = np.abs(point.duals[hard]) @ point.violation[hard]
        if gap < _PAID_SHARE * paid:
            return True
        is_dry = progress.idle and progress.tolerance < _DRY_TOLERANCE
        return bool(is_dry and paid > _DRY_PAYMENT * progress.tolerance * size)

    def lift(self, rows: np.ndarray) -> bool:
        """Raise the penalties of some rows. Returns False once that has been tried enough."""
        if self._values is not None:
            factor = _GENTLE if self.n_raises < _GENTLE_RAISES else _STEEP
            raised = np.where(rows, factor, 1) * self._values
            scales = self._restricted.scales  # the first columns may have had no cost to go by
            self._values = np.maximum(raised, scales.typical_cost / scales.rows)
        self.n_raises += 1
        return self.n_raises <= _MAX_RAISES

    def _guess(self) -> np.ndarray:
        master, scales = self._restricted.master, self._restricted.scales
        factor = _OF_A_RAY
        if master.n_blocks:
            factor = _OF_ALL_BLOCKS / math.sqrt(max(master.n_rows, 1))
        return factor * scales.typical_cost / scales.rows
