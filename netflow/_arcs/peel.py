"""The compiled split of a flow on links into paths and cycles. Importing this imports numba.

Walks go backwards, each time along the smallest link that still has flow. So small amounts come
off exactly, and what subtraction loses falls on the large ones.
"""

from typing import Any

import numpy as np

from pdcgm_core import compiled

_LAST_BITS = 1e-15  # of a link's flow or a sink's need: what subtracting leaves of it


@compiled
def peel(graph: Any, tasks: Any, dust: float, work: Any, found: Any) -> int:
    """Serve each task, which is a vertex and an amount, and return the number of pieces.

    `graph` lists the links by head, with a tail of -1 for a supply. A piece is a path from a supply
    to its task, or a cycle, whose task is -1. Its links go from last to first. Returns -1 if
    `found` has too little room for them.
    """
    first, tails, flows = graph
    vertices, amounts = tasks
    left, unused, depths, visited, trail = work
    starts, links, sizes, owners = found
    count = 0
    for task in range(len(vertices)):
        need = amounts[task]
        enough = max(dust, _LAST_BITS * need) if need < np.inf else dust
        while need > enough:
            vertex, depth = vertices[task], 0
            while vertex >= 0 and depths[vertex] < 0:
                link = unused[vertex]
                while link < first[vertex + 1] and left[link] == 0.0:
                    link += 1
                unused[vertex] = link
                if link == first[vertex + 1]:
                    break
                depths[vertex], visited[depth], trail[depth] = depth, vertex, link
                vertex, depth = tails[link], depth + 1
            start = 0 if vertex < 0 else depths[vertex]
            for step in range(depth):
                depths[visited[step]] = -1
            if depth == 0:
                break
            if start < 0:  # the link's flow comes from nowhere, so it is rounding
                left[trail[depth - 1]] = 0.0
                continue
            if starts[count] + depth > len(links):
                return -1
            size = need if vertex < 0 else np.inf
            for step in range(start, depth):
                size = min(size, left[trail[step]])
            for step in range(start, depth):
                link = trail[step]
                links[starts[count] + step - start] = link
                left[link] -= size
                if left[link] < np.inf and left[link] <= max(dust, _LAST_BITS * flows[link]):
                    left[link] = 0.0
            starts[count + 1] = starts[count] + depth - start
            sizes[count], owners[count] = size, -1
            if vertex < 0:
                owners[count] = task
                need -= size
            count += 1
    return count
