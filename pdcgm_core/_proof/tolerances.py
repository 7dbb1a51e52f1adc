"""What a claim may owe to tolerances. No row's or column's share depends on another's."""

import math
from typing import Any

import numpy as np

OF_LIMIT = 1e-8  # a row may be missed by this share of its limit,
OF_TERMS = 1e-9  # and this share of its terms at the point: big-M terms must hide little
ROUNDING = 1e-13  # of a sum's terms: what a factorisation in double precision leaves
VERTEX_ROUNDING = 1e-12  # of a row's terms: what a point misses that owes nothing to a tolerance
LAST_DIGITS = 1e-14  # of a sum's terms: the last digits of the data, and of the sum itself
LAST_BITS = 4e-16  # of a sum's terms: what adding them up can lose

# Exact arithmetic takes about the rows times the entries: up to here, tenths of a second at most.
EXACT_WORK = 20_000
TAME_SPREAD = 1e5  # numbers that are further apart can hide each other in a sum's tolerance

# An optimum of zero has no relative gap, so the gap's divisor has a floor.
_ZERO_SHARE = 1e-6  # of the least cost
_CANCELLED_SHARE = 1e-9  # of the terms that cancel: at the default `tol`, their last digits
_LARGEST_COST, _LARGEST_CANCELLED = 1.0, 1e6  # larger terms do not raise that floor
_OFFSET_SHARE = 1e-8  # a constant that cancels the rest leaves only its last digits
_NOTHING = 1e-5  # of that floor: terms that cancel down to this have reached zero


def within_limits(values: Any, terms: Any, lower: Any, upper: Any) -> np.ndarray:
    """Which values meet their limits. `terms` is the sum of the magnitudes that make up each."""
    slack = OF_TERMS * terms
    above_lower = values >= lower - OF_LIMIT * np.abs(lower) - slack
    return above_lower & (values <= upper + OF_LIMIT * np.abs(upper) + slack)


def box_minimum(reduced: Any, sizes: Any, lower: Any, upper: Any) -> Any:
    """The least ``reduced @ x`` between bounds, along the last axis; it may be minus infinity.

    `sizes` is the magnitude of the terms that were summed into each reduced cost. One that is
    their rounding is charged at the x nearest to zero, and any other at the bound that it favours.
    """
    return (reduced * best_corner(reduced, sizes, lower, upper)).sum(axis=-1)


def best_corner(reduced: Any, sizes: Any, lower: Any, upper: Any) -> np.ndarray:
    """The x of `box_minimum`."""
    is_rounding = np.abs(reduced) <= ROUNDING * sizes
    favoured = np.where(reduced > 0, lower, upper)
    return np.where(is_rounding, np.minimum(np.maximum(lower, 0.0), upper), favoured)


def zero_level(least_cost: float, cancelled: float = 0.0, offset: float = 0.0) -> float:
    """The magnitude below which an objective counts as zero in a relative gap."""
    return max(
        _ZERO_SHARE * min(least_cost, _LARGEST_COST),
        _CANCELLED_SHARE * min(cancelled, _LARGEST_CANCELLED),
        _OFFSET_SHARE * abs(offset),
    )


def are_both_zero(objective: float, bound: float, terms: float, zero: float) -> bool:
    """Whether the two are only what rounding leaves of `terms` that cancel, at any `tol`."""
    return max(abs(objective), abs(bound)) <= min(ROUNDING * terms, _NOTHING * zero)


def relative_gap(objective: float, bound: float, zero: float) -> float:
    """The distance between the two, over the objective's magnitude or `zero` if that is more."""
    if not (math.isfinite(objective) and math.isfinite(bound)):
        return math.inf
    distance, divisor = abs(objective - bound), max(abs(objective), zero)
    if not divisor:
        return math.inf if distance else 0.0
    return distance / divisor
