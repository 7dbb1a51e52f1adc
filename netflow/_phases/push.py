"""The compiled pushes towards a vertex. Importing this module imports numba.

`inverse` is the arrays of an `Inverse`, of whose updates the first `waiting` are in use.
"""

from typing import Any

import numpy as np
from numba.extending import register_jitable

from pdcgm_core import compiled

_NOISE = 1e-9  # in a column of the tableau, whose matrix has entries 0 and ±1
_ALL_BUT_EMPTY = 1e-13  # of the pushed flow: among such variables the largest pivot wins


@register_jitable
def _add(target: Any, factor: float, source: Any) -> None:
    if factor != 0.0:
        for index in range(len(target)):
            target[index] += factor * source[index]


@register_jitable
def _add_row(target: Any, place: int, inverse: Any, waiting: int) -> None:
    transposed, columns, rows = inverse
    for index in range(len(target)):
        target[index] += transposed[index, place]
    for update in range(waiting):
        _add(target, columns[update, place], rows[update])


@register_jitable
def _tableau_column(
    path: int, key: int, matrix: Any, inverse: Any, waiting: int, work: Any
) -> None:
    """The inverse times the difference between the path and its key."""
    starts, arcs = matrix
    transposed, columns, rows = inverse
    column, difference, weights = work[0], work[1], work[2]
    column[:] = 0.0
    weights[:] = 0.0
    for each, sign in ((path, 1.0), (key, -1.0)):
        for entry in range(starts[each], starts[each + 1]):
            difference[arcs[entry]] += sign
    for each in (path, key):
        for entry in range(starts[each], starts[each + 1]):
            arc = arcs[entry]
            if difference[arc] != 0.0:
                _add(column, difference[arc], transposed[arc])
                for update in range(waiting):
                    weights[update] += difference[arc] * rows[update, arc]
                difference[arc] = 0.0
    for update in range(waiting):
        _add(column, weights[update], columns[update])


@register_jitable
def _exchange(path: int, leaving: int, column: Any, basis: Any, inverse: Any, waiting: int) -> int:
    """Put the path in place of an emptied variable. Returns the number of waiting updates."""
    blocks, basic, keys = basis
    _, columns, rows = inverse
    block, place = blocks[leaving], -1
    for index in range(len(basic)):
        if basic[index] == leaving or (keys[block] == leaving and blocks[basic[index]] == block):
            place = index
            break
    if place < 0:
        keys[block] = path
        return waiting
    if keys[block] == leaving:  # it trades roles with a basic path of its block, and then leaves
        columns[waiting][:] = 0.0
        columns[waiting, place] = -1.0
        rows[waiting][:] = 0.0
        _add_row(rows[waiting], place, inverse, waiting)
        entry = 1.0 if blocks[path] == block else 0.0
        for index in range(place, len(basic)):
            if blocks[basic[index]] == block:
                _add_row(rows[waiting], index, inverse, waiting)
                entry -= column[index]
        column[place] = entry
        keys[block] = basic[place]
        waiting += 1
    pivot = column[place]
    column[place] -= 1.0
    columns[waiting][:] = 0.0
    rows[waiting][:] = 0.0
    _add(columns[waiting], -1.0 / pivot, column)
    _add_row(rows[waiting], place, inverse, waiting)
    basic[place] = path
    return waiting + 1


@compiled(error_model="numpy")
def push(
    queue: Any,
    matrix: Any,
    variables: Any,
    basis: Any,
    inverse: Any,
    waiting: int,
    savings: float,
    work: Any,
) -> tuple[int, float]:
    """Move flow between each path and its key until some variable reaches zero.

    A path is emptied if the `savings` so far pay for that. Returns the new `waiting` and `savings`.
    """
    values, costs = variables
    blocks, basic, keys = basis
    column, _, _, key_rates, rates, movers = work
    for path in queue:
        _tableau_column(path, keys[blocks[path]], matrix, inverse, waiting, work)
        count = 0
        for place in range(len(basic)):
            if abs(column[place]) > _NOISE:
                movers[count], rates[count] = basic[place], -column[place]
                count += 1
        movers[count], rates[count] = path, 1.0
        count += 1
        for index in range(count):
            key_rates[blocks[movers[index]]] -= rates[index]
        for index in range(count):
            block = blocks[movers[index]]
            if abs(key_rates[block]) > _NOISE:
                movers[count], rates[count] = keys[block], key_rates[block]
                count += 1
            key_rates[block] = 0.0
        slope = 0.0
        for index in range(count):
            slope += rates[index] * costs[movers[index]]
        sign = -1.0 if -slope * values[path] <= savings else 1.0

        first, fastest = 0, -np.inf
        for index in range(count):
            speed = -sign * rates[index] / (values[movers[index]] + _ALL_BUT_EMPTY * values[path])
            if speed > fastest:
                first, fastest = index, speed
        leaving = movers[first]
        step = -values[leaving] / rates[first]
        for index in range(count):
            values[movers[index]] = max(values[movers[index]] + step * rates[index], 0.0)
        values[leaving] = 0.0
        savings = max(savings - step * slope, 0.0)
        if leaving != path:
            waiting = _exchange(path, leaving, column, basis, inverse, waiting)
    return waiting, savings
