"""A problem in the numbers that the solvers work with: who ships what, from where to where."""

from typing import NamedTuple

import numpy as np

from .problem import FlowProblem
from .values import Floats, Indices


class Legs(NamedTuple):
    """Amounts that go from one node to one other, each for a commodity."""

    commodities: Indices
    pairs: Indices
    amounts: Floats


class Terminals(NamedTuple):
    """Nodes at which a commodity has a supply, which is negative at a sink."""

    commodities: Indices
    nodes: Indices
    supplies: Floats


class Shipments:
    """Nodes are numbered in the order of `FlowProblem.nodes`.

    Attributes
    ----------
    ends : array of shape (n_arcs, 2)
    passable : array of shape (n_nodes,)
    costs : array of shape (n_kinds, n_arcs)
        Commodities with the same costs are of one kind, which `kinds` holds for each.
    is_open : array of shape (n_arcs,)
        Whether any commodity can use the arc.
    terminals : Terminals
        Of all commodities.
    legs : Legs
        Of the commodities that fall apart into legs: those with one source or one sink.
    pooled : array
        The others, which also take in those with capacities of their own, and those that have
        nothing to ship but may gain by going in circles.
    totals : array of shape (n_commodities,)
        What each commodity delivers.
    suit_paths : bool
        Whether shortest paths are all that pricing needs.
    """

    def __init__(self, problem: FlowProblem, *, costless: bool = False) -> None:
        if not isinstance(problem, FlowProblem):
            raise TypeError(f"expected a FlowProblem, not {type(problem).__name__}")
        self.problem = problem
        number = {node: index for index, node in enumerate(problem.nodes)}
        ends = [number[node] for arc in problem.arcs for node in arc]
        self.ends = np.array(ends, np.uint32).reshape(-1, 2)
        self.passable = np.array([node not in problem.no_through for node in number], bool)
        costs = np.where(np.isinf(problem.costs), np.inf, 0.0) if costless else problem.costs
        self.costs, self.kinds = _kinds(costs, len(problem.demands))
        self.is_open = (problem.capacities > 0) & np.isfinite(self.costs).any(axis=0)
        self.terminals = owners, _, supplies = _terminals(problem, number)
        count = len(problem.demands)
        self.totals = np.bincount(owners, np.maximum(-supplies, 0.0), count).astype(float)
        n_sources = np.bincount(owners[supplies > 0], minlength=count)
        n_sinks = np.bincount(owners[supplies < 0], minlength=count)
        is_pooled = np.minimum(n_sources, n_sinks) > 1
        is_pooled |= (n_sinks == 0) & (self.costs.min(axis=1, initial=0.0) < 0)[self.kinds]
        if problem.commodity_capacities is not None:
            is_pooled |= np.isfinite(problem.commodity_capacities).any(axis=1)
        self.pooled = np.flatnonzero(is_pooled)
        self.legs = self._legs(~is_pooled, n_sources == 1)
        self.suit_paths = not len(self.pooled) and bool((self.costs >= 0).all())

    def hubs(self) -> tuple[int, Indices, Indices]:
        """Groups of legs of one kind that share an end: origins (0), or destinations (1) if fewer.

        Returns that side, the first leg of each group, and each leg's group.
        """
        kinds = self.kinds[self.legs.commodities] * len(self.passable)
        choices = [
            np.unique(kinds + nodes, return_index=True, return_inverse=True)[1:]
            for nodes in self.legs.pairs.T
        ]
        side = int(len(choices[1][0]) < len(choices[0][0]))
        return side, *choices[side]

    def _legs(self, wanted: np.ndarray, has_one_source: np.ndarray) -> Legs:
        owners, nodes, supplies = self.terminals
        is_hub = (supplies > 0) == has_one_source[owners]
        hubs = np.zeros(len(wanted), np.uint32)
        hubs[owners[is_hub]] = nodes[is_hub]
        leaves = np.flatnonzero(~is_hub & wanted[owners])
        pairs = np.column_stack([hubs[owners[leaves]], nodes[leaves]])
        inbound = supplies[leaves] > 0
        pairs[inbound] = pairs[inbound, ::-1]
        return Legs(owners[leaves], pairs, np.abs(supplies[leaves]))


def _kinds(costs: Floats, n_commodities: int) -> tuple[Floats, Indices]:
    if costs.ndim == 1:
        return costs[None], np.zeros(n_commodities, np.intp)
    if not n_commodities:
        return np.zeros((1, costs.shape[1])), np.zeros(0, np.intp)
    seen: dict[bytes, int] = {}
    firsts = [seen.setdefault(row.tobytes(), index) for index, row in enumerate(costs)]
    rows, kinds = np.unique(firsts, return_inverse=True)
    return costs[rows], kinds


def _terminals(problem: FlowProblem, number: dict) -> Terminals:
    owners: list[int] = []
    nodes: list[int] = []
    shares: list[float] = []
    for index, commodity in enumerate(problem.commodities):
        if not isinstance(commodity, tuple):
            owners += [index] * len(commodity)
            nodes += [number[node] for node in commodity]
            shares += commodity.values()
        elif commodity[0] != commodity[1]:
            owners += index, index
            nodes += number[commodity[0]], number[commodity[1]]
            shares += 1.0, -1.0
    commodities = np.array(owners, np.intp)
    supplies = problem.demands[commodities] * np.array(shares)
    real = supplies != 0
    return Terminals(commodities[real], np.array(nodes, np.uint32)[real], supplies[real])
