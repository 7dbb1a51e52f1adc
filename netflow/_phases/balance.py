"""The compiled step that moves flow between paths. Importing this module imports numba.

An arc's length is its cost plus a price that grows with its `pressure`, and the pressure follows
the load at the rate `stiffness`. In the first phase `curve` is None, and the price is the pressure
where that is positive: the augmented Lagrangian. For traffic the pressure is the load over the
capacity, and `curve` holds each arc's factor and power, and its price, which is kept up to date.

The caller allocates all arrays, as allocations take long to compile.
"""

import math
from typing import Any

import numpy as np
from numba.extending import register_jitable

from pdcgm_core import compiled

_NEWTON_STEPS = 8  # then bisection: down a steep curve, Newton's method crawls
_MOST_STEPS = 32  # enough to bisect the exponents of all floats
_NEAR_ENOUGH = 0.05  # of the first difference in length: other commodities will disturb it anyway
_NARROW = 0.99  # a bracket's lower end over its upper one


@register_jitable
def _price(curve: Any, arc: Any, pressure: float) -> tuple[float, float]:
    """The price at this pressure, and its slope."""
    if pressure <= 0.0:
        return 0.0, 0.0
    if curve is None:
        return pressure, 1.0
    factor, power = curve[0][arc], curve[1][arc]
    price = factor * ((pressure * pressure) ** 2 if power == 4.0 else pressure**power)
    return price, power * price / pressure


@register_jitable
def _best_shift(
    excess: float, most: float, signed: Any, count: int, state: Any, curve: Any
) -> float:
    """How much flow to move so that two paths are equally long: Newton's method in a bracket.

    `signed` lists the arcs that gain flow, and the complements of those that lose it.
    """
    pressure, stiffness = state
    shift = enough = 0.0
    low, high = 0.0, np.inf
    for attempt in range(_MOST_STEPS):
        difference, slope = excess, 0.0
        for index in range(count):
            sign = 1.0 if signed[index] >= 0 else -1.0
            arc = np.uint64(max(signed[index], ~signed[index]))
            price, rate = _price(curve, arc, pressure[arc] + sign * shift * stiffness[arc])
            difference -= sign * price
            slope += rate * stiffness[arc]
        if attempt == 0:
            enough = _NEAR_ENOUGH * abs(difference)
        if abs(difference) <= enough or (difference > 0 and shift == most):
            return shift
        if difference > 0:
            low = shift
        else:
            high = shift
        if low >= _NARROW * high:
            break
        if attempt < _NEWTON_STEPS:
            shift = min(shift + difference / slope, most) if slope > 0 else most
        elif high > most:
            shift = most
        else:  # the root may lie many powers of ten below
            shift = math.sqrt(low) * math.sqrt(high) if low else 0.5 * high * (high / most)
        if not low < shift < high:
            shift = 0.5 * (low + min(high, most))
    return low


@compiled
def differences(groups: Any, places: Any, paths: Any, wanted: Any, copies: Any, users: Any) -> None:
    """Copy the paths at `places` with just the wanted arcs that not their whole group uses.

    `paths` and `copies` are starts and arcs. `users` is a zero for each arc.
    """
    starts, arcs = paths
    new_starts, kept = copies
    used = 0
    for group in range(len(groups) - 1):
        low, high = groups[group], groups[group + 1]
        for path in places[low:high]:
            for arc in arcs[starts[path] : starts[path + 1]]:
                users[np.uint32(arc)] += 1
        for index in range(low, high):
            for arc in arcs[starts[places[index]] : starts[places[index] + 1]]:
                kept[np.uint64(used)] = arc
                used += wanted[np.uint32(arc)] & (users[np.uint32(arc)] < high - low)
            new_starts[index + 1] = used
        for path in places[low:high]:
            for arc in arcs[starts[path] : starts[path + 1]]:
                users[np.uint32(arc)] = 0


@compiled
def balance(
    chosen: Any, groups: Any, paths: Any, flows: Any, state: Any, curve: Any, work: Any
) -> None:
    """In each chosen group of paths in turn, move flow from the longer ones to the shortest.

    `state` is the pressure and the stiffness. Notes in `regrets` what each turn's flow paid beyond
    the shortest path, and -1 if it was all on that path.
    """
    starts, arcs, costs = paths
    pressure, stiffness = state
    regrets, marks, signed = work
    for turn in range(len(chosen)):
        group = chosen[turn]
        best, shortest = 0, np.inf
        paid = total = 0.0
        for path in range(groups[group], groups[group + 1]):
            length = costs[path]
            for place in range(starts[path], starts[path + 1]):
                if curve is None:
                    length += max(pressure[arcs[np.uint64(place)]], 0.0)
                else:
                    length += curve[2][arcs[np.uint64(place)]]
            paid += flows[path] * length
            total += flows[path]
            if length < shortest:
                best, shortest = path, length
        for path in range(groups[group], groups[group + 1]):
            if path == best or flows[path] == 0.0:
                continue
            regrets[turn] = max(paid - total * shortest, 0.0)
            count = 0
            for place in range(starts[best], starts[best + 1]):
                marks[arcs[np.uint64(place)]] = 1
            for place in range(starts[path], starts[path + 1]):
                arc = arcs[np.uint64(place)]
                signed[count] = ~np.int64(arc)
                count += 1 - marks[arc]
                marks[arc] = 0
            for place in range(starts[best], starts[best + 1]):
                arc = arcs[np.uint64(place)]
                signed[count] = arc
                count += marks[arc]
                marks[arc] = 0
            excess = costs[path] - costs[best]
            shift = _best_shift(excess, flows[path], signed, count, state, curve)
            flows[path] -= shift
            flows[best] += shift
            for index in range(count):
                moved = np.uint64(max(signed[index], ~signed[index]))
                pressure[moved] += stiffness[moved] * (shift if signed[index] >= 0 else -shift)
                if curve is not None:
                    curve[2][moved] = _price(curve, moved, pressure[moved])[0]
