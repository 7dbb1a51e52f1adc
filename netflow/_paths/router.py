"""Shortest paths for all commodities at once: one search a source, shared among threads."""

import math
import time
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import sparse

from pdcgm_core import Columns, Workers

from .._modelling.problem import Floats, FlowProblem, Indices

_MAX_REMEMBERED_NODES = 10**8  # over all sources, at four bytes each
_LINKS_PER_CALL = 10**7  # compiled code sees neither the deadline nor Ctrl-C


@dataclass(frozen=True)
class Paths:
    """Paths as the unit columns of a matrix over the arcs, each with its block.

    A column with no arcs stands for unmet demand.
    """

    matrix: sparse.csc_array
    blocks: Indices

    @classmethod
    def of(cls, columns: Columns) -> "Paths":
        return cls(sparse.csc_array(columns.matrix), columns.blocks)

    def __getitem__(self, index: Any) -> "Paths":
        return Paths(self.matrix[:, index], self.blocks[index])

    def __add__(self, other: "Paths") -> "Paths":
        matrix = sparse.hstack([self.matrix, other.matrix], format="csc")
        return Paths(sparse.csc_array(matrix), np.concatenate([self.blocks, other.blocks]))

    @property
    def unmet(self) -> Any:
        return np.diff(self.matrix.indptr) == 0


class Graph(NamedTuple):
    """The open directions of the arcs, called links, sorted by tail."""

    first: Indices
    tails: Indices
    heads: Indices
    arcs: Indices
    passable: Any


class _Trees(NamedTuple):
    """The targets of each source, and the order in which its last search scanned the nodes."""

    sources: Indices
    first: Indices
    targets: Indices
    orders: Indices
    order_starts: Indices


class Router:
    """Finds a shortest path for each block. Use it as a context manager.

    Attributes
    ----------
    commodities : array
        The commodity of each block. Those with nothing to move have no block.
    demands : array
        The demand of each block.
    is_open : array
        Whether each arc can carry flow.
    work : int
        About how many arcs one pass over all sources scans.
    """

    def __init__(self, problem: FlowProblem, n_jobs: int | None, deadline: float = math.inf):
        number = {node: index for index, node in enumerate(problem.nodes)}
        ends, pairs = (
            np.array([number[node] for pair in table for node in pair], np.uint32).reshape(-1, 2)
            for table in (problem.arcs, problem.commodities)
        )
        moving = np.flatnonzero((problem.demands > 0) & (pairs[:, 0] != pairs[:, 1]))
        if len(np.unique(pairs[moving, 1])) < len(np.unique(pairs[moving, 0])):
            ends, pairs = ends[:, ::-1], pairs[:, ::-1]  # fewer searches in the reversed network
        self.commodities = moving[np.argsort(pairs[moving, 0], kind="stable")]
        self.demands = problem.demands[self.commodities]
        self.is_open = (problem.capacities > 0) & np.isfinite(problem.costs)
        self.deadline = deadline
        self._problem, self._ends = problem, ends
        self._graph = self._links(self.is_open)
        self._trees = _group_by_source(pairs[self.commodities], len(number))
        self.work = len(self._trees.sources) * len(problem.arcs)
        searcher = partial(_Searcher, self._graph, self._trees)
        self._workers = Workers(searcher, range(len(self._trees.sources)), n_jobs=n_jobs)

    def __enter__(self) -> Self:
        self._workers.__enter__()
        return self

    def __exit__(self, *details: object) -> None:
        self._workers.__exit__(*details)

    def shortest(self, lengths: Floats, limits: Any = math.inf) -> tuple[Floats, Paths]:
        """Each block's distance, and its shortest path if that is shorter than its limit."""
        n_blocks = len(self.demands)
        distances, counts = np.empty(n_blocks), np.zeros(n_blocks, np.int64)
        task = lengths[self._graph.arcs], np.full(n_blocks, limits, float), (distances, counts)
        chunks = self._workers.call("search", *task, deadline=self.deadline)
        arcs = np.concatenate([np.empty(0, np.int32), *(part for c in chunks for part in c)])
        blocks = np.flatnonzero(counts)
        starts = np.append(0, np.cumsum(counts[blocks])).astype(np.min_scalar_type(-len(arcs) - 1))
        matrix = sparse.csc_array((np.ones(len(arcs)), arcs, starts), (len(lengths), len(blocks)))
        return distances, Paths(matrix, blocks)

    def shortcuts(self, lengths: Floats, closed: Any, ceilings: Floats) -> Floats:
        """For each `closed` arc, a length at which it improves on no block's path or ceiling."""
        from .dijkstra import search

        graph, trees, links = self._graph, self._trees, self._links(closed)
        work, link_lengths = _work_arrays(graph), lengths[graph.arcs]
        needed = np.zeros(len(lengths))
        for tree, source in enumerate(trees.sources):
            blocks = slice(trees.first[tree], trees.first[tree + 1])
            targets = trees.targets[blocks]
            search(graph, link_lengths, source, targets, targets[:0], work)
            values = np.minimum(work[0][targets], ceilings[blocks])
            potential = np.minimum(work[0], values[np.isfinite(values)].max(initial=0.0))
            usable = graph.passable[links.tails] | (links.tails == source)
            rise = potential[links.heads] - potential[links.tails]
            np.maximum.at(needed, links.arcs, rise * usable)
        return needed

    def _links(self, chosen: Any) -> Graph:
        problem, arcs = self._problem, np.flatnonzero(chosen).astype(np.int32)
        tails, heads = self._ends[arcs].T
        if not problem.directed:
            tails, heads, arcs = np.append(tails, heads), np.append(heads, tails), np.tile(arcs, 2)
        order = np.argsort(tails, kind="stable")
        first = np.searchsorted(tails[order], np.arange(len(problem.nodes) + 1)).astype(np.uint32)
        passable = np.array([node not in problem.no_through for node in problem.nodes], dtype=bool)
        return Graph(first, tails[order], heads[order], arcs[order], passable)


