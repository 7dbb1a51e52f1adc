"""Problems from networkx graphs, and values on arcs back to them."""

import warnings
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

from .congestion import BPR
from .problem import FlowProblem
from .spelling import hint, nearest

# Attributes that may have been meant where no edge or node has the one of the usual name.
_LIKELY = {
    "weight": ("weight", "cost", "length", "distance", "time", "travel_time"),
    "capacity": ("capacity", "cap", "bandwidth", "limit", "upper"),
    "demand": ("demand", "supply"),
}


def from_networkx(
    G: Any,
    demands: Mapping[Any, float] | Iterable[tuple[Hashable, Hashable, float]] | None = None,
    *,
    demand: str = "demand",
    capacity: str = "capacity",
    weight: str = "weight",
    no_through: Iterable[Hashable] = (),
    congestion: BPR | None = None,
) -> FlowProblem:
    """Make a problem whose arcs are the edges of a graph, in the order of ``G.edges``.

    Parameters
    ----------
    G : Graph, DiGraph, MultiGraph or MultiDiGraph
        The two directions of an undirected edge share its capacity. Plots use the nodes' ``pos``.
    demands : mapping or iterable, optional
        ``{(origin, destination): demand}``, or ``(origin, destination, demand)`` triples.
        Without them there is one commodity, as in `networkx.min_cost_flow`.
    demand : str
        The node attribute that holds what a node takes of that commodity, negative for a supply.
    capacity, weight : str
        The edge attributes that hold the capacity and the cost. As in
        `networkx.min_cost_flow`, an edge without them has no limit and costs nothing.
    no_through : iterable, optional
        Nodes at which a path may start or end, but through which none may pass.
    congestion : BPR, optional

    Examples
    --------
    >>> import networkx as nx
    >>> from_networkx(nx.cycle_graph(4), {(0, 2): 1.5})
    FlowProblem(4 nodes, 4 edges, 1 commodities)
    """
    if not hasattr(G, "is_multigraph"):
        raise TypeError(f"G must be a networkx graph, not {type(G).__name__}")
    if demands is None:
        _check_attribute(demand, "demand", [data for _, data in G.nodes(data=True)], "node")
        commodities, amounts = [_supplies(G, demand)], [1.0]
    else:
        commodities, amounts = _split(demands)
    edges = list(G.edges)
    attributes = [G.edges[edge] for edge in edges]
    _check_attribute(weight, "weight", attributes, "edge")
    _check_attribute(capacity, "capacity", attributes, "edge")
    problem = FlowProblem(
        [edge[:2] for edge in edges],
        [data.get(weight, 0.0) for data in attributes],
        [data.get(capacity) for data in attributes],
        commodities,
        amounts,
        directed=G.is_directed(),
        nodes=G.nodes,
        no_through=no_through,
        positions={node: place for node, place in G.nodes(data="pos") if place is not None},
        congestion=congestion,
    )
    problem._graph, problem._edges = G.copy(), edges
    return problem


def to_networkx(problem: FlowProblem, values: Mapping[str, list[Any]]) -> Any:
    """A new graph of the problem, with an edge attribute for each list of `values`."""
    if problem._graph is None:
        graph, edges = _new_graph(problem)
    else:
        graph, edges = problem._graph.copy(), problem._edges
    for name, column in values.items():
        for edge, value in zip(edges, column, strict=True):
            graph.edges[edge][name] = value
    return graph


def _new_graph(problem: FlowProblem) -> tuple[Any, list[tuple[Hashable, ...]]]:
    import networkx as nx

    ends = problem.arcs if problem.directed else map(frozenset, problem.arcs)
    parallel = len(set(ends)) < len(problem.arcs)
    kinds = (nx.DiGraph, nx.MultiDiGraph) if problem.directed else (nx.Graph, nx.MultiGraph)
    graph = kinds[parallel]()
    graph.add_nodes_from(problem.nodes)
    nx.set_node_attributes(graph, problem.positions, "pos")
    edges: list[tuple[Hashable, ...]] = []
    data = zip(problem.arcs, problem.costs.T.tolist(), problem.capacities.tolist(), strict=True)
    for arc, cost, capacity in data:
        key = graph.add_edge(*arc, weight=cost, capacity=capacity)
        edges.append((*arc, key) if parallel else arc)
    return graph, edges


def _check_attribute(name: Any, usual: str, items: list[dict], kind: str) -> None:
    """Warn if the attribute is missing where it was asked for, or where a likely one stands."""
    if name is None:
        return
    lacking = {key for data in items if name not in data for key in data}
    if any(name in data for data in items):
        beside = {key for data in items if name in data for key in data}
        if (other := nearest(name, lacking - beside)) is not None:
            cause = f"some {kind}s have the attribute {other!r} in place of {name!r}"
            warnings.warn(f"{cause}, and it is ignored", stacklevel=3)
    elif name != usual and items:
        warnings.warn(f"no {kind} has the attribute {name!r}{hint(name, lacking)}", stacklevel=3)
    elif likely := sorted(repr(key) for key in lacking if nearest(key, _LIKELY[usual])):
        cause = f"no {kind} has the attribute {name!r}, and {', '.join(likely)} is ignored"
        warnings.warn(f"{cause}: name it by {usual}= if it is meant", stacklevel=3)


def _supplies(G: Any, demand: str) -> dict[Hashable, float]:
    supplies = {}
    for node, amount in G.nodes(data=demand, default=0):
        try:
            supplies[node] = -float(amount)
        except (TypeError, ValueError):
            raise ValueError(f"the demand of node {node!r} is not a number: {amount!r}") from None
    return {node: supply for node, supply in supplies.items() if supply}


def _split(demands: Any) -> tuple[list[Any], list[float]]:
    if hasattr(demands, "columns"):
        demands = demands.itertuples(index=False)
    elif hasattr(demands, "iloc") and demands.index.nlevels == 2:
        return list(demands.index), demands.tolist()
    if isinstance(demands, Mapping):
        if not all(isinstance(key, tuple) and len(key) == 2 for key in demands):
            raise ValueError(
                "the keys of demands must be (origin, destination) pairs; "
                "for demands by node, set the nodes' attribute 'demand' and pass none"
            )
        return list(demands), list(demands.values())
    try:
        rows = demands.tolist() if hasattr(demands, "tolist") else list(demands)
        return [(origin, end) for origin, end, _ in rows], [row[2] for row in rows]
    except (TypeError, ValueError):
        raise ValueError(
            "demands must be {(origin, destination): demand} or (origin, destination, demand) "
            "triples"
        ) from None
