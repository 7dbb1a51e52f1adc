"""Problems from networkx graphs, and values on arcs back to them."""

import warnings
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

from pdcgm_core import Axis

from .attributes import Attributes, check_attribute, check_curve, check_limits
from .congestion import BPR
from .frames import ENDS, origin_first, row_by_role, rows_by_role
from .problem import FlowProblem
from .values import is_labelled
from .vocabulary import CURVE

_TRIP = (*ENDS, "demand")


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
    demands : mapping, iterable, Series or DataFrame, optional
        ``{(origin, destination): demand}``, or ``(origin, destination, demand)`` triples. The
        columns of a DataFrame and the levels of an index are told apart by name.
        Without them there is one commodity, as in `networkx.min_cost_flow`.
    demand : str
        The node attribute that holds what a node takes of that commodity, negative for a supply.
    capacity, weight : str
        The edge attributes that hold the capacity and the cost. As in
        `networkx.min_cost_flow`, an edge without them has no limit and costs nothing.
    no_through : iterable, optional
        Nodes at which a path may start or end, but through which none may pass.
    congestion : BPR, optional
        Each field may also be the name of an edge attribute, or a Series indexed by edge.

    Examples
    --------
    >>> import networkx as nx
    >>> from_networkx(nx.cycle_graph(4), {(0, 2): 1.5})
    FlowProblem(4 nodes, 4 edges, 1 commodities)
    """
    if not hasattr(G, "is_multigraph"):
        raise TypeError(f"G must be a networkx graph, not {type(G).__name__}")
    at_nodes = [data for _, data in G.nodes(data=True)]
    if demands is None:
        check_attribute(demand, "demand", at_nodes, "node")
        commodities, amounts = [_supplies(G, demand)], [1.0]
    else:
        _refuse_matrix(demands, G)
        commodities, amounts = _split(demands)
    edges = list(G.edges)
    attributes = [G.edges[edge] for edge in edges]
    known: set[Hashable] = {weight, capacity, "capacity"}  # another name passes over that one
    known |= check_attribute(weight, "weight", attributes, "edge")
    known |= check_attribute(capacity, "capacity", attributes, "edge")
    curve = congestion
    if isinstance(congestion, BPR):
        fields = {}
        for field in CURVE:
            given = getattr(congestion, field)
            fields[field] = _by_edge(field, given, edges, attributes)
            known.add(given if isinstance(given, str) else getattr(given, "name", None))
        curve = BPR(**fields)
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
        congestion=curve,
    )
    problem._graph, problem._edges, problem._labels = G.copy(), edges, Axis.index_of(demands)
    check_limits(attributes, "edge", known, problem.capacities)
    check_limits(at_nodes, "node", {demand, "demand"})
    check_curve(attributes, problem, congestion or BPR(), known)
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


def _by_edge(field: str, given: Any, edges: list[Any], attributes: Attributes) -> Any:
    """A field of a curve in the order of the edges, which is seldom that of their table."""
    if isinstance(given, str):
        for edge, data in zip(edges, attributes, strict=True):
            if given not in data:
                raise ValueError(f"the edge {edge} has no attribute {given!r} for BPR's {field}")
        return [data[given] for data in attributes]
    if Axis.index_of(given) is None or given.ndim != 1:
        return given
    if any(isinstance(label, tuple) for label in given.index):
        index = origin_first(given.index)
        labels = edges if len(index[0]) > len(ENDS) else [edge[:2] for edge in edges]
        return given.to_numpy()[Axis("the edges", labels).order(f"BPR's {field}", index)]
    own = [data.get(given.name) for data in attributes]
    if all(isinstance(each, Hashable) for each in own) and Counter(own) == Counter(given):
        return own  # it is the column that became this attribute
    if given.nunique() > 1:
        cause = f"BPR's {field} is read in the order of G.edges, as its index holds no edges"
        advice = "name an edge attribute instead, or pass .to_numpy() to go by position"
        warnings.warn(f"{cause}: {advice}", stacklevel=3)
    return given.to_numpy()


def _supplies(G: Any, demand: str) -> dict[Hashable, float]:
    supplies = {}
    for node, amount in G.nodes(data=demand, default=0):
        try:
            supplies[node] = -float(amount)
        except (TypeError, ValueError):
            raise ValueError(f"the demand of node {node!r} is not a number: {amount!r}") from None
    return {node: supply for node, supply in supplies.items() if supply}


def _refuse_matrix(demands: Any, G: Any) -> None:
    """An origin-destination matrix of three zones would pass for three triples."""
    if (columns := Axis.index_of(demands, 1)) is None:
        return
    is_square = set(columns) == set(demands.index) and all(node in G for node in columns)
    if not is_square:
        return
    advice = "for a matrix with the origins as rows, pass demands.stack()"
    if is_labelled(columns) or len(columns) != len(_TRIP):
        raise ValueError(f"demands must have a row for each trip: {advice}")
    cause = "each row of demands is read as an origin, a destination and a demand"
    warnings.warn(f"{cause}: name the columns so if that is meant; {advice}", stacklevel=3)


def _split(demands: Any) -> tuple[list[Any], list[float]]:
    if (index := Axis.index_of(demands)) is not None and demands.ndim == 1 and index.nlevels == 2:
        return rows_by_role(index, ENDS, "the index of demands"), demands.tolist()
    demands = rows_by_role(demands, _TRIP, "demands")
    if isinstance(demands, Mapping):
        if not all(isinstance(key, tuple) and len(key) == 2 for key in demands):
            raise ValueError(
                "the keys of demands must be (origin, destination) pairs; "
                "for demands by node, set the nodes' attribute 'demand' and pass none"
            )
        return list(demands), list(demands.values())
    try:
        rows = demands.tolist() if hasattr(demands, "tolist") else list(demands)
        rows = [row_by_role(row, _TRIP, "demands") for row in rows]
        return [(origin, end) for origin, end, _ in rows], [row[2] for row in rows]
    except (TypeError, ValueError):
        raise ValueError(
            "demands must be {(origin, destination): demand} or (origin, destination, demand) "
            "triples"
        ) from None
