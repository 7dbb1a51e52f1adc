"""A model that is one knapsack row, solved by dynamic programming."""

import math
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from .._lp.model import LinearModel
from .._parallel.compiling import compiled
from .steps import LARGEST_WHOLE

MOST_CELLS = 2e7  # of the table, a byte each: beyond this branch and bound is likely quicker
MOST_PROBING = 1e8  # cells in all, to find out which columns of a block are fixed
DECIMALS = 4  # weights such as 12.75 become whole in smaller units
DECIMAL_ERROR = 1e-14  # relative: what binary fractions leave of a decimal weight or limit
EPSILON = np.finfo(float).eps


@dataclass(frozen=True, eq=False)
class Knapsack:
    """Choose pieces whose weights sum to between `least` and `capacity`.

    Every column starts at its lighter bound, and a piece moves it by `steps` towards the other.
    The pieces of a column are 1, 2, 4, ... steps, so that they can make up any count.
    """

    start: np.ndarray
    owners: np.ndarray
    steps: np.ndarray
    weights: np.ndarray
    least: int
    capacity: int
    endless: np.ndarray  # the direction in which a column has no end, or 0

    def minimise(self, costs: np.ndarray) -> tuple[np.ndarray, float] | None:
        """The best point and a bound on its cost; None if there is no point or no minimum."""
        if (costs * self.endless < 0).any():
            return None
        piece_costs = costs[self.owners] * self.steps
        taken, value = _packer()(piece_costs, self.weights, self.least, self.capacity)
        if value == math.inf:
            return None
        point = self.start + np.bincount(self.owners, self.steps * taken, len(costs))
        # The table compares rounded sums, each of which holds at most all the gains.
        gains = -piece_costs[piece_costs < 0].sum()
        return point, costs @ point - EPSILON * (taken.sum() + 1) * (2 * gains + abs(value))

    def box_within(
        self, costs: np.ndarray, most: float, lower: np.ndarray, upper: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The bounds, less the ends at which no point costs as little as `most`."""
        lower, upper = lower.copy(), upper.copy()
        best = self.minimise(costs)
        work = len(costs) * len(self.owners) * (self.capacity + 1)
        if best is None or work > MOST_PROBING or self.endless.any():
            return lower, upper
        for column in np.unique(self.owners):
            own = self.owners == column
            rest = {name: getattr(self, name)[~own] for name in ("owners", "steps", "weights")}
            start, step = self.start[column], np.sign(self.steps[own][0])
            if best[0][column] == start:  # can it leave its start?
                weight = int(self.weights[own].min())
                moved = self.start.copy()
                moved[column] += step
                if own.sum() > 1:  # it keeps its pieces: a step too many only relaxes
                    rest = {}
                least, capacity = max(self.least - weight, 0), self.capacity - weight
                other = replace(self, start=moved, least=least, capacity=capacity, **rest)
                if other._exceeds(costs, most):
                    lower[column] = upper[column] = start
            elif replace(self, **rest)._exceeds(costs, most):  # it cannot stay there
                (lower if step > 0 else upper)[column] = start + step
        return lower, upper

    def _exceeds(self, costs: np.ndarray, most: float) -> bool:
        found = self.minimise(costs) if self.capacity >= self.least else None
        return found is None or found[1] > most


def as_knapsack(model: LinearModel) -> Knapsack | None:
    """The model as a knapsack, if it is one row over integer columns and the table is small."""
    if not model.integer.all() or not model.matrix.shape[0]:
        return None
    bounds = np.ceil(model.lower), np.floor(model.upper)
    binding = _binding_rows(model, *bounds)
    if len(binding) > 1:
        return None
    at = binding[0] if len(binding) else 0
    row = _in_whole_units(model.matrix[[at]].toarray()[0], model.row_lower[at], model.row_upper[at])
    if row is None:
        return None
    weights, least, most = row
    either_way = _pieces(weights, least, most, *bounds), _pieces(-weights, -most, -least, *bounds)
    return min(filter(None, either_way), key=lambda each: each.capacity, default=None)


def _binding_rows(model: LinearModel, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """The rows that some point within the bounds breaks: a bound written as a row is none."""
    entries, m = model.matrix.tocoo(), model.matrix.shape[0]
    ends = entries.data * np.array([lower, upper])[:, entries.col]
    least = np.bincount(entries.row, ends.min(axis=0), m)
    most = np.bincount(entries.row, ends.max(axis=0), m)
    return np.flatnonzero((least < model.row_lower) | (most > model.row_upper))


def _in_whole_units(
    weights: np.ndarray, least: float, most: float
) -> tuple[np.ndarray, float, float] | None:
    for decimals in range(DECIMALS + 1):
        scaled = weights * 10**decimals
        whole = np.round(scaled)
        is_whole = np.allclose(scaled, whole, rtol=DECIMAL_ERROR, atol=0)
        if is_whole and np.abs(whole).max() < LARGEST_WHOLE:
            unit = max(np.gcd.reduce(whole.astype(np.int64)), 1)
            least, most = least * 10**decimals / unit, most * 10**decimals / unit
            least -= DECIMAL_ERROR * abs(least)
            most += DECIMAL_ERROR * abs(most)
            return whole / unit, np.ceil(least), np.floor(most)
    return None


def _pieces(
    weights: np.ndarray, least: float, most: float, lower: np.ndarray, upper: np.ndarray
) -> Knapsack | None:
    directions = np.where(weights < 0, -1.0, 1.0)
    start, sizes = np.where(weights < 0, upper, lower), np.abs(weights)
    if np.isinf(start).any() or (lower > upper).any() or np.abs(start) @ sizes >= LARGEST_WHOLE:
        return None
    least, most = max(least - weights @ start, 0), most - weights @ start
    counts = upper - lower
    # Without a capacity, a column that has no end is never needed beyond meeting `least` alone.
    is_endless = np.isinf(counts) & ((sizes == 0) | (most == math.inf))
    counts[is_endless] = np.ceil(least / np.maximum(sizes[is_endless], 1))
    heavy = sizes > 0
    counts[heavy] = np.minimum(counts[heavy], np.floor(most / sizes[heavy]))
    capacity = min(most, sizes @ counts)
    if capacity < least or (capacity + 1) * np.log2(2 * counts + 1).sum() > MOST_CELLS:
        return None
    pieces = [(column, step) for column, count in enumerate(counts) for step in _split(int(count))]
    owners, steps = np.array(pieces, dtype=np.int64).reshape(-1, 2).T
    return Knapsack(
        start=start,
        owners=owners,
        steps=steps * directions[owners],
        weights=steps * sizes[owners].astype(np.int64),
        least=int(least),
        capacity=int(capacity),
        endless=directions * is_endless,
    )


def _split(count: int) -> list[int]:
    powers = [2**power for power in range(count.bit_length() - 1)]
    return [*powers, count - sum(powers)] if count else []


@cache
def _packer() -> Any:
    """Compiled on first use, so that importing the core does not import numba."""
    return compiled(_pack)


def _pack(
    costs: np.ndarray, weights: np.ndarray, least: int, capacity: int
) -> tuple[np.ndarray, float]:
    best = np.full(capacity + 1, np.inf)  # the least cost of each exact weight
    best[0] = 0.0
    useful = np.flatnonzero((costs < 0) | (least > 0))
    takes = np.zeros((len(useful), capacity + 1), np.bool_)
    reach = 0
    for place, piece in enumerate(useful):
        weight, cost = weights[piece], costs[piece]
        reach = min(reach + weight, capacity)
        for load in range(reach, weight - 1, -1):
            if best[load - weight] + cost < best[load]:
                best[load] = best[load - weight] + cost
                takes[place, load] = True
    load = least + int(np.argmin(best[least:]))
    value = best[load]
    taken = np.zeros(len(costs), np.bool_)
    for place in range(len(useful) - 1, -1, -1):
        if takes[place, load]:
            taken[useful[place]] = True
            load -= weights[useful[place]]
    return taken, value
