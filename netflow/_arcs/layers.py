"""A copy of the network for each group of commodities that may flow as one.

Legs of one kind that share an end, their hub, form a group. Where hubs are destinations, their
layers are reversed, so that a hub is always a source. A pooled commodity is a group of its own.
"""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from .._modelling.shipments import Shipments
from .._modelling.values import Floats, Indices


class Layers:
    """One large graph, whose vertex ``group * n_nodes + node`` is a node in a group's layer.

    Attributes
    ----------
    hubs : array
        The vertex of each of the first groups, which supplies whatever their sinks take.
    members : array of shape (n_groups,)
        One commodity of each group.
    vertices, supplies, commodities : array of shape (n_terminals,)
        The far end of each leg, then the terminals of the pooled commodities.
    tails, heads, arcs, costs, limits : array of shape (n_links,)
        The ways in which a group can use an arc, each with the group's own capacity.
    """

    def __init__(self, shipments: Shipments) -> None:
        self.shipments, legs = shipments, shipments.legs
        self.n_nodes = n_nodes = len(shipments.passable)
        side, firsts, groups = shipments.hubs()
        self.is_reversed = bool(side)
        self.hubs = np.arange(len(firsts)) * n_nodes + legs.pairs[firsts, side]
        self.members = np.append(legs.commodities[firsts], shipments.pooled)
        self.n_vertices = len(self.members) * n_nodes
        owners, nodes, supplies = shipments.terminals
        own = np.isin(owners, shipments.pooled)
        pools = len(firsts) + np.searchsorted(shipments.pooled, owners[own])
        self.vertices = np.append(
            groups * n_nodes + legs.pairs[:, 1 - side], pools * n_nodes + nodes[own]
        )
        self.supplies = np.append(-legs.amounts, supplies[own])
        self.commodities = np.append(legs.commodities, owners[own])
        self._link()

    def unroutable(self) -> tuple[int, ...]:
        """The commodities with a sink that no source reaches, or a source that reaches no sink."""
        is_open = (self.limits > 0) & (self.shipments.problem.capacities[self.arcs] > 0)
        tails, heads, is_source = self.tails[is_open], self.heads[is_open], self.supplies > 0
        supplied = self._reached(tails, heads, np.append(self.hubs, self.vertices[is_source]))
        drained = self._reached(heads, tails, self.vertices[~is_source])
        is_served = np.where(is_source, drained[self.vertices], supplied[self.vertices])
        return tuple(np.unique(self.commodities[~is_served]).tolist())

    def components(self) -> Indices:
        """The connected part of its layer that each terminal lies in."""
        graph = _graph(self.tails, self.heads, self.n_vertices)
        return csgraph.connected_components(graph, directed=False)[1][self.vertices]

    def _link(self) -> None:
        shipments, problem = self.shipments, self.shipments.problem
        arcs, ends = np.arange(len(problem.arcs)), shipments.ends.astype(np.intp)
        if not problem.directed:
            arcs, ends = np.tile(arcs, 2), np.vstack([ends, ends[:, ::-1]])
        costs = shipments.costs[shipments.kinds[self.members]][:, arcs]
        groups, ways = np.nonzero(np.isfinite(costs))
        turned = (self.is_reversed & (groups < len(self.hubs))).astype(np.intp)
        tails = groups * self.n_nodes + ends[ways, turned]
        heads = groups * self.n_nodes + ends[ways, 1 - turned]
        may_leave = np.tile(shipments.passable, len(self.members))
        may_enter = may_leave.copy()
        may_leave[self.hubs] = may_leave[self.vertices[self.supplies > 0]] = True
        may_enter[self.vertices[self.supplies < 0]] = True
        usable = may_leave[tails] & may_enter[heads]
        groups, ways = groups[usable], ways[usable]
        self.tails, self.heads = tails[usable], heads[usable]
        self.arcs, self.costs = arcs[ways], costs[groups, ways]
        self.limits: Floats = np.full(len(ways), np.inf)
        if problem.commodity_capacities is not None:
            self.limits = problem.commodity_capacities[self.members[groups], self.arcs]

    def _reached(self, tails: Indices, heads: Indices, starts: Indices) -> np.ndarray:
        root = self.n_vertices
        tails = np.append(tails, np.full(len(starts), root))
        graph = _graph(tails, np.append(heads, starts), root + 1)
        reached = np.zeros(root + 1, bool)
        reached[csgraph.breadth_first_order(graph, root, return_predecessors=False)] = True
        return reached


def _graph(tails: Indices, heads: Indices, size: int) -> sparse.csr_array:
    ends = tails.astype(np.int32), heads.astype(np.int32)
    return sparse.csr_array((np.ones(len(tails)), ends), shape=(size, size))
