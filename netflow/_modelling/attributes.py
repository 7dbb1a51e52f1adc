"""Attributes of a graph that would change the problem if they were read. None goes in silence."""

import math
import warnings
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from .congestion import BPR
from .problem import FlowProblem
from .spelling import hint, nearest
from .vocabulary import CURVE, meaning

Attributes = Sequence[dict[Hashable, Any]]

# Attributes that may have been meant where no edge or node has the one of the usual name.
_LIKELY = {
    "weight": ("weight", "cost", "length", "distance", "time", "travel_time"),
    "capacity": ("capacity", "cap", "bandwidth", "limit", "upper"),
    "demand": ("demand", "supply"),
}
_STACK_LEVEL = 4  # the caller of from_networkx


def check_attribute(name: Any, usual: str, items: Attributes, kind: str) -> set[Hashable]:
    """Warn if the attribute is missing where it was asked for, or where a likely one stands.

    Returns the likely ones.
    """
    if name is None:
        return set()
    lacking = {key for data in items if name not in data for key in data}
    if any(name in data for data in items):
        beside = {key for data in items if name in data for key in data}
        if (other := nearest(name, lacking - beside)) is not None:
            _warn(
                f"some {kind}s have the attribute {other!r} in place of {name!r}, and it is ignored"
            )
            return {other}
    elif name != usual and items:
        _warn(f"no {kind} has the attribute {name!r}{hint(name, lacking)}")
        return {nearest(name, lacking)}
    elif likely := {key for key in lacking if nearest(key, _LIKELY[usual])}:
        listed = ", ".join(sorted(map(repr, likely)))
        cause = f"no {kind} has the attribute {name!r}, and {listed} is ignored"
        _warn(f"{cause}: name it by {usual}= if it is meant")
        return likely
    return set()


def check_limits(
    items: Attributes, kind: str, known: set[Hashable], limits: Any = math.inf
) -> None:
    """Warn of the attributes, but for the `known`, that set a least flow or one below `limits`."""
    for name in _names(items, known):
        role = meaning(name)
        if role == "lower" and (_numbers(items, name) > 0).any():
            _warn(f"the {kind} attribute {name!r} is ignored, as a least flow is not supported")
        elif role == "capacity" and (_numbers(items, name) < limits).any():
            advice = {
                "edge": "name it by capacity= if it is meant",
                "node": "to limit a node, split it into two with an arc between them",
            }
            _warn(f"the {kind} attribute {name!r} is ignored: {advice[kind]}")


def check_curve(items: Attributes, problem: FlowProblem, given: BPR, known: set[Hashable]) -> None:
    """Warn of the attributes that describe a delay curve where `given` keeps the default."""
    curve, default = problem.congestion or BPR(free_flow_time=problem.costs), BPR()
    for name in _names(items, known):
        role, cause = meaning(name), f"the edge attribute {name!r} is ignored"
        if role == "curve" and problem.congestion is None:
            _warn(f"{cause}: equilibrium takes its delays from congestion=BPR(...)")
        elif role in CURVE and np.array_equal(getattr(given, role), getattr(default, role)):
            values = _numbers(items, name)
            if (values != getattr(curve, role))[~np.isnan(values)].any():
                _warn(f"{cause}: for equilibrium to use it, pass congestion=BPR({role}={name!r})")


def _names(items: Attributes, known: set[Hashable]) -> list[Hashable]:
    return sorted({name for data in items for name in data} - known, key=repr)


def _numbers(items: Attributes, name: Hashable) -> np.ndarray:
    return np.array([_number(data.get(name)) for data in items])


def _number(value: Any) -> float:
    """NaN for what is no number. Graphs from text files hold their numbers as strings."""
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=_STACK_LEVEL)
