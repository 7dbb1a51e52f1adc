"""Compiled shortest paths. Importing this module imports numba.

Lengths change little between two searches from one source. So Dijkstra's method starts from the
order in which it scanned the nodes last time, and only the nodes that turn out to be out of order
pass through the heap. With no remembered order it is the textbook method.

Indices are unsigned, which spares numba's test for negative ones.
"""

from typing import Any

import numpy as np
from numba.extending import register_jitable

from pdcgm_core import compiled

ONE = np.uint64(1)
FREE_REPAIRS = 16  # beyond one for every two nodes in order; the size of the log depends on it


@register_jitable
def _push(keys: Any, nodes: Any, size: Any, key: float, node: Any) -> None:
    """Put an entry into the binary heap that has `size` entries with it, from position 1."""
    hole = np.uint64(size)
    while hole > ONE and keys[hole >> ONE] > key:
        keys[hole], nodes[hole] = keys[hole >> ONE], nodes[hole >> ONE]
        hole >>= ONE
    keys[hole], nodes[hole] = key, node


@register_jitable
def _pop(keys: Any, nodes: Any, size: Any) -> None:
    """Remove the least of `size` entries."""
    last = np.uint64(size)
    key, node = keys[last], nodes[last]
    hole, child = ONE, ONE + ONE
    while child < last:
        child += np.uint64(keys[child + ONE] < keys[child])
        if keys[child] >= key:
            break
        keys[hole], nodes[hole] = keys[child], nodes[child]
        hole, child = child, child + child
    keys[hole], nodes[hole] = key, node


@compiled
def search(graph: Any, lengths: Any, source: int, targets: Any, order: Any, work: Any) -> int:
    """Find exact distances up to the farthest target, and the link that enters each such node.

    Returns the length of the log of scans, from which `_remember` takes the next order.
    """
    first, heads, passable = graph.first, graph.heads, graph.passable
    distance, entry, waiting, log, keys, nodes = work
    distance[:] = np.inf
    distance[source] = 0.0
    for node in order:
        waiting[node] = True
    keys[1], nodes[1] = 0.0, source
    size = 0 if len(order) else 1
    position = reached = n_scans = 0
    while True:
        # A node that was scanned too early is redone at once, before its error spreads, as long
        # as such repairs are few. Those that wait for the end are scanned only once more.
        repair = 0 < size < len(heads) and n_scans < position + position // 2 + FREE_REPAIRS
        if position < len(order) and not repair:
            tail = order[np.uint64(position)]
            position += 1
            waiting[tail] = False
        else:
            if position == len(order):
                while reached < len(targets) and distance[targets[reached]] <= keys[1]:
                    reached += 1
                if size == 0 or reached == len(targets):
                    return n_scans
            key, tail = keys[1], nodes[1]
            _pop(keys, nodes, size)
            size -= 1
            if key > distance[tail]:
                continue
        if not passable[tail] and tail != source:
            continue
        log[np.uint64(n_scans)] = tail
        n_scans += 1
        base = distance[tail]
        for link in range(first[tail], first[tail + ONE]):
            head, length = heads[link], base + lengths[link]
            if length < distance[head]:
                distance[head], entry[head] = length, link
                if not waiting[head]:
                    size += 1
                    _push(keys, nodes, size, length, head)


@register_jitable
def _remember(log: Any, n_scans: int, seen: Any, order: Any) -> int:
    """Put the nodes at the end of `order`, sorted by their last scan. Returns where they start."""
    start = len(order)
    for index in range(n_scans - 1, -1, -1):
        node = log[np.uint64(index)]
        if start and not seen[node]:
            seen[node] = True
            start -= 1
            order[np.uint64(start)] = node
    seen[:] = False
    return start


@compiled
def shortest_paths(
    graph: Any, lengths: Any, trees: Any, low: int, high: int, limits: Any, found: Any, work: Any
) -> Any:
    """Search from the sources `low` to `high`, and trace the paths shorter than their `limits`.

    Fills `found` with each target's distance and count of arcs, and returns the arcs end to end.
    """
    distances, counts = found
    tails, link_arcs = graph.tails, graph.arcs
    distance, entry, seen, log = work[0], work[1], work[2], work[3]
    arcs, used = np.empty(1024, np.int32), 0
    for tree in range(low, high):
        source, start, stop = trees.sources[tree], trees.first[tree], trees.first[tree + 1]
        order = trees.orders[tree]
        remembered = order[trees.order_starts[tree] :]
        own = lengths[trees.kinds[tree]]
        n_scans = search(graph, own, source, trees.targets[start:stop], remembered, work)
        trees.order_starts[tree] = _remember(log, n_scans, seen, order)
        for index in range(start, stop):
            node = trees.targets[index]
            distances[index] = distance[node]
            if not distance[node] < limits[index]:
                continue
            if used + len(distance) > len(arcs):
                larger = np.empty(2 * (used + len(distance)), np.int32)
                for place in range(used):
                    larger[place] = arcs[place]
                arcs = larger
            while node != source:
                arcs[used] = link_arcs[entry[node]]
                node = tails[entry[node]]
                used += 1
                counts[index] += 1
    return arcs[:used]
