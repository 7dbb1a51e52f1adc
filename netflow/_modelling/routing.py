"""A flow as the paths that carry it."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .problem import FlowProblem
from .values import Floats, Indices


class Path(NamedTuple):
    """A path's nodes from origin to destination, the indices of its arcs, and its flow."""

    nodes: tuple[Hashable, ...]
    arcs: tuple[int, ...]
    flow: float


class Routing(NamedTuple):
    """The paths that carry flow, as columns over the arcs, sorted by commodity.

    `origins` holds the number of each path's first node. Older pickles have only pairs, and none.
    """

    matrix: sparse.csc_array
    commodities: Indices
    flows: Floats
    origins: Indices | None = None

    @classmethod
    def of(cls, matrix: Any, commodities: Indices, flows: Floats, origins: Indices) -> "Routing":
        """From columns in any order, of which some may have no arcs or no flow."""
        kept = np.flatnonzero((np.diff(matrix.indptr) > 0) & (flows > 0))
        kept = kept[np.argsort(commodities[kept], kind="stable")]
        return cls(matrix[:, kept], commodities[kept], flows[kept], origins[kept])

    def path(self, problem: FlowProblem, index: int) -> Path:
        """A simple path or a cycle, with its arcs put in order."""
        starts = self.matrix.indptr
        arcs = self.matrix.indices[starts[index] : starts[index + 1]].tolist()
        leaving: dict[Hashable, list[tuple[int, Hashable]]] = {}
        for arc in arcs:
            tail, head = problem.arcs[arc]
            leaving.setdefault(tail, []).append((arc, head))
            if not problem.directed:
                leaving.setdefault(head, []).append((arc, tail))
        if self.origins is None:
            nodes = [next(iter(problem.commodities[self.commodities[index]]))]
        else:
            nodes = [problem.nodes[self.origins[index]]]
        ordered = [-1]
        for _ in arcs:
            arc, node = next(step for step in leaving[nodes[-1]] if step[0] != ordered[-1])
            nodes.append(node)
            ordered.append(arc)
        return Path(tuple(nodes), tuple(ordered[1:]), float(self.flows[index]))

    def by_direction(self, problem: FlowProblem) -> tuple[Floats, Floats]:
        """The flow on each arc from its first node to its second, and the other way."""
        forward, backward = np.zeros((2, len(problem.arcs)))
        if problem.directed:
            return self.matrix @ self.flows, backward
        for index in range(len(self.flows)):
            nodes, arcs, flow = self.path(problem, index)
            for node, arc in zip(nodes, arcs, strict=False):
                way = forward if problem.arcs[arc][0] == node else backward
                way[arc] += flow
        return forward, backward


def path_sums(values: Floats, matrix: sparse.csc_array, rows: Indices) -> Floats:
    """Each path's sum of the arcs' `values`, or of its own row of them if they are a table."""
    values = np.atleast_2d(values)
    if len(values) == 1:
        return values[0] @ matrix
    owners = np.repeat(np.arange(len(rows)), np.diff(matrix.indptr))
    return np.bincount(owners, values[rows[owners], matrix.indices], len(rows)).astype(float)
