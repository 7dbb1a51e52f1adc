"""The compiled step of the first phase. Importing this module imports numba.

With r = price + stiffness * (load - capacity), the augmented Lagrangian gives an arc the length
cost + max(r, 0). `pressure` holds r, and follows the flow as it moves. The caller allocates all
arrays, as allocations take long to compile.
"""

from typing import Any

import numpy as np
from numba.extending import register_jitable

from pdcgm_core import compiled

_NEWTON_STEPS = 8
_NEAR_ENOUGH = 0.05  # of the first difference in length: other commodities will disturb it anyway


@register_jitable
def _best_shift(
    excess: float, most: float, signed: Any, count: int, pressure: Any, stiffness: Any
) -> float:
    """How much flow to move so that two paths are equally long: Newton's method in a bracket.

    `signed` lists the arcs that gain flow, and the complements of those that lose it.
    """
    shift = enough = 0.0
    low, high = 0.0, np.inf
    for attempt in range(_NEWTON_STEPS):
        difference, slope = excess, 0.0
        for index in range(count):
            sign = 1.0 if signed[index] >= 0 else -1.0
            arc = np.uint64(max(signed[index], ~signed[index]))
            value = pressure[arc] + sign * shift * stiffness[arc]
            difference -= sign * max(value, 0.0)
            slope += stiffness[arc] if value > 0 else 0.0
        if attempt == 0:
            enough = _NEAR_ENOUGH * abs(difference)
        if abs(difference) <= enough or (difference > 0 and shift == most):
            return shift
        if difference > 0:
            low = shift
        else:
            high = shift
        if high == 0.0:
            break
        shift = min(shift + difference / slope, most) if slope > 0 else most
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
    chosen: Any, groups: Any, paths: Any, flows: Any, pressure: Any, stiffness: Any, work: Any
) -> None:
    """In each chosen group of paths in turn, move flow from the longer ones to the shortest.

    Flags in `unsettled` the turns that found flow on a path other than the shortest.
    """
    starts, arcs, costs = paths
    unsettled, marks, signed = work
    for turn in range(len(chosen)):
        group = chosen[turn]
        best, shortest = 0, np.inf
        for path in range(groups[group], groups[group + 1]):
            length = costs[path]
            for place in range(starts[path], starts[path + 1]):
                length += max(pressure[arcs[np.uint64(place)]], 0.0)
            if length < shortest:
                best, shortest = path, length
        for path in range(groups[group], groups[group + 1]):
            if path == best or flows[path] == 0.0:
                continue
            unsettled[turn] = True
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
            shift = _best_shift(excess, flows[path], signed, count, pressure, stiffness)
            flows[path] -= shift
            flows[best] += shift
            for index in range(count):
                moved = np.uint64(max(signed[index], ~signed[index]))
                pressure[moved] += stiffness[moved] * (shift if signed[index] >= 0 else -shift)
