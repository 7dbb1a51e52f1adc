"""Shortest paths for all commodities at once: one search a source, shared among threads."""

import math
import time
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import sparse

from pdcgm_core import Columns, Workers

from .._modelling.shipments import Shipments
from .._modelling.values import Floats, Indices

_MAX_REMEMBERED_NODES = 10**8  # over all sources, at four bytes each
_SUMMING = 16  # roundings in a pairwise sum over the blocks, beside those along a path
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
    kinds: Indices
    first: Indices
    targets: Indices
    orders: Indices
    order_starts: Indices


class Router:
    """Finds a shortest path for each block. Use it as a context manager.

    Attributes
    ----------
    commodities, kinds, pairs, demands : array
        Of each block, which is one leg of the shipments.
    is_open : array
        Whether each arc can carry flow.
    n_trees, work : int
        The searches in one pass over all sources, and about how many arcs they scan.
    rounding : float
        The share of a sum of distances that adding up can have lost.
    """

    def __init__(self, shipments: Shipments, n_jobs: int | None, deadline: float = math.inf):
        side, _, groups = shipments.hubs()
        order = np.argsort(groups, kind="stable")
        legs = shipments.legs
        self.commodities, self.pairs = legs.commodities[order], legs.pairs[order]
        self.demands = legs.amounts[order]
        self.kinds = shipments.kinds[self.commodities]
        self.shipments, self.is_open, self.deadline = shipments, shipments.is_open, deadline
        turn = [side, 1 - side]  # there may be fewer searches in the reversed network
        self._ends = shipments.ends[:, turn]
        self._barriers = np.where(np.isinf(shipments.costs), np.inf, 0.0)
        self._graph = self._links(self.is_open)
        n_nodes = len(shipments.passable)
        self._trees = _plant(groups[order], self.pairs[:, turn], self.kinds, n_nodes)
        self.n_trees = len(self._trees.sources)
        self.work = self.n_trees * len(self._ends)
        self.rounding = (n_nodes + _SUMMING) * math.ulp(1.0) / 2
        searcher = partial(_Searcher, self._graph, self._trees)
        self._workers = Workers(searcher, range(self.n_trees), n_jobs=n_jobs)

    def __enter__(self) -> Self:
        self._workers.__enter__()
        return self

    def __exit__(self, *details: object) -> None:
        self._workers.__exit__(*details)

    def shortest(self, lengths: Floats, limits: Any = math.inf) -> tuple[Floats, Paths]:
        """Each block's distance, and its shortest path if that is shorter than its limit.

        `lengths` has one row, or one for each kind of commodity.
        """
        if not (lengths >= 0).all():  # the compiled search would leave its arrays
            raise FloatingPointError("an arc's length is negative or NaN")
        n_blocks = len(self.demands)
        distances, counts = np.empty(n_blocks), np.zeros(n_blocks, np.int64)
        task = self._link_lengths(lengths), np.full(n_blocks, limits, float), (distances, counts)
        chunks = self._workers.call("search", *task, deadline=self.deadline)
        arcs = np.concatenate([np.empty(0, np.int32), *(part for c in chunks for part in c)])
        blocks = np.flatnonzero(counts)
        starts = np.append(0, np.cumsum(counts[blocks])).astype(np.min_scalar_type(-len(arcs) - 1))
        shape = len(self._ends), len(blocks)
        matrix = sparse.csc_array((np.ones(len(arcs)), arcs, starts), shape)
        return distances, Paths(matrix, blocks)

    def unroutable(self, distances: Floats) -> tuple[int, ...]:
        """The commodities that have a block at no finite distance."""
        return tuple(np.unique(self.commodities[np.isinf(distances)]).tolist())

    def shortcuts(self, lengths: Floats, closed: Any, ceilings: Floats) -> Floats:
        """For each `closed` arc, a toll at which it improves on no block's path or ceiling."""
        from .dijkstra import search

        graph, trees, links = self._graph, self._trees, self._links(closed)
        work, link_lengths = _work_arrays(graph), self._link_lengths(lengths)
        needed = np.zeros(len(closed))
        for tree, (source, kind) in enumerate(zip(trees.sources, trees.kinds, strict=True)):
            blocks = slice(trees.first[tree], trees.first[tree + 1])
            targets = trees.targets[blocks]
            search(graph, link_lengths[kind], source, targets, targets[:0], work)
            values = np.minimum(work[0][targets], ceilings[blocks])
            potential = np.minimum(work[0], values[np.isfinite(values)].max(initial=0.0))
            usable = graph.passable[links.tails] | (links.tails == source)
            rise = potential[links.heads] - potential[links.tails]
            tolls = rise * usable - (lengths[kind] + self._barriers[kind])[links.arcs]
            np.maximum.at(needed, links.arcs, tolls)
        return needed

    def _link_lengths(self, lengths: Floats) -> Floats:
        return (lengths + self._barriers).take(self._graph.arcs, axis=1)

    def _links(self, chosen: Any) -> Graph:
        problem, passable = self.shipments.problem, self.shipments.passable
        arcs = np.flatnonzero(chosen).astype(np.int32)
        tails, heads = self._ends[arcs].T
        if not problem.directed:
            tails, heads, arcs = np.append(tails, heads), np.append(heads, tails), np.tile(arcs, 2)
        order = np.argsort(tails, kind="stable")
        first = np.searchsorted(tails[order], np.arange(len(problem.nodes) + 1)).astype(np.uint32)
        return Graph(first, tails[order], heads[order], arcs[order], passable)


class _Searcher:
    """One thread's share of the sources."""

    def __init__(self, graph: Graph, trees: _Trees, share: range) -> None:
        self._graph, self._trees, self._share = graph, trees, share
        self._work = _work_arrays(graph)

    def search(self, lengths: Floats, limits: Floats, found: Any, deadline: float) -> list[Indices]:
        from .dijkstra import shortest_paths

        graph, trees, parts = self._graph, self._trees, []
        step = 1 + _LINKS_PER_CALL // (len(graph.first) + len(graph.arcs))
        for low in self._share[::step]:
            if time.monotonic() >= deadline:
                raise TimeoutError("the time limit was reached")
            high = min(low + step, self._share.stop)
            parts.append(
                shortest_paths(graph, lengths, trees, low, high, limits, found, self._work)
            )
        return parts


def _plant(groups: Indices, pairs: Indices, kinds: Indices, n_nodes: int) -> _Trees:
    """A tree for each run of blocks of one group."""
    first = np.flatnonzero(np.diff(groups, prepend=-1))
    width = n_nodes if n_nodes * len(first) <= _MAX_REMEMBERED_NODES else 0
    return _Trees(
        sources=pairs[first, 0],
        kinds=kinds[first],
        first=np.append(first, len(pairs)),
        targets=np.ascontiguousarray(pairs[:, 1]),
        orders=np.empty((len(first), width), np.uint32),
        order_starts=np.full(len(first), width),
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
