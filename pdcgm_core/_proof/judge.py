"""The checks of a linear model's points, duals and rays, on the model's own numbers."""

from functools import cached_property

import numpy as np

from .._lp.model import LinearModel
from .repair import repaired_duals
from .tolerances import LAST_BITS, ROUNDING, best_corner, within_limits, zero_level

_TIGHTENING_PASSES = 4
_NOISE = 1e-12  # of the largest dual: smaller ones may be what a solver left of zeros


class Judge:
    """Judges claims about a `LinearModel`, whoever makes them.

    Examples
    --------
    >>> judge = Judge(LinearModel([1, 2], [[1, 1]], row_lower=3))
    >>> judge.is_feasible([3, 0]), round(judge.bound([1]), 9), judge.bound([1.001]) <= 3
    (True, 3.0, True)
    """

    def __init__(self, model: LinearModel) -> None:
        self.model = model
        self._sign = -1.0 if model.maximize else 1.0
        self._transposed = model.matrix.T
        self._magnitudes = abs(model.matrix)

    def is_feasible(self, x: np.ndarray) -> bool:
        """Whether x meets the rows and bounds, and is exactly whole where it must be."""
        model, x = self.model, np.asarray(x, dtype=float)
        if not np.isfinite(x).all() or (x[model.integer] % 1).any():
            return False
        rows = within_limits(model.matrix @ x, self.terms(x), model.row_lower, model.row_upper)
        return bool(rows.all() and within_limits(x, 0.0, model.lower, model.upper).all())

    def terms(self, x: np.ndarray) -> np.ndarray:
        """The sum of the magnitudes of each row's terms at x."""
        return self._magnitudes @ np.abs(x)

    def zero_level(self, x: np.ndarray) -> float:
        """The floor of the gap's divisor at x."""
        costs, values = np.abs(self.model.costs), np.abs(x)
        least = costs[costs > 0].min(initial=np.inf) * min(values.max(initial=0.0) or 1.0, 1.0)
        return zero_level(least, costs @ values, self.model.offset)

    def bound(self, row_duals: np.ndarray, costs: np.ndarray | None = None) -> float:
        """The bound on the objective, or on other `costs` plus the offset, that any duals prove.

        They have HiGHS's signs: the reduced costs are ``costs - row_duals @ matrix``.
        """
        costs = self.model.costs if costs is None else costs
        value, _ = self._proven(self._sign * np.asarray(row_duals), self._sign * costs)
        return self._sign * value + self.model.offset

    def shows_infeasible(self, row_ray: np.ndarray) -> bool:
        """Whether weights of the rows, positive on lower limits, add up to a contradiction."""
        value, terms = self._proven(np.asarray(row_ray), np.zeros(len(self.model.costs)))
        return value > ROUNDING * terms

    def is_improving_ray(self, direction: np.ndarray, costs: np.ndarray | None = None) -> bool:
        """Whether every feasible point stays so along the direction, at an ever better cost."""
        model, direction = self.model, np.asarray(direction, dtype=float)
        costs = model.costs if costs is None else costs
        if np.isfinite(np.where(direction > 0, model.upper, model.lower))[direction != 0].any():
            return False
        slopes = model.matrix @ direction
        moving = np.abs(slopes) > ROUNDING * self.terms(direction)
        if np.isfinite(np.where(slopes > 0, model.row_upper, model.row_lower))[moving].any():
            return False
        return bool(self._sign * costs @ direction < -ROUNDING * np.abs(costs) @ np.abs(direction))

    def _proven(self, duals: np.ndarray, costs: np.ndarray) -> tuple[float, float]:
        """A lower bound on ``costs @ x`` and the size of its terms, from the duals or near them."""
        model = self.model
        duals = np.where(np.isinf(np.where(duals > 0, model.row_lower, model.row_upper)), 0, duals)
        found = self._lagrangian(duals, costs)
        if found[0] > -np.inf:
            return found
        lower, upper = self.implied_bounds
        quiet = np.where(np.abs(duals) > _NOISE * np.abs(duals).max(initial=0.0), duals, 0.0)
        for start in (quiet, duals):
            near = repaired_duals(start, costs, model.matrix, np.isinf(upper), np.isinf(lower))
            if (found := self._lagrangian(near, costs))[0] > -np.inf:
                break
        return found

    def _lagrangian(self, duals: np.ndarray, costs: np.ndarray) -> tuple[float, float]:
        """Neumaier and Shcherbina's bound: each reduced cost is charged at its worst."""
        reduced = costs - self._transposed @ duals
        sizes = np.abs(costs) + np.abs(duals) @ self._magnitudes
        corner = best_corner(reduced, sizes, *self.implied_bounds)
        if not np.isfinite(corner).all():
            return -np.inf, 0.0
        limits = np.where(duals > 0, self.model.row_lower, self.model.row_upper)
        paid = duals * np.where(duals != 0, limits, 0.0)
        terms = float(np.abs(paid).sum() + sizes @ np.abs(corner))
        return float(paid.sum() + (reduced * corner).sum()) - LAST_BITS * terms, terms

    @cached_property
    def implied_bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """The columns' bounds, as far as the rows tighten them."""
        model, entries = self.model, self.model.matrix.tocoo()
        rows, columns = entries.row, entries.col
        sides = (entries.data, model.row_upper), (-entries.data, -model.row_lower)
        lower, upper = model.lower, model.upper
        for _ in range(_TIGHTENING_PASSES):
            tight_lower, tight_upper = lower.copy(), upper.copy()
            for values, limits in sides:
                positive = values > 0
                least = values * np.where(positive, lower[columns], upper[columns])
                implied = room_of_terms(least, rows, limits) / values
                np.minimum.at(tight_upper, columns[positive], implied[positive])
                np.maximum.at(tight_lower, columns[~positive], implied[~positive])
            # A bound that moves a little adds nothing to a proof but its own rounding.
            is_better = tight_upper - tight_lower < (upper - lower) / 2
            is_better |= (np.isinf(lower) > np.isinf(tight_lower)) | (
                np.isinf(upper) > np.isinf(tight_upper)
            )
            is_better &= tight_lower <= tight_upper
            if not is_better.any():
                break
            lower = np.where(is_better, tight_lower, lower)
            upper = np.where(is_better, tight_upper, upper)
        return lower, upper


def room_of_terms(least: np.ndarray, rows: np.ndarray, limits: np.ndarray) -> np.ndarray:
    """The most that each entry's term can be under its row's limit, given the `least` of each."""
    endless = np.isinf(least)
    finite = np.where(endless, 0.0, least)
    sums, sizes, n_endless = (
        np.bincount(rows, each, len(limits)) for each in (finite, np.abs(finite), endless)
    )
    room = (limits - sums + ROUNDING * (sizes + np.abs(limits)))[rows] + finite
    return np.where(n_endless[rows] > endless, np.inf, room)