class _Searcher:
    """One thread's share of the sources."""

    def __init__(self, graph: Graph, trees: _Trees, share: range) -> None:
        self._graph, self._trees, self._share = graph, trees, share
        self._work = _work_arrays(graph)

    def search(self, lengths: Floats, limits: Floats, found: Any, deadline: float) -> list[Indices]:
        from .dijkstra import shortest_paths

        graph, trees, parts = self._graph, self._trees, []
        step = 1 + _LINKS_PER_CALL // (len(graph.first) + len(lengths))
        for low in self._share[::step]:
            if time.monotonic() >= deadline:
                raise TimeoutError("the time limit was reached")
            high = min(low + step, self._share.stop)
            parts.append(
                shortest_paths(graph, lengths, trees, low, high, limits, found, self._work)
            )
        return parts


def _group_by_source(pairs: Indices, n_nodes: int) -> _Trees:
    sources, first = np.unique(pairs[:, 0], return_index=True)
    width = n_nodes if n_nodes * len(sources) <= _MAX_REMEMBERED_NODES else 0
    orders = np.empty((len(sources), width), np.uint32)
    targets = np.ascontiguousarray(pairs[:, 1])
    return _Trees(
        sources, np.append(first, len(pairs)), targets, orders, np.full(len(sources), width)
    )


def _work_arrays(graph: Graph) -> tuple[Any, ...]:
    """Distances, entering links, flags, the log of scans, and the heap's keys and nodes."""
    from .dijkstra import FREE_REPAIRS

    n_nodes = len(graph.passable)
    heap = 4 * len(graph.heads) + 3  # this and the log hold the most that `search` can need
    return (
        np.empty(n_nodes),
        np.zeros(n_nodes, np.uint32),
        np.zeros(n_nodes, bool),
        np.empty(3 * n_nodes + FREE_REPAIRS + 4, np.uint32),
        np.empty(heap),
        np.empty(heap, np.uint32),
    )
