"""Problems from networkx graphs, and values on arcs back to them."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

from .problem import Floats, FlowProblem


def from_networkx(
    G: Any,
    demands: Mapping[Any, float] | Iterable[tuple[Hashable, Hashable, float]],
    *,
    capacity: str = "capacity",
    weight: str = "weight",
    no_through: Iterable[Hashable] = (),
) -> FlowProblem:
    """Make a problem whose arcs are the edges of a graph, in the order of ``G.edges``.

    Parameters
    ----------
    G : Graph, DiGraph, MultiGraph or MultiDiGraph
        The two directions of an undirected edge share its capacity. Plots use the nodes' ``pos``.
    demands : mapping or iterable
        ``{(origin, destination): demand}``, or ``(origin, destination, demand)`` triples.
    capacity, weight : str
        The edge attributes that hold the capacity and the cost. As in
        `networkx.min_cost_flow`, an edge without them has no limit and costs nothing.
    no_through : iterable, optional
        Nodes at which a path may start or end, but through which none may pass.

    Examples
    --------
    >>> import networkx as nx
    >>> from_networkx(nx.cycle_graph(4), {(0, 2): 1.5})
    FlowProblem(4 nodes, 4 edges, 1 commodities)
    """
    if not hasattr(G, "is_multigraph"):
        raise TypeError(f"G must be a networkx graph, not {type(G).__name__}")
    commodities, amounts = _split(demands)
    edges = list(G.edges)
    attributes = [G.edges[edge] for edge in edges]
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
    )
    problem._graph, problem._edges = G.copy(), edges
    return problem


def to_networkx(problem: FlowProblem, values: Mapping[str, Floats]) -> Any:
    """A new graph of the problem, with an edge attribute for each array of `values`."""
    if problem._graph is None:
        graph, edges = _new_graph(problem)
    else:
        graph, edges = problem._graph.copy(), problem._edges
    for name, array in values.items():
        for edge, value in zip(edges, array.tolist(), strict=True):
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
    data = zip(problem.arcs, problem.costs.tolist(), problem.capacities.tolist(), strict=True)
    for arc, cost, capacity in data:
        key = graph.add_edge(*arc, weight=cost, capacity=capacity)
        edges.append((*arc, key) if parallel else arc)
    return graph, edges


def _split(demands: Any) -> tuple[list[Any], list[float]]:
    if isinstance(demands, Mapping):
        return list(demands), list(demands.values())
    try:
        rows = demands.tolist() if hasattr(demands, "tolist") else list(demands)
        return [(origin, end) for origin, end, _ in rows], [row[2] for row in rows]
    except (TypeError, ValueError):
        raise ValueError(
            "demands must be {(origin, destination): demand} or (origin, destination, demand) "
            "triples"
        ) from None
