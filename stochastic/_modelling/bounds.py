"""Bounds on variables, as two sides or as linprog's pairs."""

import re
import warnings
from typing import Any

import numpy as np

from pdcgm_core import Axis

from .arrays import check_finite

_SIDES = (
    {"l", "lb", "lo", "low", "lower", "min", "minimum"},
    {"u", "ub", "hi", "high", "up", "upper", "max", "maximum"},
)


def as_bounds(name: str, bounds: Any, size: int, axis: Axis) -> np.ndarray:
    """A row of lower bounds and a row of upper ones."""
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):  # scipy.optimize.Bounds
        bounds = bounds.lb, bounds.ub
    if Axis.index_of(bounds) is not None:
        readings = [_from_pandas(name, bounds, size, axis)]
    else:
        bounds = _with_aligned_sides(name, bounds, axis)
        readings = [_from_sides(bounds, size)]
        if readings[0] is None or not _are_sides(bounds):
            readings.append(_from_pairs(bounds, size))
    tables = [table for table in readings if table is not None]
    if not tables:
        raise ValueError(
            f"{name} must be (lower, upper), each None, a number or a vector of length {size}; "
            f"or {size} pairs (low, high)"
        )
    table, *others = [table for table in tables if (table[0] <= table[1]).all()] or tables[:1]
    if others and not np.array_equal(table, others[0]):
        raise ValueError(
            f"{name} could be (lower, upper) or a pair for each variable: "
            "give scipy.optimize.Bounds(lower, upper), or a tuple of two lists (lower, upper)"
        )
    check_finite(f"the lower side of {name}", table[0], -np.inf)
    check_finite(f"the upper side of {name}", table[1], np.inf)
    return table


def _with_aligned_sides(name: str, bounds: Any, axis: Axis) -> Any:
    if not (isinstance(bounds, list | tuple) and len(bounds) == 2):
        return axis.align(name, bounds)
    sides = tuple(axis.align(name, side) for side in bounds)
    return sides if any(Axis.index_of(side) is not None for side in sides) else bounds


def _are_sides(bounds: Any) -> bool:
    """Whether the spelling leaves no doubt: a tuple of lists, or any two arrays."""
    if isinstance(bounds, tuple):
        return not all(isinstance(side, tuple) for side in bounds)
    return isinstance(bounds, list) and any(isinstance(side, np.ndarray) for side in bounds)


def _from_sides(bounds: Any, size: int) -> np.ndarray | None:
    try:
        lower, upper = bounds
        return np.array([_side(lower, -np.inf, size), _side(upper, np.inf, size)])
    except (TypeError, ValueError):
        return None


def _from_pairs(bounds: Any, size: int) -> np.ndarray | None:
    try:
        return _from_sides([list(side) for side in zip(*bounds, strict=True)], size)
    except (TypeError, ValueError):
        return None


def _from_pandas(name: str, given: Any, size: int, axis: Axis) -> np.ndarray | None:
    """A Series holds a pair for each variable, or the two sides; a DataFrame goes either way."""
    if given.ndim == 1:
        if len(given) == 2 and (_named_sides(given.index) or not any(map(np.ndim, given))):
            return _from_sides(given.iloc[_side_order(name, given.index)], size)
        return _from_pairs(axis.align(name, given), size)
    labels, down, across = (set(map(str, each)) for each in (axis.labels, *given.axes))
    has_sides_down = _named_sides(given.index) and not _named_sides(given.columns)
    if len(given) == 2 and (given.shape[1] != 2 or has_sides_down or across == labels != down):
        given = given.T
    if given.shape[1] != 2:
        return None
    return _from_pairs(
        axis.align(name, given).to_numpy()[:, _side_order(name, given.columns)], size
    )


def _named_sides(labels: Any) -> list[int]:
    """Where the lower and the upper side are, if two labels such as 'max_acres' tell."""
    words = [set(re.findall("[a-z]+", str(label).lower())) for label in labels]
    if len(words) != 2:
        return []
    fitting = [
        order
        for order in ([0, 1], [1, 0])
        if any(words[place] & side for place, side in zip(order, _SIDES, strict=True))
    ]
    return fitting[0] if len(fitting) == 1 else []


def _side_order(name: str, labels: Any) -> list[int]:
    if not (order := _named_sides(labels)) and list(labels) != [0, 1]:
        cause = (
            f"{name} is read with {labels[0]!r} as the lower side and {labels[1]!r} as the upper"
        )
        warnings.warn(f"{cause}: call them 'lower' and 'upper'", stacklevel=5)
    return order or [0, 1]


def _side(side: Any, absent: float, size: int) -> np.ndarray:
    given = np.array(side)
    filled = np.where(np.equal(given, np.array(None)), absent, given)
    return np.broadcast_to(filled.astype(float), size)
