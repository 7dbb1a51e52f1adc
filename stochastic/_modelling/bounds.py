"""Bounds on variables, as two sides or as linprog's pairs."""

from typing import Any

import numpy as np

from .arrays import check_finite
from .labels import Axis, aligned, is_labelled


def as_bounds(name: str, bounds: Any, size: int, axis: Axis) -> np.ndarray:
    """A row of lower bounds and a row of upper ones."""
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):  # scipy.optimize.Bounds
        bounds = bounds.lb, bounds.ub
    if is_labelled(bounds) and bounds.ndim == 2:
        readings = [_from_frame(name, bounds, size, axis)]
    else:
        if isinstance(bounds, list | tuple):
            bounds = _with_aligned_sides(name, bounds, axis)
        readings = [_from_sides(bounds, size)]
        if readings[0] is None or not _are_sides(bounds):
            readings.append(_from_pairs(aligned(name, bounds, axis), size))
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


def _with_aligned_sides(name: str, bounds: list | tuple, axis: Axis) -> list | tuple:
    if len(bounds) == 2 and any(map(is_labelled, bounds)):
        return tuple(aligned(name, side, axis) for side in bounds)
    return bounds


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


def _from_frame(name: str, frame: Any, size: int, axis: Axis) -> np.ndarray | None:
    """A DataFrame has a row for each variable, or else a column."""
    labels = set(axis.labels or ())
    if frame.shape[1] != 2 or set(map(str, frame.columns)) == labels != set(map(str, frame.index)):
        frame = frame.T
    return _from_pairs(frame.to_numpy()[axis.order(name, frame.index)], size)


def _side(side: Any, absent: float, size: int) -> np.ndarray:
    given = np.array(side)
    filled = np.where(np.equal(given, np.array(None)), absent, given)
    return np.broadcast_to(filled.astype(float), size)
